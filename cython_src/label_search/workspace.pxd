from libc.stdint cimport int16_t, int32_t, int64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.labels cimport Forest
from zwmpi._kernels.lift cimport Trail
from zwmpi._kernels.links cimport Links
from zwmpi._kernels.memory cimport Memory
from zwmpi._kernels.pool cimport Pool
from zwmpi._kernels.searcher cimport Searcher

cdef enum:
    UNREACHED = 0x3F3F  # above any weight, and one byte repeated, for memset

# The lightest label at a site: [0] of all, and [1] of those that have visited the window.
ctypedef int16_t Bound[2]


cdef class Workspace(Searcher):
    cdef Links links
    cdef Forest forest
    cdef Memory memory
    cdef Trail lifted
    cdef Pool walk  # sites
    cdef int floor  # the lowest weight that a label may have
    # The highest weight, plus the bound from the other side if there is one, by rows of progress.
    cdef int16_t* ceilings
    cdef int64_t work

    cdef Verdict start_pass(self) noexcept nogil
    cdef bint finish_trail(self, int label) noexcept nogil
    cdef void reverse_trail(self, int length) noexcept nogil
    cdef void record_bounds(self, Bound* bounds) noexcept nogil
    cdef void sort_conflicts(self) noexcept nogil
    cdef int32_t* reserve_walk(self, int steps) noexcept nogil
