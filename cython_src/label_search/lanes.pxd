# A site's front for the strict passes: up to 16 labels that no other beats, one in each lane.

from libc.stdint cimport int16_t, uint32_t

cdef extern from "lanes.h" nogil:
    ctypedef struct Front "zw_front":
        uint32_t masks[16]
        int16_t weights[16]
        uint32_t live

    # The bits of a mask that are no colours: NEEDS_WINDOW, and one for each direction, which is set
    # if the last step took a negative bond that way. Such a walk cannot go back over that bond, so
    # it must not beat one that can. Going back over a positive bond seldom helps.
    const uint32_t PLAIN "ZW_PLAIN"

    unsigned int compare "zw_compare"(
        int level, const Front* front, uint32_t mask, int weight, int gap, int sign
    ) noexcept
    void store "zw_store"(int level, Front* front, int lane, uint32_t mask, int weight) noexcept
    int lowest_lane "__builtin_ctz"(unsigned int) noexcept

cdef enum:
    LANES = 16
    NO_LANE = -1


cdef inline bint is_beaten(
    int level, const Front* front, uint32_t mask, int weight, int gap
) noexcept nogil:
    return compare(level, front, mask, weight, gap, 1) & front.live != 0


cdef inline int insert(int level, Front* front, uint32_t mask, int weight, int gap) noexcept nogil:
    """Drop the labels that this one beats, and give it a free lane or that of a heavier one."""
    cdef uint32_t live = front.live & ~compare(level, front, mask, weight, gap, -1)
    cdef int lane = lowest_lane(~live), other, heaviest = 0
    if lane == LANES:
        # Each lane's number rides below its weight, so that one maximum finds both.
        for other in range(<int>LANES):
            heaviest = max(heaviest, (front.weights[other] - weight) * LANES + other)
        if heaviest < LANES:
            return NO_LANE
        lane = heaviest % LANES
    front.live = live | 1 << lane
    store(level, front, lane, mask, weight)
    return lane


cdef inline bint holds(const Front* front, int lane, uint32_t mask, int weight) noexcept nogil:
    return front.live >> lane & (front.masks[lane] == mask) & (front.weights[lane] == weight)
