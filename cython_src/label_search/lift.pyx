"""Raise a spanning trail of negative weight to exactly zero.

One more bond along the first or last row mends the parity. Then single bonds are replaced by the
other three sides of a free plaquette, each for +2 or +4. No site is dropped, so a trail that visits
the window still does. It can fail, mostly on tiny lattices, where there is little room.
"""

from libc.stdint cimport int32_t
from libc.string cimport memcpy, memmove

from zwmpi._kernels.grid cimport DOWN, LEFT, RIGHT
from zwmpi._kernels.links cimport (
    Links,
    bond_to,
    direction_to,
    exits,
    step_bond,
    step_site,
    step_weight,
)


cdef void mark(const Links* links, Trail* trail, bint used) noexcept nogil:
    cdef int step
    for step in range(trail.length):
        trail.used[bond_to(links, trail.sites[step], trail.sites[step + 1])] = used


cdef int extend(const Links* links, Trail* trail, int wanted) noexcept nogil:
    """Add a free bond of weight `wanted` at either end, along its row; return the gain."""
    cdef int end, direction, site, target, bond
    for end in range(2):
        site = trail.sites[0 if end else trail.length]
        for direction in range(<int>RIGHT, <int>LEFT + 1):
            if not exits(links, site) >> direction & 1:
                continue
            target = step_site(links, site, direction)
            bond = step_bond(site, target, direction)
            if trail.used[bond] or step_weight(links, site, direction) != wanted:
                continue
            trail.used[bond] = True
            trail.length += 1
            if end:
                memmove(trail.sites + 1, trail.sites, trail.length * sizeof(int32_t))
            trail.sites[0 if end else trail.length] = target
            return wanted
    return 0


cdef int push(
    const Links* links, Trail* trail, int start, int end, int most, int32_t* corners
) noexcept nogil:
    """Take one step round a plaquette for a gain of at most `most`; return the gain, or 0."""
    cdef int along = direction_to(links, start, end), turn, side, gain, index
    cdef int first_across = DOWN if along >= RIGHT else RIGHT
    cdef int bonds[3]
    for turn in range(2):
        side = first_across + turn
        if not exits(links, start) >> side & 1:
            continue
        corners[0] = step_site(links, start, side)
        corners[1] = step_site(links, end, side)
        bonds[0] = step_bond(start, corners[0], side)
        bonds[1] = step_bond(corners[0], corners[1], along)
        bonds[2] = step_bond(end, corners[1], side)
        gain = (
            step_weight(links, start, side)
            + step_weight(links, corners[0], along)
            + step_weight(links, end, side)
            - step_weight(links, start, along)
        )
        if 0 < gain <= most and not (
            trail.used[bonds[0]] or trail.used[bonds[1]] or trail.used[bonds[2]]
        ):
            for index in range(3):
                trail.used[bonds[index]] = True
            trail.used[step_bond(start, end, along)] = False
            return gain
    return 0


cdef int push_along(const Links* links, Trail* trail, int most) noexcept nogil:
    """Try `push` on each step in turn; return the total gain."""
    cdef int total = 0, written = 0, step, gain
    cdef int32_t corners[2]
    for step in range(trail.length):
        trail.spare[written] = trail.sites[step]
        written += 1
        if total < most:
            gain = push(
                links, trail, trail.sites[step], trail.sites[step + 1], most - total, corners
            )
            if gain:
                total += gain
                memcpy(trail.spare + written, corners, sizeof(corners))
                written += 2
    trail.spare[written] = trail.sites[trail.length]
    trail.length = written
    memcpy(trail.sites, trail.spare, (written + 1) * sizeof(int32_t))
    return total


cdef bint lift(const Links* links, Trail* trail, int weight) noexcept nogil:
    cdef int gain = 1
    if weight == 0:
        return True
    mark(links, trail, True)
    # Every round lengthens the trail, so this ends.
    while weight < 0 and gain:
        if weight & 1:
            gain = extend(links, trail, 1) or extend(links, trail, -1)
        else:
            gain = push_along(links, trail, -weight) or extend(links, trail, 1)
        weight += gain
    mark(links, trail, False)
    return weight == 0
