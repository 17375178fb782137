"""The lattice packed for label search: all that a step needs, in four bytes a site.

Negating every bond keeps the zero-weight trails, so a search for those takes the signs that make
negative bonds the minority. A lattice and its negation then give the same answer.
"""

from libc.stdint cimport int8_t, uint32_t

from zwmpi._kernels.grid cimport DOWN, LEFT, RIGHT, UP, Grid, has_window, in_window, neighbour
from zwmpi._kernels.searcher cimport allocate


cdef int create_links(Links* links, const Grid* grid) except -1:
    """Set up all that does not depend on the bonds. The caller frees `cells`."""
    cdef int size = grid.size, site, direction, wrap, cell
    links.size = size
    links.site_count = size * size
    links.periodic = grid.periodic
    links.cross = has_window(grid)
    links.cells = <uint32_t*>allocate(size * size, sizeof(uint32_t))
    for wrap in range(3):
        links.offsets[wrap][<int>DOWN] = size
        links.offsets[wrap][<int>UP] = -size
        links.offsets[wrap][<int>RIGHT] = 1 - size if wrap == 1 else 1
        links.offsets[wrap][<int>LEFT] = size - 1 if wrap == 2 else -1
    for site in range(size * size):
        wrap = 1 if site % size == size - 1 else 2 if site % size == 0 else 0
        cell = site // size << ROW_SHIFT | wrap << WRAP_SHIFT
        for direction in range(4):
            if neighbour(grid, site, direction) >= 0:
                cell |= 1 << (EXITS_SHIFT + direction)
        if in_window(grid, site):
            cell |= IN_WINDOW
        links.cells[site] = cell
    return 0


cdef void load_links(Links* links, const Grid* grid, bint may_negate) noexcept nogil:
    cdef Py_ssize_t size = grid.size, count = size * size, site, row
    cdef const int8_t* right = grid.bonds
    cdef const int8_t* down = grid.bonds + count
    cdef uint32_t* cells = links.cells
    cdef int total = 0
    cdef int8_t negative

    for site in range(2 * count):
        total += right[site]
    links.negated = may_negate and (total < 0 or (total == 0 and right[0] < 0))
    negative = 1 if links.negated else -1

    # Plain loops over whole planes, which the compiler vectorises.
    for site in range(count):
        cells[site] = (
            (cells[site] & ~15)
            | <uint32_t>(down[site] == negative) << DOWN
            | <uint32_t>(right[site] == negative) << RIGHT
        )
    for site in range(size, count):
        cells[site] |= <uint32_t>(down[site - size] == negative) << UP
    for site in range(1, count):
        cells[site] |= <uint32_t>(right[site - 1] == negative) << LEFT
    for row in range(size):
        site = row * size
        cells[site] &= ~(1 << LEFT)
        cells[site] |= <uint32_t>(right[site + size - 1] == negative) << LEFT
