# The labels of one pass: a forest of walks from the starting row, and the queue that orders them.

from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from zwmpi._kernels.footprints cimport Footprint
from zwmpi._kernels.pool cimport Pool, reserve

cdef extern from *:
    int lowest_bit "__builtin_ctz"(unsigned int) noexcept nogil
    int highest_bit "31 - __builtin_clz"(unsigned int) noexcept nogil

cdef enum:
    NO_LABEL = 0
    NO_DIRECTION = 4
    MAX_WEIGHT = 8000  # in size, so that a weight plus a bound fits 16 bits
    KEY_COUNT = 3 * MAX_WEIGHT

# Bit 0 of a mask is no colour: it is set while a walk has yet to visit the window.
cdef enum:
    NEEDS_WINDOW = 1
    LANE_SHIFT = 4

# A walk, as its last step and the label of the walk before it.
cdef struct Label:
    int32_t parent
    int32_t jump  # a farther ancestor, spaced as in Myers's skew-binary lists
    int32_t depth  # the number of steps
    int32_t site
    int32_t next_queued
    int32_t previous_on_bond  # the last label before this one whose last step took the same bond
    uint32_t mask  # NEEDS_WINDOW, and in a strict pass the colours of the bonds that it remembers
    int16_t weight
    uint8_t direction  # of the last step
    # The directions in which no better label can leave this site. A strict pass keeps the label's
    # lane above them.
    uint8_t open

# A refused step: from label `last`, along the bond that its ancestor `first` came by.
cdef struct Conflict:
    int32_t first
    int32_t last
    int32_t direction
    int32_t length

cdef struct Forest:
    Pool labels
    Pool conflicts
    Pool footprints  # by label, in a strict pass
    int32_t* last_on_bond
    # One first-in, first-out list for each key. All lists outside lowest..highest are empty.
    int32_t* heads
    int32_t* tails
    int lowest
    int highest
    int last_row
    bint upward
    int tilt  # in sixteenths of a weight for each row of progress, from 0 to 16


cdef inline int progress_of(const Forest* forest, int row) noexcept nogil:
    """Rows from the one at which the pass started."""
    return forest.last_row - row if forest.upward else row


cdef inline void enqueue(Forest* forest, Label* labels, int label, int progress) noexcept nogil:
    # Lightest first, but tilted so that rows tend to settle in order. Fewer labels then descend
    # from a walk that doubled back, and one pass finds about a tenth more trails.
    cdef int key = MAX_WEIGHT + labels[label].weight + (forest.tilt * progress >> 4)
    cdef int32_t* link = &forest.heads[key]
    if link[0] != NO_LABEL:
        link = &labels[forest.tails[key]].next_queued
    labels[label].next_queued = NO_LABEL
    link[0] = label
    forest.tails[key] = label
    forest.lowest = min(forest.lowest, key)
    forest.highest = max(forest.highest, key)


cdef inline int dequeue(Forest* forest) noexcept nogil:
    cdef int label
    while forest.heads[forest.lowest] == NO_LABEL:
        if forest.lowest >= forest.highest:
            return NO_LABEL
        forest.lowest += 1
    label = forest.heads[forest.lowest]
    forest.heads[forest.lowest] = (<Label*>forest.labels.items)[label].next_queued
    return label


cdef inline void clear_forest(Forest* forest) noexcept nogil:
    cdef int key
    for key in range(forest.lowest, forest.highest + 1):
        forest.heads[key] = NO_LABEL
    forest.lowest = KEY_COUNT - 1
    forest.highest = 0
    forest.labels.count = 1  # label 0 stands for none
    forest.conflicts.count = 0


cdef inline bint make_room(Forest* forest, int count) noexcept nogil:
    return (
        reserve(&forest.labels, count, sizeof(Label))
        and reserve(&forest.conflicts, count, sizeof(Conflict))
        and reserve(&forest.footprints, forest.labels.count + count, sizeof(Footprint))
    )


cdef inline int add_root(Forest* forest, int site, uint32_t mask, int open) noexcept nogil:
    cdef Label* labels = <Label*>forest.labels.items
    cdef int label = forest.labels.count
    forest.labels.count += 1
    labels[label] = Label(NO_LABEL, label, 0, site, NO_LABEL, NO_LABEL, mask, 0, NO_DIRECTION, open)
    enqueue(forest, labels, label, 0)
    return label


cdef inline int add_step(
    Forest* forest, int parent, int direction, int site, int bond, int weight, int progress
) noexcept nogil:
    """Queue a new label. The caller sets `open` and `mask`."""
    cdef Label* labels = <Label*>forest.labels.items
    cdef int label = forest.labels.count
    cdef int depth = labels[parent].depth
    cdef const Label* hop = &labels[labels[parent].jump]
    cdef int farther = hop.jump
    cdef Label* new = &labels[label]
    forest.labels.count += 1
    new.jump = farther if depth + labels[farther].depth == 2 * hop.depth else parent
    new.parent = parent
    new.depth = depth + 1
    new.site = site
    new.weight = weight
    new.direction = direction
    new.previous_on_bond = forest.last_on_bond[bond]
    forest.last_on_bond[bond] = label
    enqueue(forest, labels, label, progress)
    return label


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
