from libc.stdint cimport int32_t, uint8_t

from zwmpi._kernels.grid cimport Grid, Verdict

# The lightest trail known, which meets the criterion but for its weight.
cdef struct Lightest:
    int32_t* sites
    int length
    int weight
    bint proved


cdef class Searcher:
    cdef Grid grid
    cdef int32_t* trail  # the sites of the trail found, with room for one that takes every bond
    cdef int length  # its number of bonds
    cdef bint wants_lightest
    cdef Lightest lightest
    cdef volatile bint stop  # set from another thread; a search then returns INTERRUPTED soon
    cdef uint8_t* checker_marks
    cdef const char* fault

    cdef Verdict search(self) noexcept nogil
    cdef Verdict search_lightest(self, Verdict verdict) noexcept nogil
    cdef Verdict checked_search(self) noexcept nogil
    cdef int load(self, bonds) except -1
    cdef int raise_on_failure(self, Verdict verdict, str sample) except -1


cdef void* allocate(size_t count, size_t item_size) except NULL
