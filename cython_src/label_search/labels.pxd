# The labels of one pass: a forest of walks from the starting row.

from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t
from libc.stdlib cimport abs

from zwmpi._kernels.footprints cimport Footprint
from zwmpi._kernels.pool cimport Pool, reserve
from zwmpi._kernels.queue cimport KEY_COUNT, Queue, clear_queue, enqueue

cdef extern from *:
    int lowest_bit "__builtin_ctz"(unsigned int) noexcept nogil
    int highest_bit "31 - __builtin_clz"(unsigned int) noexcept nogil

cdef enum:
    NO_LABEL = 0
    NO_DIRECTION = 4
    MAX_WEIGHT = 8000  # in size, so that a weight plus a bound fits 16 bits
    MILESTONE = 8

# Bit 0 of a mask is no colour: it is set while a walk has yet to visit the window.
cdef enum:
    NEEDS_WINDOW = 1

# A walk, as its last step and the label of the walk before it.
cdef struct Label:
    int32_t parent
    int32_t jump  # the last ancestor whose depth is a multiple of MILESTONE
    int32_t depth  # the number of steps
    int32_t site
    int32_t previous_on_bond  # the last label before this one whose last step took the same bond
    uint32_t mask  # NEEDS_WINDOW, and in a strict pass all that lanes.h compares
    int16_t weight
    uint8_t direction  # of the last step
    uint8_t open  # the directions in which no better label can leave this site
    # With footprints: its most rows of progress, and whether it may have been here before.
    uint16_t farthest
    uint16_t revisits

# A refused step: from label `last`, along the bond that its ancestor `first` came by.
cdef struct Conflict:
    int32_t first
    int32_t last
    int32_t direction
    int32_t length

cdef struct Forest:
    Pool labels
    Pool conflicts
    Pool footprints  # by label, unless the pass is relaxed
    int32_t* last_on_bond
    Queue queue
    bint upward
    int starting_row
    int tilt  # in sixteenths of a weight for each row of progress, from 0 to 16


cdef inline int progress_of(const Forest* forest, int row) noexcept nogil:
    """Rows from the one at which the pass started."""
    return abs(row - forest.starting_row)


cdef inline int key_of(
    const Forest* forest, int weight, int progress, int weights_to_a_key
) noexcept nogil:
    # Lightest first, but tilted so that rows tend to settle in order. Fewer labels then descend
    # from a walk that doubled back, and one pass finds about a tenth more trails.
    cdef unsigned int sixteenths = 16 * (weights_to_a_key * MAX_WEIGHT + weight)
    return (sixteenths + forest.tilt * progress) // (16 * <unsigned int>weights_to_a_key)


cdef inline void clear_forest(Forest* forest) noexcept nogil:
    clear_queue(&forest.queue, MAX_WEIGHT)
    forest.labels.count = 1  # label 0 stands for none
    forest.conflicts.count = 0


cdef inline bint make_room(Forest* forest, int count) noexcept nogil:
    return (
        reserve(&forest.labels, count, sizeof(Label))
        and reserve(&forest.conflicts, count, sizeof(Conflict))
        and reserve(&forest.footprints, forest.labels.count + count, sizeof(Footprint))
        and reserve(&forest.queue.links, KEY_COUNT + forest.labels.count + count, sizeof(int32_t))
    )


cdef inline int add_root(Forest* forest, int site, uint32_t mask, int open) noexcept nogil:
    cdef int label = forest.labels.count
    forest.labels.count += 1
    (<Label*>forest.labels.items)[label] = Label(
        NO_LABEL, NO_LABEL, 0, site, NO_LABEL, mask, 0, NO_DIRECTION, open, 0, False
    )
    enqueue(&forest.queue, label, MAX_WEIGHT)
    return label


cdef inline Label* draft_step(
    Forest* forest, Py_ssize_t parent, int direction, int site, int weight
) noexcept nogil:
    """Start to fill in the next label. It does not count until `add_draft`."""
    cdef const Label* walk = <Label*>forest.labels.items + parent
    cdef Label* new = <Label*>forest.labels.items + forest.labels.count
    cdef int jump = walk.jump, depth = walk.depth
    new.jump = jump if depth & (MILESTONE - 1) else <int>parent
    new.parent = parent
    new.depth = depth + 1
    new.site = site
    new.weight = weight
    new.direction = direction
    return new


cdef inline void add_draft(
    Forest* forest, Label* new, Py_ssize_t bond, Py_ssize_t key
) noexcept nogil:
    cdef Py_ssize_t label = forest.labels.count
    forest.labels.count += 1
    new.previous_on_bond = forest.last_on_bond[bond]
    forest.last_on_bond[bond] = label
    enqueue(&forest.queue, label, key)


cdef inline int ancestor_until(const Label* labels, int label, int latest) noexcept nogil:
    """The last label of a walk that was made no later than `latest`, which is not a root."""
    cdef int jump
    while label > latest:
        jump = labels[label].jump
        label = jump if jump >= latest else labels[label].parent
    return label


cdef inline int earlier_use(const Forest* forest, int label, int bond) noexcept nogil:
    """The ancestor of `label` that came by `bond`, if any."""
    cdef const Label* labels = <Label*>forest.labels.items
    cdef int user = forest.last_on_bond[bond]
    # Both lists run from later labels to earlier ones, so one descent serves all users.
    while user != NO_LABEL:
        label = ancestor_until(labels, label, user)
        if label == user:
            break
        user = labels[user].previous_on_bond
    return user


cdef inline void add_conflict(Forest* forest, int first, int last, int direction) noexcept nogil:
    cdef const Label* labels = <Label*>forest.labels.items
    (<Conflict*>forest.conflicts.items)[forest.conflicts.count] = Conflict(
        first, last, direction, labels[last].depth - labels[first].depth + 1
    )
    forest.conflicts.count += 1


cdef inline void copy_sites(
    const Forest* forest, int label, int steps, int32_t* sites
) noexcept nogil:
    """Write the `steps + 1` sites of a walk's last steps, in order."""
    cdef const Label* labels = <Label*>forest.labels.items
    cdef int position
    for position in range(steps, -1, -1):
        sites[position] = labels[label].site
        label = labels[label].parent
