from libc.stdint cimport int32_t, int64_t

from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.scout cimport Scout
from zwmpi._kernels.shortlist cimport Shortlist
from zwmpi._kernels.strict_pass cimport StrictPass
from zwmpi._kernels.workspace cimport Bound, Workspace

cdef enum Kind:
    SCOUT = 0
    OPEN = 1
    CORRIDOR = 2
    SHORTLIST = 3

# One line of a schedule. zwmpi/_engines/schedule.py explains the fields.
cdef struct Pass:
    int32_t kind
    int32_t gate
    int32_t slack
    int32_t slope
    int32_t root
    int32_t tilt
    int32_t gap
    int32_t forget
    int32_t longest
    int32_t margin
    int32_t spread


cdef class FastSearcher(Workspace):
    cdef Pass* schedule
    cdef int pass_count
    cdef Scout scout
    cdef StrictPass strict
    cdef Shortlist shortlist
    cdef Bound* bounds  # from the last pass that was not kept to the shortlist
    cdef bint bounds_upward
    cdef readonly int64_t work  # of all searches so far, in the cost of one of the scout's labels

    cdef Verdict follow_schedule(self) noexcept nogil
    cdef int digest(self, const Pass* last, const Pass* coming) noexcept nogil
    cdef Verdict run_pass(self, const Pass* line) noexcept nogil
    cdef Verdict minimise(self) noexcept nogil
