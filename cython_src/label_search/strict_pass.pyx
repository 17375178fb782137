"""One pass of label search in which every label is a trail, with each site's front in lanes.

A step along a bond that the walk has used is refused, and noted as a conflict. A trail can be lost
when the label that beat it is refused later; remembering that bond mends this for the next pass.
"""

cimport cython
from libc.stdint cimport int16_t, uint32_t
from libc.stdlib cimport free

cimport zwmpi._kernels.simd as simd
from zwmpi._kernels.boxes cimport Boxes
from zwmpi._kernels.footprints cimport Footprint, extend_footprint, may_hold, start_footprint
from zwmpi._kernels.grid cimport FOUND, INTERRUPTED, OUT_OF_MEMORY, UNKNOWN, Verdict
from zwmpi._kernels.labels cimport (
    LANE_SHIFT,
    NEEDS_WINDOW,
    NO_LABEL,
    Conflict,
    Forest,
    Label,
    add_conflict,
    add_root,
    add_step,
    dequeue,
    earlier_use,
    lowest_bit,
    make_room,
    progress_of,
)
from zwmpi._kernels.lanes cimport NO_LANE, Front, holds, insert, is_beaten
from zwmpi._kernels.links cimport (
    Links,
    exits,
    row_of,
    start_of_edge,
    step_bond,
    step_site,
    step_weight,
)
from zwmpi._kernels.searcher cimport allocate
from zwmpi._kernels.simd cimport avx2_void, avx512_void, portable_void
from zwmpi._kernels.workspace cimport LABELS_BETWEEN_CHECKS, Bound, Workspace

# All that a step reads, in one place that no store can alias.
cdef struct View:
    Links links
    Front* fronts
    const uint32_t* site_colours
    const uint32_t* bond_colours
    const Bound* room
    int floor
    int gap

cdef struct Step:
    int site
    int weight
    uint32_t mask


cdef inline bint is_unbeaten(const View* view, const Label* walk) noexcept nogil:
    return holds(&view.fronts[walk.site], walk.open >> LANE_SHIFT, walk.mask, walk.weight)


cdef inline bint plan(
    int level, const View* view, const Label* walk, int direction, Step* step
) noexcept nogil:
    """Work out a step; False if it is barred, out of bounds or beaten."""
    cdef Py_ssize_t site = step_site(&view.links, walk.site, direction)
    cdef int weight = walk.weight + step_weight(&view.links, walk.site, direction)
    cdef uint32_t colours = view.bond_colours[step_bond(walk.site, site, direction)]
    cdef uint32_t negative = view.links.cells[walk.site] & 1 << direction
    cdef uint32_t mask = walk.mask & view.site_colours[site] | colours | negative << 1
    cdef bint allowed = (
        (weight <= view.room[site][mask & NEEDS_WINDOW if view.links.cross else 0])
        & (walk.mask & colours == 0)
    )
    step[0] = Step(site, weight, mask)
    if level == simd.PORTABLE and not allowed:
        return False
    # With vectors a comparison costs less than a branch round it. A front outside the corridor is
    # seldom in the cache, so that case reads the walk's own.
    site = site if allowed else walk.site
    return allowed & (not is_beaten(level, &view.fronts[site], mask, weight, view.gap))


cdef inline Verdict explore(int level, const View* view, Workspace space) noexcept nogil:
    cdef Footprint* footprints = NULL
    cdef Forest* forest = &space.forest
    cdef Label* labels = NULL
    cdef Label walk
    cdef Step steps[4]
    cdef Step step
    cdef int far_row = 0 if forest.upward else view.links.size - 1
    cdef int checked_room = 0, label, wanted, direction, bond, progress, earlier, onward, lane, new
    while True:
        label = dequeue(forest)
        if label == NO_LABEL:
            return UNKNOWN
        if checked_room < 4:
            checked_room = LABELS_BETWEEN_CHECKS
            if space.stop or forest.labels.count > space.label_limit:
                return INTERRUPTED if space.stop else UNKNOWN
            if not make_room(forest, checked_room):
                return OUT_OF_MEMORY
            labels = <Label*>forest.labels.items
            footprints = <Footprint*>forest.footprints.items
        checked_room -= 4
        walk = labels[label]
        if not is_unbeaten(view, &walk):
            continue
        if row_of(&view.links, walk.site) == far_row and space.reach_end(label):
            return FOUND

        wanted = 0
        for direction in range(4):
            if level != simd.PORTABLE or walk.open >> direction & 1:
                wanted |= plan(level, view, &walk, direction, &steps[direction]) << direction
        wanted &= walk.open
        if walk.weight <= view.floor:
            wanted &= ~view.links.cells[walk.site]
        while wanted:
            direction = lowest_bit(wanted)
            wanted &= wanted - 1
            step = steps[direction]
            bond = step_bond(walk.site, step.site, direction)
            progress = progress_of(forest, row_of(&view.links, step.site))
            if may_hold(&footprints[label], step.site, progress):
                earlier = earlier_use(forest, label, bond)
                if earlier != NO_LABEL:
                    if step.weight < walk.weight:
                        add_conflict(forest, earlier, label, direction)
                    continue
            lane = insert(level, &view.fronts[step.site], step.mask, step.weight, view.gap)
            if lane != NO_LANE:
                new = add_step(forest, label, direction, step.site, bond, step.weight, progress)
                extend_footprint(&footprints[new], &footprints[label], step.site, progress)
                onward = exits(&view.links, step.site) & ~(1 << (direction ^ 1))
                labels[new].mask, labels[new].open = step.mask, onward | lane << LANE_SHIFT


cdef inline void drop_settled_conflicts(int level, const View* view, Forest* forest) noexcept nogil:
    """Keep the conflicts whose step would still be unbeaten."""
    cdef Conflict* conflicts = <Conflict*>forest.conflicts.items
    cdef const Label* walk
    cdef Step step
    cdef Py_ssize_t index, kept = 0
    for index in range(forest.conflicts.count):
        conflicts[kept] = conflicts[index]
        walk = &(<Label*>forest.labels.items)[conflicts[index].last]
        if is_unbeaten(view, walk):
            kept += plan(level, view, walk, conflicts[index].direction, &step)
    forest.conflicts.count = kept


cdef inline void run_at(int level, StrictPass self, Workspace space) noexcept nogil:
    cdef View view = View(
        space.links, self.fronts, self.boxes.site_colours, self.boxes.bond_colours, self.room,
        space.floor, self.gap,
    )
    cdef int first = start_of_edge(&view.links, space.forest.upward), site, label
    cdef uint32_t mask = NEEDS_WINDOW if view.links.cross else 0
    for site in range(first, first + view.links.size):
        if view.room[site][mask] >= 0:
            insert(level, &view.fronts[site], mask, 0, view.gap)
            label = add_root(&space.forest, site, mask, exits(&view.links, site))
            start_footprint(<Footprint*>space.forest.footprints.items + label, site)
    # With a constant there, the compiler drops the window's part from the search for `span`.
    if view.links.cross:
        self.verdict = explore(level, &view, space)
    else:
        view.links.cross = False
        self.verdict = explore(level, &view, space)
    if self.verdict == UNKNOWN:
        drop_settled_conflicts(level, &view, &space.forest)
    for label in range(1, space.forest.labels.count):
        view.fronts[(<Label*>space.forest.labels.items)[label].site].live = 0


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
        self.fronts = <Front*>((<size_t>self.front_allocation + 127) // 128 * 128)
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
