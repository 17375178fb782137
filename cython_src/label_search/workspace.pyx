"""What the passes of a label search share, allocated once for all samples of a size."""

from libc.stdint cimport int16_t, int32_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from zwmpi._kernels.grid cimport DOWN, OUT_OF_MEMORY, UNKNOWN, Verdict
from zwmpi._kernels.labels cimport NEEDS_WINDOW, Label, clear_forest, copy_sites, make_room
from zwmpi._kernels.lift cimport lift, reverse_sites
from zwmpi._kernels.links cimport create_links, load_links, step_weight
from zwmpi._kernels.pool cimport reserve
from zwmpi._kernels.queue cimport KEY_COUNT, List
from zwmpi._kernels.searcher cimport Searcher, allocate


cdef class Workspace(Searcher):
    def __init__(self, int size, bint periodic, window):
        cdef size_t bond_count = 2 * size * size
        super().__init__(size, periodic, window)
        create_links(&self.links, &self.grid)
        self.forest.last_on_bond = <int32_t*>allocate(bond_count, sizeof(int32_t))
        self.forest.queue.lists = <List*>allocate(KEY_COUNT, sizeof(List))
        self.forest.queue.highest = KEY_COUNT - 1  # so that the first pass sets up every list
        self.lifted.sites = self.trail
        self.lifted.spare = <int32_t*>allocate(2 * (bond_count + 1), sizeof(int32_t))
        self.lifted.used = <uint8_t*>allocate(bond_count, sizeof(uint8_t))
        self.ceilings = <int16_t*>allocate(size, sizeof(int16_t))
        # Several times what random lattices need; it bounds the time on contrived ones.
        self.label_limit = 8 * bond_count + 50_000

    def __dealloc__(self):
        free(self.links.cells)
        free(self.forest.labels.items)
        free(self.forest.conflicts.items)
        free(self.forest.footprints.items)
        free(self.forest.last_on_bond)
        free(self.forest.queue.lists)
        free(self.forest.queue.links.items)
        free(self.lifted.spare)
        free(self.lifted.used)
        free(self.ends.items)
        free(self.ceilings)

    cdef int target(self) noexcept nogil:
        """The weight that a trail must not exceed to be of use."""
        return self.lightest.weight - 1 if self.minimising else self.goal

    cdef void begin(self, bint minimising) noexcept nogil:
        """Load the bonds. Until a lighter trail is known, the lightest is a straight line."""
        cdef int row, site = self.grid.window_start
        cdef bint carried = minimising and not self.links.negated
        self.minimising, self.out_of_memory = minimising, False
        if carried:
            return
        load_links(&self.links, &self.grid, not minimising)
        self.lightest.length, self.lightest.weight = self.links.size - 1, 0
        for row in range(self.links.size):
            self.lightest.sites[row] = site
            if row < self.links.size - 1:
                self.lightest.weight += step_weight(&self.links, site, DOWN)
            site += self.links.size

    cdef Verdict start_pass(self, bint upward, int tilt) noexcept nogil:
        """Drop the last pass's labels, and make room for a row of new ones."""
        clear_forest(&self.forest)
        self.forest.upward, self.forest.tilt = upward, tilt
        self.forest.starting_row = self.links.size - 1 if upward else 0
        self.ends.count = 0
        memset(self.forest.last_on_bond, 0, 2 * self.links.site_count * sizeof(int32_t))
        return UNKNOWN if make_room(&self.forest, self.links.size) else OUT_OF_MEMORY

    cdef bint note_end(self, int label) noexcept nogil:
        """Add a label of the far row to `ends`; False if it still needs the window."""
        if (<Label*>self.forest.labels.items)[label].mask & NEEDS_WINDOW:
            return False
        if reserve(&self.ends, 1, sizeof(int32_t)):
            (<int32_t*>self.ends.items)[self.ends.count] = label
            self.ends.count += 1
        else:
            self.out_of_memory = True
        return True

    cdef bint reach_end(self, int label) noexcept nogil:
        """A trail has come to the far row. Returns whether that ends the search."""
        return self.note_end(label) and self.take_trail(label)

    cdef bint take_trail(self, int label) noexcept nogil:
        """Keep a trail if it is the lightest so far. Returns whether it lifts to the answer."""
        cdef const Label* end = &(<Label*>self.forest.labels.items)[label]
        if end.weight < self.lightest.weight:
            self.lightest.weight, self.lightest.length = end.weight, end.depth
            copy_sites(&self.forest, label, end.depth, self.lightest.sites)
            if self.forest.upward:
                reverse_sites(self.lightest.sites, end.depth)
        if self.minimising or end.weight > self.goal:
            return False
        copy_sites(&self.forest, label, end.depth, self.trail)
        if self.forest.upward:
            reverse_sites(self.trail, end.depth)
        self.lifted.length = end.depth
        cdef bint done = lift(&self.links, &self.lifted, end.weight - self.goal)
        self.length = self.lifted.length
        return done

    cdef bint lift_lightest(self) noexcept nogil:
        """Try to turn the lightest trail into one of weight 0."""
        if self.lightest.weight > 0:
            return False
        memcpy(self.trail, self.lightest.sites, (self.lightest.length + 1) * sizeof(int32_t))
        self.lifted.length = self.lightest.length
        cdef bint done = lift(&self.links, &self.lifted, self.lightest.weight)
        self.length = self.lifted.length
        return done

    cdef void record_bounds(self, Bound* bounds) noexcept nogil:
        cdef const Label* labels = <Label*>self.forest.labels.items
        cdef int16_t* bound
        cdef int weight, needy
        cdef Py_ssize_t label
        memset(bounds, UNREACHED & 255, self.links.site_count * sizeof(Bound))
        for label in range(1, self.forest.labels.count):
            bound = bounds[labels[label].site]
            weight, needy = labels[label].weight, labels[label].mask & NEEDS_WINDOW
            bound[0] = min(bound[0], weight)
            bound[1] = min(bound[1], weight + needy * 2 * UNREACHED)
