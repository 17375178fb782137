from libc.stdint cimport int64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.workspace cimport Bound, Workspace

cdef Verdict backtrack(
    Workspace space, const Bound* bounds, bint upward, int64_t work
) noexcept nogil
