# The priority queue of the labels that wait to be extended.
#
# A label's priority is a small whole number, its *key*, and low keys go first. So the queue is
# simply one first-in, first-out list for each key, as in Dial's form of Dijkstra's algorithm.

from libc.stdint cimport int32_t

from zwmpi._kernels.pool cimport Pool

cdef enum:
    # Enough for every key that `key_of` in labels.pxd can return.
    KEY_COUNT = 24_000

# A linked list of labels. It is empty when its two fields are equal. A new list holds one dummy
# label with a negative number, already taken, so that adding to it needs no branch.
cdef struct List:
    int32_t last_taken
    int32_t last

cdef struct Queue:
    List* lists  # by key
    Pool following  # by KEY_COUNT + label: the next label in its list
    int key_step  # no label's key differs from its parent's by more than this
    int lowest  # all lists with keys outside lowest..highest are empty
    int highest
    int lowest_used  # the lowest key whose list must be reset for the next pass


cdef inline void clear_queue(Queue* queue, int first_key) noexcept nogil:
    cdef int key
    for key in range(queue.lowest_used, queue.highest + 1):
        queue.lists[key] = List(key - KEY_COUNT, key - KEY_COUNT)
    queue.lowest_used = queue.lowest = queue.highest = first_key


cdef inline void enqueue(Queue* queue, int label, Py_ssize_t key) noexcept nogil:
    """Add a label. It must have the first key, or be a child of a label from the last `take`."""
    (<int32_t*>queue.following.items + <int>KEY_COUNT)[queue.lists[key].last] = label
    queue.lists[key].last = label


cdef inline void admit_key(Queue* queue, int key) noexcept nogil:
    """Widen the range of keys, so that `enqueue` can take any label with this key."""
    queue.lowest, queue.highest = min(queue.lowest, key), max(queue.highest, key)
    queue.lowest_used = min(queue.lowest_used, key)


cdef inline bint is_empty(const Queue* queue) noexcept nogil:
    cdef int key
    for key in range(queue.lowest, queue.highest + 1):
        if queue.lists[key].last_taken != queue.lists[key].last:
            return False
    return True


cdef inline int take(Queue* queue, int32_t* labels, int most, int further_keys) noexcept nogil:
    """Remove up to `most` labels with the lowest key or the next few. Return how many."""
    cdef const int32_t* following = <int32_t*>queue.following.items + <int>KEY_COUNT
    cdef List* lists = queue.lists
    cdef int key = queue.lowest, count = 0, label, last, last_key
    while lists[key].last_taken == lists[key].last:
        if key >= queue.highest:
            return 0
        key += 1
    last_key = min(key + further_keys, queue.highest)
    queue.lowest = max(key - queue.key_step, 0)
    queue.lowest_used = min(queue.lowest_used, queue.lowest)
    while True:
        label, last = lists[key].last_taken, lists[key].last
        while label != last and count < most:
            label = following[label]
            labels[count] = label
            count += 1
        lists[key].last_taken = label
        if count == most or key == last_key:
            queue.highest = max(queue.highest, key + queue.key_step)
            return count
        key += 1
