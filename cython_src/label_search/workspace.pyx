"""What the passes of a label search share, allocated once for all samples of a size."""

from libc.stdint cimport int16_t, int32_t, uint8_t
from libc.stdlib cimport free, qsort
from libc.string cimport memset

from zwmpi._kernels.grid cimport OUT_OF_MEMORY, UNKNOWN, Verdict
from zwmpi._kernels.labels cimport KEY_COUNT, Conflict, Label, clear_forest, copy_sites, make_room
from zwmpi._kernels.lift cimport lift
from zwmpi._kernels.links cimport create_links
from zwmpi._kernels.memory cimport create_memory
from zwmpi._kernels.pool cimport reserve
from zwmpi._kernels.searcher cimport Searcher, allocate


cdef int shorter_first(const void* left, const void* right) noexcept nogil:
    # A total order, so that every C library sorts alike.
    cdef const Conflict* a = <const Conflict*>left
    cdef const Conflict* b = <const Conflict*>right
    return (a.length - b.length) or (a.last - b.last) or (a.direction - b.direction)


cdef class Workspace(Searcher):
    def __init__(self, int size, bint periodic, window):
        cdef size_t bond_count = 2 * size * size
        super().__init__(size, periodic, window)
        create_links(&self.links, &self.grid)
        self.memory = create_memory(&self.links)
        self.forest.last_on_bond = <int32_t*>allocate(bond_count, sizeof(int32_t))
        self.forest.heads = <int32_t*>allocate(KEY_COUNT, sizeof(int32_t))
        self.forest.tails = <int32_t*>allocate(KEY_COUNT, sizeof(int32_t))
        self.lifted.sites = self.trail
        self.lifted.spare = <int32_t*>allocate(bond_count + 1, sizeof(int32_t))
        self.lifted.used = <uint8_t*>allocate(bond_count, sizeof(uint8_t))
        self.ceilings = <int16_t*>allocate(size, sizeof(int16_t))

    def __dealloc__(self):
        free(self.links.cells)
        free(self.forest.labels.items)
        free(self.forest.conflicts.items)
        free(self.forest.last_on_bond)
        free(self.forest.heads)
        free(self.forest.tails)
        free(self.lifted.spare)
        free(self.lifted.used)
        free(self.walk.items)
        free(self.ceilings)

    cdef Verdict start_pass(self) noexcept nogil:
        """Drop the last pass's labels, and make room for a row of new ones."""
        clear_forest(&self.forest)
        memset(self.forest.last_on_bond, 0, 2 * self.links.site_count * sizeof(int32_t))
        return UNKNOWN if make_room(&self.forest, self.links.size) else OUT_OF_MEMORY

    cdef bint finish_trail(self, int label) noexcept nogil:
        """Try to turn a spanning trail of weight at most 0 into the answer."""
        cdef const Label* end = &(<Label*>self.forest.labels.items)[label]
        copy_sites(&self.forest, label, end.depth, self.trail)
        if end.site < self.links.size:
            self.reverse_trail(end.depth)
        self.lifted.length = end.depth
        self.work += end.depth
        if not lift(&self.links, &self.lifted, end.weight):
            return False
        self.length = self.lifted.length
        return True

    cdef void reverse_trail(self, int length) noexcept nogil:
        cdef int32_t* sites = self.trail
        cdef int step
        for step in range((length + 1) // 2):
            sites[step], sites[length - step] = sites[length - step], sites[step]

    cdef void record_bounds(self, Bound* bounds) noexcept nogil:
        cdef const Label* labels = <Label*>self.forest.labels.items
        cdef int16_t* bound
        cdef Py_ssize_t label
        memset(bounds, UNREACHED & 255, self.links.site_count * sizeof(Bound))
        for label in range(1, self.forest.labels.count):
            bound = bounds[labels[label].site]
            bound[0] = min(bound[0], labels[label].weight)
            if labels[label].in_window:
                bound[1] = min(bound[1], labels[label].weight)

    cdef void sort_conflicts(self) noexcept nogil:
        """Put short loops first: barring them often bars the longer ones too."""
        qsort(
            self.forest.conflicts.items,
            self.forest.conflicts.count,
            sizeof(Conflict),
            shorter_first,
        )

    cdef int32_t* reserve_walk(self, int steps) noexcept nogil:
        """Scratch room for the sites of a walk, or NULL with `memory.out_of_memory` set."""
        if reserve(&self.walk, steps + 1, sizeof(int32_t)):
            return <int32_t*>self.walk.items
        self.memory.out_of_memory = True
        return NULL
