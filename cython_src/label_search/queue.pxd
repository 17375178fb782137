# The labels that wait to be expanded: one first-in, first-out list for each key.

from libc.stdint cimport int32_t

from zwmpi._kernels.pool cimport Pool

cdef enum:
    KEY_COUNT = 24_000
    # No label's key differs from its parent's by more.
    KEY_STEP = 2

# A list starts with a link of its own, so that adding to it needs no branch.
cdef struct List:
    int32_t last_taken
    int32_t last

cdef struct Queue:
    List* lists
    Pool links  # the label after each list's start, and then that after each label
    int lowest  # all lists outside lowest..highest are empty
    int highest
    int lowest_used


cdef inline void clear_queue(Queue* queue, int first_key) noexcept nogil:
    cdef int key
    for key in range(queue.lowest_used, queue.highest + 1):
        queue.lists[key] = List(key - KEY_COUNT, key - KEY_COUNT)
    queue.lowest_used = queue.lowest = queue.highest = first_key


cdef inline void enqueue(Queue* queue, int label, Py_ssize_t key) noexcept nogil:
    """`key` is the first key, or that of a child of a label from the last `take`."""
    (<int32_t*>queue.links.items + <int>KEY_COUNT)[queue.lists[key].last] = label
    queue.lists[key].last = label


cdef inline int take(Queue* queue, int32_t* labels, int most, int further_keys) noexcept nogil:
    """Take labels of the lowest key and of the next few; return how many."""
    cdef const int32_t* following = <int32_t*>queue.links.items + <int>KEY_COUNT
    cdef List* lists = queue.lists
    cdef int key = queue.lowest, count = 0, label, last, last_key
    while lists[key].last_taken == lists[key].last:
        if key >= queue.highest:
            return 0
        key += 1
    last_key = min(key + further_keys, queue.highest)
    queue.lowest = max(key - <int>KEY_STEP, 0)
    queue.lowest_used = min(queue.lowest_used, queue.lowest)
    while True:
        label, last = lists[key].last_taken, lists[key].last
        while label != last and count < most:
            label = following[label]
            labels[count] = label
            count += 1
        lists[key].last_taken = label
        if count == most or key == last_key:
            queue.highest = max(queue.highest, key + <int>KEY_STEP)
            return count
        key += 1
