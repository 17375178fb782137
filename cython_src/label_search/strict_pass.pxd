cimport cython

from zwmpi._kernels.boxes cimport Boxes
from zwmpi._kernels.grid cimport Verdict
from zwmpi._kernels.lanes cimport Front
from zwmpi._kernels.workspace cimport Bound, Workspace


@cython.final
cdef class StrictPass:
    # Set before `run`.
    cdef int gap  # a label this much heavier than another at its site goes, whatever their masks
    cdef int conflict_gap  # likewise for a refused step, to count as a conflict
    cdef Bound* room  # the highest weight at each site, by whether the window is still needed

    cdef Boxes boxes
    cdef Front* fronts
    cdef void* front_allocation
    cdef Bound* room_allocation
    cdef Verdict verdict

    cdef void set_room(self, Workspace space, const Bound* bounds) noexcept nogil
    cdef Verdict run(self, Workspace space) noexcept nogil
