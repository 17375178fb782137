from libc.stdint cimport uint64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.workspace cimport Workspace

cdef Verdict scout(Workspace space, uint64_t* records) noexcept nogil
