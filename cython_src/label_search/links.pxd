from libc.math cimport sqrt
from libc.stdint cimport uint32_t

from zwmpi._kernels.grid cimport Grid

# The fields of a site's cell. Bits 0 to 3 say in which directions its bond is negative.
cdef enum:
    EXITS_SHIFT = 4  # four bits: the directions in which it has a bond at all
    WRAP_SHIFT = 8  # two bits: 1 in the last column and 2 in the first
    IN_WINDOW = 1 << 10  # set only when the criterion has a window
    ROW_SHIFT = 16

cdef struct Links:
    int size
    int site_count
    bint periodic
    bint cross
    bint negated  # whether these are the negatives of the sample's bonds
    uint32_t* cells
    int offsets[3][4]  # from a site to its neighbour, by wrap and direction


cdef int create_links(Links* links, const Grid* grid) except -1
cdef void load_links(Links* links, const Grid* grid, bint may_negate) noexcept nogil


cdef inline int whole_root(int number) noexcept nogil:
    return <int>sqrt(number)


cdef inline int row_of(const Links* links, int site) noexcept nogil:
    return links.cells[site] >> ROW_SHIFT


cdef inline int start_of_edge(const Links* links, bint upward) noexcept nogil:
    """The first site of the row from which a search in this direction starts."""
    return links.site_count - links.size if upward else 0


cdef inline int exits(const Links* links, int site) noexcept nogil:
    return (links.cells[site] >> EXITS_SHIFT) & 15


cdef inline int step_weight(const Links* links, int site, int direction) noexcept nogil:
    return 1 - 2 * ((links.cells[site] >> direction) & 1)


cdef inline const int* offsets_from(const Links* links, uint32_t cell) noexcept nogil:
    return links.offsets[(cell >> WRAP_SHIFT) & 3]


cdef inline int step_site(const Links* links, int site, int direction) noexcept nogil:
    return site + offsets_from(links, links.cells[site])[direction]


cdef inline int step_bond(int site, int target, int direction) noexcept nogil:
    """Bond 2 * s leads down from site s, and bond 2 * s + 1 to its right."""
    return 2 * (target if direction & 1 else site) + (direction >> 1)


cdef inline int bond_weight(const Links* links, int bond) noexcept nogil:
    return step_weight(links, bond >> 1, 2 * (bond & 1))


cdef inline int direction_to(const Links* links, int site, int target) noexcept nogil:
    cdef int direction = 0
    while step_site(links, site, direction) != target:
        direction += 1
    return direction


cdef inline int bond_to(const Links* links, int site, int target) noexcept nogil:
    return step_bond(site, target, direction_to(links, site, target))
