"""The last resort of `exact`: try every trail that the bounds admit, depth first.

Label search finds the lightest trails. When those are negative and cannot be lifted, as happens on
tiny lattices, only this can tell whether a trail of exactly zero exists. Exponential in general.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from zwmpi._kernels.grid cimport ABSENT, FOUND, INTERRUPTED, UNKNOWN, Verdict
from zwmpi._kernels.lift cimport reverse_sites
from zwmpi._kernels.links cimport (
    IN_WINDOW,
    Links,
    bond_weight,
    exits,
    row_of,
    start_of_edge,
    step_bond,
    step_site,
    step_weight,
)
from zwmpi._kernels.workspace cimport Bound, Workspace


cdef Verdict backtrack(
    Workspace space, const Bound* bounds, bint upward, int64_t work
) noexcept nogil:
    """`bounds` come from a relaxed pass in the other direction, or are NULL.

    If `space` is minimising, ABSENT means that no trail is lighter than `space.lightest` now is.
    """
    cdef int size = space.links.size, first = start_of_edge(&space.links, upward)
    cdef int negatives = 0, site, bond
    cdef Verdict verdict = ABSENT
    for bond in range(2 * space.links.site_count):
        negatives += bond_weight(&space.links, bond) < 0
    for site in range(first, first + size):
        verdict = trails_from(space, site, bounds, negatives, &work)
        if verdict != ABSENT:
            break
    memset(space.lifted.used, 0, 2 * space.links.site_count)
    return verdict


cdef void keep(int32_t* kept, const int32_t* sites, int length, bint upward) noexcept nogil:
    memcpy(kept, sites, (length + 1) * sizeof(int32_t))
    if upward:
        reverse_sites(kept, length)


cdef Verdict trails_from(
    Workspace space, int start, const Bound* bounds, int negatives, int64_t* work_left
) noexcept nogil:
    cdef const Links* links = &space.links
    cdef int32_t* sites = space.lifted.spare
    cdef int32_t* taken = sites + 2 * links.site_count + 1  # by depth: the direction last tried
    cdef uint8_t* used = space.lifted.used
    cdef int far_row = links.size - 1 - row_of(links, start)
    cdef int depth = 0, weight = 0, window_visits = not links.cross
    cdef int site, direction, target, bond, visits, after
    sites[0] = start
    taken[0] = -1

    while True:
        work_left[0] -= 1
        if space.stop:
            return INTERRUPTED
        if work_left[0] < 0:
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
        after = weight + step_weight(links, site, direction)
        # Of the depth + 1 bonds taken, (depth + 1 − after) / 2 are negative.
        if used[bond] or after - (negatives - (depth + 1 - after) // 2) > space.target():
            continue
        if bounds != NULL:
            if after + bounds[target][not visits] > space.target():
                continue

        used[bond] = True
        weight = after
        window_visits = visits
        depth += 1
        sites[depth] = target
        taken[depth] = -1
        if not visits or row_of(links, target) != far_row:
            continue
        if space.minimising and weight < space.lightest.weight:
            space.lightest.weight, space.lightest.length = weight, depth
            keep(space.lightest.sites, sites, depth, far_row == 0)
        elif not space.minimising and weight == 0:
            space.length = depth
            keep(space.trail, sites, depth, far_row == 0)
            return FOUND
