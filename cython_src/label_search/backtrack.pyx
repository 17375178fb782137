"""The last resort of `exact`: try every trail that the bounds admit, depth first.

Label search finds the lightest trails. When those are negative and cannot be lifted, as happens on
tiny lattices, only this can tell whether a trail of exactly zero exists. Exponential in general.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from zwmpi._kernels.grid cimport ABSENT, FOUND, INTERRUPTED, UNKNOWN, Verdict
from zwmpi._kernels.links cimport (
    IN_WINDOW,
    Links,
    exits,
    start_of_edge,
    step_bond,
    step_site,
    step_weight,
)
from zwmpi._kernels.workspace cimport Bound, Workspace


cdef Verdict backtrack(
    Workspace space, const Bound* bounds, bint upward, int64_t work_limit
) noexcept nogil:
    """`bounds` come from a relaxed pass in the other direction, or are NULL."""
    cdef int size = space.links.size, site
    cdef int first = start_of_edge(&space.links, upward)
    cdef Verdict verdict = ABSENT
    for site in range(first, first + size):
        verdict = trails_from(space, site, bounds, work_limit)
        if verdict != ABSENT:
            break
    memset(space.lifted.used, 0, 2 * space.links.site_count)
    if verdict == FOUND and upward:
        space.reverse_trail(space.length)
    return verdict


cdef Verdict trails_from(
    Workspace space, int start, const Bound* bounds, int64_t work_limit
) noexcept nogil:
    cdef const Links* links = &space.links
    cdef int32_t* sites = space.trail
    cdef int32_t* taken = space.lifted.spare  # by depth: the direction last tried
    cdef uint8_t* used = space.lifted.used
    cdef int far_row = links.size - 1 - start // links.size
    cdef int depth = 0, weight = 0, window_visits = not links.cross
    cdef int site, direction, target, bond, visits
    sites[0] = start
    taken[0] = -1

    while True:
        space.work += 1
        if space.stop:
            return INTERRUPTED
        if space.work > work_limit:
            return UNKNOWN
        site = sites[depth]
        direction = taken[depth] = taken[depth] + 1
        if direction == 4:
            if depth == 0:
                return ABSENT
            depth -= 1
            used[step_bond(sites[depth], site, taken[depth])] = False
            weight -= step_weight(links, sites[depth], taken[depth])
            window_visits -= links.cells[site] & IN_WINDOW != 0
            continue
        if not exits(links, site) >> direction & 1:
            continue
        target = step_site(links, site, direction)
        bond = step_bond(site, target, direction)
        visits = window_visits + (links.cells[target] & IN_WINDOW != 0)
        if used[bond]:
            continue
        if bounds != NULL:
            if weight + step_weight(links, site, direction) + bounds[target][not visits] > 0:
                continue

        used[bond] = True
        weight += step_weight(links, site, direction)
        window_visits = visits
        depth += 1
        sites[depth] = target
        taken[depth] = -1
        if weight == 0 and visits and target // links.size == far_row:
            space.length = depth
            return FOUND
