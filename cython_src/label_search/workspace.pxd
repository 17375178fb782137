from libc.stdint cimport int16_t, int64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.labels cimport Forest
from zwmpi._kernels.lift cimport Trail
from zwmpi._kernels.links cimport Links
from zwmpi._kernels.pool cimport Pool
from zwmpi._kernels.searcher cimport Searcher

cdef enum:
    UNREACHED = 0x3F3F  # above any weight, and one byte repeated, for memset

# The lightest label at a site: [0] of all, and [1] of those that have visited the window.
ctypedef int16_t Bound[2]


cdef class Workspace(Searcher):
    cdef Links links
    cdef Forest forest
    cdef Trail lifted
    cdef Pool ends  # the labels of this pass that meet the criterion but for their weight
    cdef bint out_of_memory
    # Whether the search goes on to the lightest trail, rather than stopping at one of weight 0.
    cdef bint minimising
    cdef int goal  # the weight that ends a search: 0, unless the schedule is being tuned
    cdef int floor  # the lowest weight that a label may have
    # For each row, the highest weight plus the bound from the other side, if there is one.
    cdef int16_t* ceilings
    cdef int64_t label_limit

    cdef int target(self) noexcept nogil
    cdef void begin(self, bint minimising) noexcept nogil
    cdef Verdict start_pass(self, bint upward, int tilt) noexcept nogil
    cdef bint note_end(self, int label) noexcept nogil
    cdef bint reach_end(self, int label) noexcept nogil
    cdef bint take_trail(self, int label) noexcept nogil
    cdef bint lift_lightest(self) noexcept nogil
    cdef void record_bounds(self, Bound* bounds) noexcept nogil
