from libc.stdint cimport uint64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.label_pass cimport LabelPass
from zwmpi._kernels.workspace cimport Bound, Workspace


cdef class FastSearcher(Workspace):
    cdef int effort
    cdef uint64_t* records  # the scout's, with a row of padding at each end
    cdef Bound* scout_bounds
    cdef Bound* bounds  # from the last pass with memory
    cdef LabelPass label_pass

    cdef Verdict refine(self, int round_number) noexcept nogil
    cdef bint can_start(self) noexcept nogil
    cdef int learn(self, int longest) noexcept nogil
