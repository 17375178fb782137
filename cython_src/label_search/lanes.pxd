# A site's front for the strict passes: up to 16 labels that no other beats, one in each lane.

from libc.stdint cimport int32_t, uint32_t

cdef extern from "lanes.h" nogil:
    ctypedef struct Front "zw_front":
        uint32_t lanes[16]

    # The bits of a mask below its weight.
    const uint32_t BITS "ZW_BITS"
    const int WEIGHT_SHIFT "ZW_WEIGHT_SHIFT"
    # Those that are no colours: NEEDS_WINDOW, and one for each direction, which is set if the last
    # step took a negative bond that way. Such a walk cannot go back over that bond, so it must not
    # beat one that can. Going back over a positive bond seldom helps.
    const uint32_t PLAIN "ZW_PLAIN"

    bint is_beaten "zw_is_beaten"(int level, const Front* front, uint32_t mask, int gap) noexcept
    bint holds "zw_holds"(int level, const Front* front, uint32_t mask) noexcept
    bint take_free_lane "zw_insert"(int level, Front* front, uint32_t mask, int gap) noexcept

cdef enum:
    LANES = 16


cdef inline bint insert(int level, Front* front, uint32_t mask, int gap) noexcept nogil:
    """Drop the labels that this one beats, and give it a free lane or that of a heavier one."""
    cdef int lane, excess, heaviest = 0
    if take_free_lane(level, front, mask, gap):
        return True
    # Each lane's number rides below its weight, so that one maximum finds both.
    for lane in range(<int>LANES):
        excess = <int32_t>((~front.lanes[lane] | BITS) - mask) >> WEIGHT_SHIFT
        heaviest = max(heaviest, excess * LANES + lane)
    if heaviest >= LANES:
        front.lanes[heaviest % LANES] = ~mask
    return heaviest >= LANES
