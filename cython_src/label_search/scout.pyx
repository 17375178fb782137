"""The first pass of `fast`: trails from the top row, with no memory but the last bond.

It visits most of the lattice, for every sample. Without masks, all that a site must know is the
lowest weight with which a trail can leave it in each direction. Those four records start just above
the row's ceiling, so that a step beyond the ceiling sets none. Trails that still need the window
have records of their own, which the others also set.
"""

cimport cython
from libc.stdint cimport int16_t, uint32_t, uint64_t
from libc.stdlib cimport free

cimport zwmpi._kernels.simd as simd
from zwmpi._kernels.batch cimport (
    Batch, Step, add_trail, draft_trail, first_step, next_batch, start_trail, step_of,
)
from zwmpi._kernels.directions cimport (
    Records, lower_records, neighbours, record_steps, records_above,
)
from zwmpi._kernels.grid cimport FOUND, Verdict
from zwmpi._kernels.labels cimport NEEDS_WINDOW, NO_DIRECTION, Conflict, Forest, Label
from zwmpi._kernels.links cimport IN_WINDOW, ROW_SHIFT, Links, offsets_from
from zwmpi._kernels.searcher cimport allocate
from zwmpi._kernels.simd cimport avx2_void, portable_void
from zwmpi._kernels.workspace cimport Workspace


cdef inline unsigned int useful_steps(
    const Links* links, const Records* records, const Label* walk
) noexcept nogil:
    """The directions in which a label still holds the record and would set one next door."""
    cdef uint32_t cell = links.cells[walk.site]
    cdef const Records* here = records + walk.site
    return (
        record_steps(offsets_from(links, cell), cell, here, walk.weight)
        & records_above(here[0], walk.weight - 1)
        & walk.open
    )


cdef inline int ceiling_of(Scout self, Workspace space, int row, bint needy) noexcept nogil:
    cdef int past = row - space.links.size // 2
    past = max(past if needy else -past, 0) * space.links.cross
    return space.ceilings[row] - 8 * past // max(self.reach, 1)


cdef inline void reset_records(Scout self, Workspace space) noexcept nogil:
    cdef Py_ssize_t size = space.links.size, needy, row, at
    cdef int16_t start
    cdef int16_t* records
    for needy in range(1 + space.links.cross):
        for row in range(size):
            start = ceiling_of(self, space, row, needy) + 1
            records = self.records[needy][row * size]
            for at in range(4 * size):
                records[at] = start


cdef inline void take_steps(
    const Links* links, bint cross, Records* records, Forest* forest, const Batch* batch,
    uint64_t steps,
) noexcept nogil:
    cdef int16_t* here
    cdef Label* new
    cdef uint32_t needy = 0
    cdef int gains, spared
    cdef Step step
    while steps:
        step = step_of(forest, links, batch, first_step(steps))
        steps &= steps - 1
        if cross:
            needy = (<Label*>forest.labels.items)[step.parent].mask & (step.cell & IN_WINDOW == 0)
        here = records[step.site + (links.site_count & -<int>needy)]
        gains = records_above(here, step.weight) & ~(1 << (step.direction ^ 1))
        if not gains:
            continue
        # With one set of records few bonds are taken twice, so footprints would save nothing.
        new = draft_trail(forest, &step, needy, gains, cross)
        if new != NULL:
            # Going back over a positive bond gains nothing, for this trail or any heavier one.
            spared = NO_DIRECTION + ((step.direction ^ 1) - NO_DIRECTION) * step.negative
            lower_records(here, step.weight, spared)
            if cross:
                lower_records(records[step.site + links.site_count], step.weight, spared)
            add_trail(forest, &step, new)


cdef inline Verdict explore(Scout self, Workspace space, bint cross) noexcept nogil:
    cdef Links links = space.links
    cdef Forest* forest = &space.forest
    cdef unsigned int last_row = links.size - 1
    cdef Records* records = self.records[0]
    cdef int floor = space.floor, site
    cdef const Label* walk
    cdef Batch batch
    cdef Verdict verdict
    cdef uint64_t steps, own
    cdef uint32_t cell
    cdef Py_ssize_t at

    reset_records(self, space)
    for site in range(links.size):
        lower_records(self.records[cross][site], 0, NO_DIRECTION)
        start_trail(forest, &links, site, NEEDS_WINDOW if cross else 0)

    batch.next_check = 0
    while True:
        verdict = next_batch(space, &batch)
        if not batch.count:
            return verdict
        steps = 0
        for at in range(batch.count):
            walk = <Label*>forest.labels.items + batch.labels[at]
            cell = links.cells[walk.site]
            if cell >> ROW_SHIFT == last_row and space.reach_end(batch.labels[at]):
                return FOUND
            own = useful_steps(&links, records + cross * walk.mask * links.site_count, walk)
            steps |= (own & ~cell if walk.weight <= floor else own) << 4 * at
            neighbours(offsets_from(&links, cell), walk.site, &batch.sites[4 * at])
        take_steps(&links, cross, records, forest, &batch, steps)


cdef inline void run_for_criterion(Scout self, Workspace space) noexcept nogil:
    # A constant argument lets the compiler drop the window's part from the search for `span`.
    self.verdict = explore(self, space, True) if space.links.cross else explore(self, space, False)


cdef avx2_void run_avx2(Scout self, Workspace space) noexcept nogil:
    run_for_criterion(self, space)


cdef portable_void run_portable(Scout self, Workspace space) noexcept nogil:
    run_for_criterion(self, space)


@cython.final
cdef class Scout:
    def __init__(self, int size):
        # A row of padding at each end, as `useful_steps` looks beyond the lattice.
        self.allocation = <Records*>allocate(2 * size * (size + 1), sizeof(Records))
        self.records[0] = self.allocation + size
        self.records[1] = self.records[0] + size * size

    def __dealloc__(self):
        free(self.allocation)

    cdef Verdict run(self, Workspace space) noexcept nogil:
        """Follows `space.start_pass`. UNKNOWN unless it finds a trail that ends the search."""
        if simd.level() >= simd.AVX2:
            run_avx2(self, space)
        else:
            run_portable(self, space)
        return self.verdict

    cdef void drop_settled_conflicts(self, Workspace space) noexcept nogil:
        """Keep the conflicts whose step would still set a record."""
        cdef Conflict* conflicts = <Conflict*>space.forest.conflicts.items
        cdef const Label* walk
        cdef Py_ssize_t index, kept = 0
        for index in range(space.forest.conflicts.count):
            conflicts[kept] = conflicts[index]
            walk = &(<Label*>space.forest.labels.items)[conflicts[index].last]
            kept += (
                useful_steps(&space.links, self.records[walk.mask], walk)
                >> conflicts[index].direction & 1
            )
        space.forest.conflicts.count = kept
