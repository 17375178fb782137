"""One pass of label search in which every label is a trail, with each site's front in lanes.

A step along a bond that the walk has used is refused, and noted as a conflict. A trail can be lost
when the label that beat it is refused later; remembering that bond mends this for the next pass.
"""

cimport cython
from libc.stdint cimport int16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

cimport zwmpi._kernels.simd as simd
from zwmpi._kernels.batch cimport (
    Batch, Step, add_trail, draft_trail, first_step, next_batch, start_trail, step_of,
)
from zwmpi._kernels.boxes cimport Boxes
from zwmpi._kernels.directions cimport allowed_steps, neighbours
from zwmpi._kernels.grid cimport FOUND, UNKNOWN, Verdict
from zwmpi._kernels.labels cimport NEEDS_WINDOW, Conflict, Forest, Label
from zwmpi._kernels.lanes cimport Front, holds, insert, is_beaten
from zwmpi._kernels.links cimport ROW_SHIFT, Links, offsets_from, start_of_edge
from zwmpi._kernels.searcher cimport allocate
from zwmpi._kernels.simd cimport avx2_void, avx512_void, portable_void
from zwmpi._kernels.workspace cimport Bound, Workspace

# All that a step reads, in one place that no store can alias.
cdef struct View:
    Links links
    Front* fronts
    const uint32_t* site_colours
    const uint32_t* bond_colours
    const Bound* room
    int floor
    int gap


cdef inline unsigned int plan(
    const View* view, bint cross, const Label* walk, uint32_t* sites, uint32_t* masks
) noexcept nogil:
    """Work out a label's four steps, and return those that are neither barred nor out of bounds."""
    cdef Py_ssize_t site = walk.site
    cdef uint32_t cell = view.links.cells[site]
    cdef const int* offsets = offsets_from(&view.links, cell)
    cdef unsigned int steps = walk.open & allowed_steps(
        offsets, cell, view.site_colours + site, view.bond_colours + 4 * site, view.room + site,
        cross, walk.mask, walk.weight, masks,
    )
    neighbours(offsets, site, sites)
    return steps & ~cell if walk.weight <= view.floor else steps


cdef inline uint64_t unbeaten(
    int level, const View* view, const Batch* batch, uint64_t steps
) noexcept nogil:
    cdef uint64_t kept = 0
    cdef Py_ssize_t number
    cdef bint beaten
    while steps:
        number = first_step(steps)
        steps &= steps - 1
        beaten = is_beaten(level, view.fronts + batch.sites[number], batch.masks[number], view.gap)
        kept |= <uint64_t>(not beaten) << number
    return kept


cdef inline void take_steps(
    int level, const View* view, Forest* forest, const Batch* batch, uint64_t steps
) noexcept nogil:
    cdef Py_ssize_t number
    cdef Front* front
    cdef Label* new
    cdef uint32_t mask
    cdef Step step
    while steps:
        number = first_step(steps)
        steps &= steps - 1
        front, mask = view.fronts + batch.sites[number], batch.masks[number]
        if is_beaten(level, front, mask, view.gap):  # by an earlier step of this batch
            continue
        step = step_of(forest, &view.links, batch, number)
        new = draft_trail(forest, &step, mask, 15, True)
        if new != NULL and insert(level, front, mask, view.gap):
            add_trail(forest, &step, new)


cdef inline Verdict explore(
    int level, const View* view, bint cross, Workspace space
) noexcept nogil:
    cdef Forest* forest = &space.forest
    cdef unsigned int far_row = 0 if forest.upward else view.links.size - 1
    cdef const Label* walk
    cdef Batch batch
    cdef Verdict verdict
    cdef uint64_t steps, own
    cdef Py_ssize_t at
    cdef bint alive
    batch.next_check = 0
    while True:
        verdict = next_batch(space, &batch)
        if not batch.count:
            return verdict
        steps = 0
        for at in range(batch.count):
            walk = <Label*>forest.labels.items + batch.labels[at]
            alive = holds(level, view.fronts + walk.site, walk.mask)
            if view.links.cells[walk.site] >> ROW_SHIFT == far_row:
                if alive and space.reach_end(batch.labels[at]):
                    return FOUND
            own = plan(view, cross, walk, &batch.sites[4 * at], &batch.masks[4 * at])
            steps |= (own & -alive) << 4 * at
        take_steps(level, view, forest, &batch, unbeaten(level, view, &batch, steps))


cdef inline void drop_settled_conflicts(
    int level, const View* view, Forest* forest, int gap
) noexcept nogil:
    """Keep the conflicts whose step would still be unbeaten, with this gap."""
    cdef Conflict* conflicts = <Conflict*>forest.conflicts.items
    cdef const Label* walk
    cdef uint32_t sites[4]
    cdef uint32_t masks[4]
    cdef Py_ssize_t index, direction, kept = 0
    for index in range(forest.conflicts.count):
        conflicts[kept] = conflicts[index]
        walk = <Label*>forest.labels.items + conflicts[index].last
        direction = conflicts[index].direction
        plan(view, view.links.cross, walk, sites, masks)
        kept += holds(level, view.fronts + walk.site, walk.mask) & (
            not is_beaten(level, view.fronts + sites[direction], masks[direction], gap)
        )
    forest.conflicts.count = kept


cdef inline void run_at(int level, StrictPass self, Workspace space) noexcept nogil:
    cdef View view = View(
        space.links, self.fronts, self.boxes.site_colours, self.boxes.bond_colours, self.room,
        space.floor, self.gap,
    )
    cdef int first = start_of_edge(&view.links, space.forest.upward), site
    cdef uint32_t mask = NEEDS_WINDOW if view.links.cross else 0
    for site in range(first, first + view.links.size):
        if view.room[site][mask] >= 0:
            insert(level, &view.fronts[site], mask, view.gap)
            start_trail(&space.forest, &view.links, site, mask)
    # With a constant there, the compiler drops the window's part from the search for `span`.
    if view.links.cross:
        self.verdict = explore(level, &view, True, space)
    else:
        self.verdict = explore(level, &view, False, space)
    if self.verdict == UNKNOWN:
        drop_settled_conflicts(level, &view, &space.forest, self.conflict_gap)
    cdef const Label* labels = <Label*>space.forest.labels.items
    cdef Py_ssize_t label
    for label in range(1, space.forest.labels.count):
        memset(view.fronts + labels[label].site, 0, sizeof(Front))


cdef avx2_void run_avx2(StrictPass self, Workspace space) noexcept nogil:
    run_at(simd.AVX2, self, space)


cdef avx512_void run_avx512(StrictPass self, Workspace space) noexcept nogil:
    run_at(simd.AVX512, self, space)


cdef portable_void run_portable(StrictPass self, Workspace space) noexcept nogil:
    run_at(simd.PORTABLE, self, space)


@cython.final
cdef class StrictPass:
    def __init__(self, int size):
        cdef int column
        self.boxes = Boxes(size)
        self.front_allocation = allocate(size * size + 1, sizeof(Front))
        self.fronts = <Front*>((<size_t>self.front_allocation + 63) // 64 * 64)
        # No weight fits the row of padding at each end.
        self.room_allocation = <Bound*>allocate(size * (size + 2), sizeof(Bound))
        self.room = self.room_allocation + size
        for column in range(2 * size):
            (<int16_t*>self.room_allocation)[column] = -0x7FFF
            (<int16_t*>(self.room + size * size))[column] = -0x7FFF

    def __dealloc__(self):
        free(self.front_allocation)
        free(self.room_allocation)

    cdef void set_room(self, Workspace space, const Bound* bounds) noexcept nogil:
        """Admit a label if its weight, plus any bound on the rest, is within its row's ceiling."""
        cdef int size = space.links.size, row, at
        cdef int16_t ceiling
        cdef int16_t* room
        cdef const int16_t* rest
        for row in range(size):
            room, ceiling = <int16_t*>(self.room + row * size), space.ceilings[row]
            if bounds == NULL:
                for at in range(2 * size):
                    room[at] = ceiling
            else:
                rest = <const int16_t*>(bounds + row * size)
                for at in range(2 * size):
                    room[at] = ceiling - rest[at]

    cdef Verdict run(self, Workspace space) noexcept nogil:
        """Follows `space.start_pass`. UNKNOWN unless it finds a trail that ends the search."""
        if simd.level() == simd.AVX512:
            run_avx512(self, space)
        elif simd.level() == simd.AVX2:
            run_avx2(self, space)
        else:
            run_portable(self, space)
        return self.verdict
