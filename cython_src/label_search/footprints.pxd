# A quick test that a walk has not been at a site, which spares most searches of its ancestors.
#
# A footprint has a bit for each site of the 16 rows up to the farthest that the walk has reached.
# Sites 16 apart in a row share a bit, and rows take the slots in turn.

from libc.stdint cimport uint16_t
from libc.string cimport memset

cdef struct Footprint:
    uint16_t rows[16]


cdef inline void start_footprint(Footprint* footprint, int site) noexcept nogil:
    memset(footprint, 0, sizeof(Footprint))
    footprint.rows[0] = 1 << (site & 15)


cdef inline bint extend_footprint(
    Footprint* new, const Footprint* old, int farthest, int progress, int site
) noexcept nogil:
    """Returns whether the walk may have been at this site before."""
    cdef unsigned int marks = old.rows[progress & 15] & -(progress <= farthest)
    cdef unsigned int extended = marks | 1 << (site & 15)
    new[0] = old[0]
    new.rows[progress & 15] = extended
    return (extended == marks) | (farthest - progress >= 16)
