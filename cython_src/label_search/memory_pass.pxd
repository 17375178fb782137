cimport cython

from zwmpi._kernels.box_memory cimport BoxMemory
from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.fronts cimport Front
from zwmpi._kernels.reversal cimport Reverser
from zwmpi._kernels.workspace cimport Bound, Workspace


@cython.final
cdef class MemoryPass:
    # These two are set before `run`, in the schedule's units. A label is dropped if another at its
    # site is lighter by `dominance_gap`, whatever their colours. After the pass, a conflict is
    # dropped if its refused step would have been dominated with `conflict_gap` as the gap.
    cdef int dominance_gap
    cdef int conflict_gap
    # By site, the highest weight that a label may have: [1] if it still needs the window, else [0].
    cdef Bound* limits

    cdef BoxMemory memory
    cdef Front* fronts  # by site; all empty between passes
    cdef void* front_allocation
    cdef Bound* limit_allocation
    cdef Reverser reverser  # shared by all the passes
    cdef bint reverses  # whether the coming pass makes reversals; set before `run`
    cdef Verdict verdict

    cdef void set_limits(self, Workspace space, const Bound* bounds) noexcept nogil
    cdef Verdict run(self, Workspace space) noexcept nogil
