cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.pool cimport Pool
from zwmpi._kernels.workspace cimport Bound, Workspace

# An undominated label, with all that dominance needs in 16 bytes.
cdef struct Entry:
    uint64_t mask
    int32_t label
    int16_t weight
    uint8_t covers  # the directions in which it makes worse labels needless

# A site's entries: a slice of one pool, moved to a slice twice as large when full.
cdef struct Front:
    int32_t start
    int32_t count
    int32_t capacity

cdef struct Step:
    uint64_t mask
    int site
    int bond
    int weight
    int progress
    int open


@cython.final
cdef class LabelPass:
    # Set before `run`.
    cdef bint strict
    cdef bint upward
    cdef const Bound* bounds  # from a pass in the other direction, or NULL
    cdef int rivals  # strict: a step is dropped if this many labels at its site are no heavier
    cdef int64_t work_limit
    cdef int64_t byte_limit

    # Set by `run`.
    cdef bint complete  # False if a limit cut the pass short
    cdef Pool ends  # relaxed: the labels of the walks that meet the criterion at weight <= 0

    cdef Front* fronts
    cdef Pool entries
    cdef Pool masks  # by label

    cdef Verdict run(self, Workspace space) noexcept nogil
    cdef Verdict start(self, Workspace space) noexcept nogil
    cdef inline Verdict expand(self, Workspace space, int label) noexcept nogil
    cdef inline bint plan(
        self, Workspace space, int label, int direction, Step* step
    ) noexcept nogil
    cdef inline int negative_cycle(
        self, Workspace space, int label, int direction, const Step* step
    ) noexcept nogil
    cdef inline bint insert(self, Workspace space, int site, Entry entry) noexcept nogil
    cdef void drop_settled_conflicts(self, Workspace space) noexcept nogil
    cdef inline int64_t bytes_in_use(self, Workspace space) noexcept nogil
