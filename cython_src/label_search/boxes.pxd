cimport cython
from libc.stdint cimport uint32_t

from zwmpi._kernels.labels cimport Conflict, Forest
from zwmpi._kernels.links cimport Links
from zwmpi._kernels.pool cimport Pool

# Rows and columns, ends included. Columns count on past a periodic side.
cdef struct Box:
    int top
    int bottom
    int left
    int right


@cython.final
cdef class Boxes:
    cdef const Links* links
    cdef uint32_t* bond_colours  # those that stand for a bond, by 4 * site + direction
    cdef uint32_t* site_colours  # the bits of its mask that a walk keeps at a site
    cdef uint32_t* allocation
    cdef Pool order
    cdef bint blank

    cdef void forget(self) noexcept nogil
    cdef int learn(self, const Forest* forest, int longest, int margin, int spread) noexcept nogil
    cdef bint remember(
        self, const Forest* forest, Conflict conflict, int margin
    ) noexcept nogil
    cdef uint32_t paint(self, Box box, int margin, uint32_t colour) noexcept nogil
