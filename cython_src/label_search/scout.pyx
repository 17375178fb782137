"""The first pass of `fast`: trails from the top row, with no memory but the last bond.

It visits most of the lattice, for every sample. Without masks, all that a site must know is the
lowest weight with which a trail can leave it in each direction. Those four records are the 16-bit
quarters of one word, and a step is compared with all of them at once and without a branch. Trails
that still need the window have records of their own.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free

cimport zwmpi._kernels.simd as simd
from zwmpi._kernels.grid cimport FOUND, INTERRUPTED, OUT_OF_MEMORY, UNKNOWN, Verdict, descent
from zwmpi._kernels.labels cimport (
    MAX_WEIGHT,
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
)
from zwmpi._kernels.links cimport (
    IN_WINDOW,
    WRAP_SHIFT,
    Links,
    exits,
    row_of,
    step_bond,
    step_site,
    step_weight,
)
from zwmpi._kernels.searcher cimport allocate
from zwmpi._kernels.simd cimport avx2_void, portable_void
from zwmpi._kernels.workspace cimport LABELS_BETWEEN_CHECKS, Workspace

# A quarter holds MAX_WEIGHT + its record, in 15 bits, under a top bit that is always set. It starts
# just above the row's ceiling, so that a step beyond the ceiling sets no record.
cdef extern from *:
    const uint64_t QUARTER_ONES "0x0001000100010001ULL"
    const uint64_t QUARTER_TOPS "0x8000800080008000ULL"


cdef inline int directions_of(uint64_t tops) noexcept nogil:
    """Gather the top bit of each quarter, all other bits being 0."""
    return ((tops >> 15) * 0x0001000200040008ULL) >> 48 & 15


cdef inline uint64_t in_all_quarters(int weight) noexcept nogil:
    return <uint64_t>(MAX_WEIGHT + weight) * QUARTER_ONES


cdef inline uint64_t beaten(uint64_t records, int weight) noexcept nogil:
    """The top bits of the quarters whose record is above `weight`."""
    return (records - in_all_quarters(weight + 1)) & QUARTER_TOPS


cdef inline uint64_t onward(int direction) noexcept nogil:
    """The top bits of all quarters but the one that leads back."""
    return QUARTER_TOPS & ~(<uint64_t>0x8000 << 16 * (direction ^ 1))


cdef inline void set_records(uint64_t* records, uint64_t tops, int weight) noexcept nogil:
    cdef uint64_t quarters = tops - (tops >> 15)
    records[0] = (records[0] & ~quarters) | (in_all_quarters(weight) & quarters)


cdef inline int useful_steps(
    const Links* links, const uint64_t* records, const Label* label
) noexcept nogil:
    """The directions in which a label still holds the record and would set one next door."""
    cdef int direction, useful = 0, site = label.site
    cdef unsigned int cell = links.cells[site]
    cdef const int* offsets = links.offsets[(cell >> WRAP_SHIFT) & 3]
    cdef const uint64_t* here = records + site
    # What `beaten` would subtract after a positive step, and after a negative one.
    cdef uint64_t heavier = in_all_quarters(label.weight + 2), lighter = heavier - 2 * QUARTER_ONES
    cdef uint64_t after
    for direction in range(4):
        after = lighter if cell & (1 << direction) else heavier
        useful |= ((here[offsets[direction]] - after) & onward(direction) != 0) << direction
    return useful & label.open & directions_of(beaten(records[site], label.weight - 1))


cdef inline int ceiling_of(Scout self, Workspace space, int row, bint needy) noexcept nogil:
    cdef int past = row - space.links.size // 2
    if space.links.cross and (past if needy else -past) > self.reach:
        return -MAX_WEIGHT
    return space.ceilings[row]


cdef inline void reset_records(Scout self, Workspace space) noexcept nogil:
    cdef int size = space.links.size, needy, row, column
    cdef uint64_t start
    cdef uint64_t* records
    for needy in range(1 + space.links.cross):
        for row in range(size):
            start = QUARTER_TOPS | in_all_quarters(ceiling_of(self, space, row, needy) + 1)
            records = self.records[needy] + row * size
            for column in range(size):
                records[column] = start


cdef inline Verdict explore(Scout self, Workspace space, bint cross) noexcept nogil:
    cdef Links links = space.links
    cdef Forest* forest = &space.forest
    cdef Label* labels = NULL
    cdef Label walk
    cdef int floor = space.floor, last_row = links.size - 1, checked_room = 0
    cdef int site, label, steps, direction, target, bond, weight, row, earlier, new
    cdef uint32_t needy = NEEDS_WINDOW if cross else 0
    cdef uint64_t* free_records = self.records[0]
    cdef uint64_t* needy_records = self.records[1]
    cdef uint64_t* records
    cdef uint64_t gains

    reset_records(self, space)
    for site in range(links.size):
        self.records[needy][site] = QUARTER_TOPS | in_all_quarters(0)
        add_root(forest, site, needy, exits(&links, site))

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
        checked_room -= 4
        walk = labels[label]
        row = row_of(&links, walk.site)
        if row == last_row and space.reach_end(label):
            return FOUND

        steps = useful_steps(&links, needy_records if cross and walk.mask else free_records, &walk)
        while steps:
            direction = lowest_bit(steps)
            steps &= steps - 1
            weight = walk.weight + step_weight(&links, walk.site, direction)
            target = step_site(&links, walk.site, direction)
            needy = cross and walk.mask & (links.cells[target] & IN_WINDOW == 0)
            records = (needy_records if needy else free_records) + target
            gains = beaten(records[0], weight)
            if weight < floor or (cross and not gains & onward(direction)):
                continue
            bond = step_bond(walk.site, target, direction)
            earlier = earlier_use(forest, label, bond)
            if earlier != NO_LABEL:
                if weight < walk.weight:
                    add_conflict(forest, earlier, label, direction)
                continue

            new = add_step(forest, label, direction, target, bond, weight, row + descent(direction))
            labels[new].mask = needy
            labels[new].open = directions_of(gains & onward(direction)) & exits(&links, target)
            # Going back over a positive bond gains nothing, for this trail or any heavier one.
            gains &= onward(direction) if weight < walk.weight else QUARTER_TOPS
            set_records(records, gains, weight)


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
        self.allocation = <uint64_t*>allocate(2 * size * (size + 1), sizeof(uint64_t))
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
