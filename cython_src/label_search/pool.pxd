# Arrays that grow during a search and keep their room for the next sample.

from libc.stdint cimport INT32_MAX
from libc.stdlib cimport realloc

cdef struct Pool:
    void* items
    Py_ssize_t count
    Py_ssize_t capacity


cdef inline bint reserve(Pool* pool, Py_ssize_t extra, size_t item_size) noexcept nogil:
    """Make room for `extra` more items, which may move them all; False if memory runs out."""
    cdef Py_ssize_t needed = pool.count + extra
    cdef void* moved
    if needed <= pool.capacity:
        return True
    if needed > INT32_MAX:  # items refer to each other by 32-bit index
        return False
    needed = min(needed + needed // 2 + 1024, <Py_ssize_t>INT32_MAX)
    moved = realloc(pool.items, needed * item_size)
    if moved == NULL:
        return False
    pool.items = moved
    pool.capacity = needed
    return True
