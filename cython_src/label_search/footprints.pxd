# A quick test that a walk has not been at a site, which spares most searches of its ancestors.
#
# A footprint has a bit for each site of the last rows that the walk has reached. Sites 16 apart in
# a row share a bit, and rows take the slots in turn.

from libc.stdint cimport uint16_t
from libc.string cimport memset

cdef enum:
    FOOTPRINT_ROWS = 15

cdef struct Footprint:
    uint16_t rows[15]
    uint16_t farthest  # the most rows of progress that the walk has made


cdef inline void start_footprint(Footprint* footprint, int site) noexcept nogil:
    memset(footprint, 0, sizeof(Footprint))
    footprint.rows[0] = 1 << (site & 15)


cdef inline bint may_hold(
    const Footprint* footprint, int site, unsigned int progress
) noexcept nogil:
    cdef bint marked = footprint.rows[progress % FOOTPRINT_ROWS] >> (site & 15) & 1
    cdef bint forgotten = progress + FOOTPRINT_ROWS <= footprint.farthest
    return (marked & (progress <= footprint.farthest)) | forgotten


cdef inline void extend_footprint(
    Footprint* new, const Footprint* old, int site, unsigned int progress
) noexcept nogil:
    cdef unsigned int slot = progress % FOOTPRINT_ROWS, farthest = old.farthest
    cdef uint16_t kept = old.rows[slot] & -(progress <= farthest)
    new[0] = old[0]
    new.rows[slot] = kept | 1 << (site & 15)
    new.farthest = max(farthest, progress)
