cimport cython
from libc.stdint cimport uint64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.workspace cimport Workspace


@cython.final
cdef class Scout:
    # Set before `run`: how many rows past the window's a trail may go before it has visited the
    # window, and back after it has.
    cdef int reach

    cdef uint64_t* allocation
    cdef uint64_t* records[2]  # by whether the window is still needed
    cdef Verdict verdict

    cdef Verdict run(self, Workspace space) noexcept nogil
    cdef void drop_settled_conflicts(self, Workspace space) noexcept nogil
