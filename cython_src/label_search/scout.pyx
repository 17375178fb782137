"""The first pass of `fast`: trails from the top row, with no memory but the last bond.

It visits the whole lattice and so takes most of the time. Without masks, all that a site must know
is the lowest weight with which a trail can leave it in each direction. Those four records are the
16-bit lanes of one word, and a step is compared with all of them at once and without a branch.

The window plays no part in dominance here: a trail that happens to visit it counts, and otherwise
the labels serve as bounds for the passes that do seek it.
"""

from libc.stdint cimport int16_t, uint64_t

from zwmpi._kernels.grid cimport FOUND, INTERRUPTED, OUT_OF_MEMORY, UNKNOWN, Verdict, descent
from zwmpi._kernels.labels cimport (
    MAX_WEIGHT,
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
    step_bond,
    step_site,
    step_weight,
)
from zwmpi._kernels.workspace cimport UNREACHED, Workspace

# A lane holds MAX_WEIGHT + its record, in 15 bits, under a top bit that is always set.
cdef extern from *:
    """
    #define ZW_LANE_ONES 0x0001000100010001ULL
    #define ZW_LANE_TOPS 0x8000800080008000ULL
    #define ZW_GATHER_TOPS 0x0001000200040008ULL
    """
    const uint64_t LANE_ONES "ZW_LANE_ONES"
    const uint64_t LANE_TOPS "ZW_LANE_TOPS"
    const uint64_t GATHER_TOPS "ZW_GATHER_TOPS"


cdef inline uint64_t lanes_of(int weight) noexcept nogil:
    return <uint64_t>(MAX_WEIGHT + weight) * LANE_ONES


cdef inline uint64_t beaten(uint64_t records, int weight) noexcept nogil:
    """The top bits of the lanes whose record is above `weight`."""
    return (records - lanes_of(weight + 1)) & LANE_TOPS


cdef inline uint64_t onward(int direction) noexcept nogil:
    """The top bits of all lanes but the one that leads back."""
    return LANE_TOPS & ~(<uint64_t>0x8000 << 16 * (direction ^ 1))


cdef inline int directions_of(uint64_t tops) noexcept nogil:
    return ((tops >> 15) * GATHER_TOPS) >> 48 & 15


cdef inline void set_records(uint64_t* records, uint64_t tops, int weight) noexcept nogil:
    cdef uint64_t lanes = tops - (tops >> 15)
    records[0] = (records[0] & ~lanes) | (lanes_of(weight) & lanes)


cdef inline int useful_steps(
    const Links* links, const uint64_t* records, const Label* label
) noexcept nogil:
    """The directions in which a label still holds the record and would set one next door."""
    cdef int direction, useful = 0, site = label.site
    cdef unsigned int cell = links.cells[site]
    cdef const int* offsets = links.offsets[(cell >> WRAP_SHIFT) & 3]
    cdef const uint64_t* here = records + site
    # What `beaten` would subtract after a positive step, and after a negative one.
    cdef uint64_t heavier = lanes_of(label.weight + 2), lighter = heavier - 2 * LANE_ONES, lanes
    for direction in range(4):
        lanes = lighter if cell & (1 << direction) else heavier
        useful |= ((here[offsets[direction]] - lanes) & onward(direction) != 0) << direction
    return useful & label.open & directions_of(beaten(records[site], label.weight - 1))


cdef void drop_settled_conflicts(Workspace space, const uint64_t* records) noexcept nogil:
    """Keep the conflicts whose step would still set a record."""
    cdef Conflict* conflicts = <Conflict*>space.forest.conflicts.items
    cdef const Label* labels = <Label*>space.forest.labels.items
    cdef Py_ssize_t index, kept = 0
    for index in range(space.forest.conflicts.count):
        conflicts[kept] = conflicts[index]
        kept += (
            useful_steps(&space.links, records, &labels[conflicts[index].last])
            >> conflicts[index].direction & 1
        )
    space.forest.conflicts.count = kept


cdef Verdict scout(Workspace space, uint64_t* records) noexcept nogil:
    """`records` has a word for each site, and a readable row before and after them."""
    cdef Links links = space.links
    cdef Forest* forest = &space.forest
    cdef const int16_t* ceilings = space.ceilings
    cdef Label* labels = NULL
    cdef Label walk
    cdef int floor = space.floor, last_row = links.size - 1, room = 0
    cdef int site, label, steps, direction, target, bond, weight, progress, earlier, new
    cdef uint64_t gains

    if space.start_pass() != UNKNOWN:
        return OUT_OF_MEMORY
    for site in range(links.site_count):
        records[site] = LANE_TOPS | lanes_of(UNREACHED)
    for site in range(links.size):
        records[site] = LANE_TOPS | lanes_of(0)
        add_root(forest, site, exits(&links, site))

    while True:
        label = dequeue(forest)
        if label == NO_LABEL:
            drop_settled_conflicts(space, records)
            return UNKNOWN
        if space.stop:
            return INTERRUPTED
        if room < 4:
            room = 256
            if not make_room(forest, room):
                return OUT_OF_MEMORY
            labels = <Label*>forest.labels.items
        room -= 4
        walk = labels[label]
        if walk.progress == last_row and walk.weight <= 0 and walk.in_window >= links.cross:
            if space.finish_trail(label):
                return FOUND

        steps = useful_steps(&links, records, &walk)
        while steps:
            direction = lowest_bit(steps)
            steps &= steps - 1
            weight = walk.weight + step_weight(&links, walk.site, direction)
            progress = walk.progress + descent(direction)
            if weight < floor or weight > ceilings[progress]:
                continue
            target = step_site(&links, walk.site, direction)
            bond = step_bond(walk.site, target, direction)
            earlier = earlier_use(forest, label, bond)
            if earlier != NO_LABEL:
                add_conflict(forest, earlier, label, direction)
                continue

            gains = beaten(records[target], weight)
            new = add_step(forest, label, direction, target, bond, weight, progress)
            labels[new].open = directions_of(gains & onward(direction)) & exits(&links, target)
            labels[new].in_window = walk.in_window | (links.cells[target] & IN_WINDOW != 0)
            # Going back over a positive bond gains nothing, for this trail or any heavier one.
            gains &= onward(direction) if weight < walk.weight else LANE_TOPS
            set_records(&records[target], gains, weight)
