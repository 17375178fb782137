cimport cython

from zwmpi._kernels.workspace cimport Bound, Workspace


@cython.final
cdef class Shortlist:
    # For a pass downward and one upward: the lightest known way on from each listed site.
    cdef Bound* bounds[2]
    cdef bint empty

    cdef void add_ends(self, Workspace space) noexcept nogil
    cdef void add_trail(self, Workspace space, int end) noexcept nogil
