from libc.stdint cimport uint64_t

from zwmpi._kernels.grid cimport Grid

cdef bint is_tie(const Grid* grid, uint64_t* matrix) noexcept nogil
