cimport cython

from zwmpi._kernels.directions cimport Records
from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.workspace cimport Workspace


@cython.final
cdef class Scout:
    # Set before `run`: the ceiling falls by 8 in this many rows past the window's, for a trail that
    # has yet to visit the window, and likewise in the rows before it for one that has.
    cdef int reach

    cdef Records* allocation
    cdef Records* records[2]  # by whether the window is still needed
    cdef Verdict verdict

    cdef Verdict run(self, Workspace space) noexcept nogil
    cdef void drop_settled_conflicts(self, Workspace space) noexcept nogil
