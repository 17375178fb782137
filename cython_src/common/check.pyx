"""The check that every trail passes before it counts as found.

It works from rows and columns and calls none of the helpers that the searches use, so that a
mistake in those cannot hide here too. Linear in the length of the trail.
"""

from libc.stdint cimport int8_t, int32_t, uint8_t

from zwmpi._kernels.grid cimport Grid


cdef inline int bond_of_step(const Grid* grid, int start, int end) noexcept nogil:
    """The bond that a step takes, or -1 if there is none."""
    cdef int size = grid.size
    cdef int row = start // size, column = start % size
    cdef int next_row = end // size, next_column = end % size
    if column == next_column and (row - next_row == 1 or next_row - row == 1):
        return (size + min(row, next_row)) * size + column
    if row != next_row:
        return -1
    if column - next_column == 1 or next_column - column == 1:
        return row * size + min(column, next_column)
    if grid.periodic and min(column, next_column) == 0 and max(column, next_column) == size - 1:
        return row * size + size - 1
    return -1


cdef const char* trail_fault(
    const Grid* grid, const int32_t* sites, Py_ssize_t length, int claimed_weight, uint8_t* used
) noexcept nogil:
    """What is wrong with the `length + 1` sites as a trail of that weight, or NULL.

    `used` has one byte for each entry of `grid.bonds`, all 0 before and after.
    """
    cdef int size = grid.size, bond, column, weight = 0
    cdef Py_ssize_t step, marked = 0
    cdef bint visits_window = False
    cdef const char* fault = NULL

    for step in range(length + 1):
        if not 0 <= sites[step] < size * size:
            return "it leaves the lattice"
        column = sites[step] % size
        if sites[step] // size == size // 2 and grid.window_start <= column < grid.window_stop:
            visits_window = True

    while marked < length and fault == NULL:
        bond = bond_of_step(grid, sites[marked], sites[marked + 1])
        if bond < 0:
            fault = "a step joins sites that are not neighbours"
        elif used[bond]:
            fault = "it uses a bond twice"
        else:
            used[bond] = 1
            weight += grid.bonds[bond]
            marked += 1
    for step in range(marked):
        used[bond_of_step(grid, sites[step], sites[step + 1])] = 0

    if fault != NULL:
        return fault
    if length < 0 or sites[0] // size != 0 or sites[length] // size != size - 1:
        return "it does not run from the first row to the last"
    if weight != claimed_weight:
        return "its bonds do not sum to its weight"
    if grid.window_start < grid.window_stop and not visits_window:
        return "it misses the window"
    return NULL


def find_fault(const int8_t[:, :, ::1] bonds, bint periodic, window, const int32_t[::1] sites):
    """What is wrong with a non-empty list of site numbers as a trail, or None."""
    window = window or range(0)
    cdef Grid grid = Grid(
        bonds.shape[1], periodic, window.start, window.stop, <int8_t*>&bonds[0, 0, 0]
    )
    cdef uint8_t[::1] used = bytearray(bonds.size)
    cdef const char* fault = trail_fault(&grid, &sites[0], sites.shape[0] - 1, 0, &used[0])
    return None if fault == NULL else fault.decode()
