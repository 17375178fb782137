cimport cython
from libc.stdint cimport int32_t, int64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.memory cimport Memory
from zwmpi._kernels.pool cimport Pool
from zwmpi._kernels.workspace cimport Bound, Workspace

# A site's undominated labels: a slice of the pool of groups, moved to one twice as large when full.
cdef struct Slice:
    int32_t start
    int32_t count  # of labels
    int32_t capacity  # in groups


@cython.final
cdef class RelaxedPass:
    # Set before `run`. With no bounds, the pass follows the negative walks from every site.
    cdef const Bound* bounds
    cdef int target
    cdef int64_t work_limit
    cdef int64_t byte_limit

    cdef bint complete  # set by `run`: False if a limit cut the pass short
    cdef int64_t work  # counts on from pass to pass

    cdef Memory memory
    cdef Slice* slices
    cdef Pool groups
    cdef Pool masks  # by label
    cdef Verdict verdict

    cdef Verdict run(self, Workspace space) noexcept nogil
