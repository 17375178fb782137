"""The `fast` engine: one pass over the whole lattice, then passes with memory where it may pay.

After the scout, each round is a series of strict passes in alternate directions. A pass keeps only
labels whose weight, plus the lightest label of the pass before at their site, is within a slack of
zero, so it stays in a corridor round the promising trails. The bonds at which it was refused are
remembered for the next. Effort e is the scout and e - 1 rounds, each wider and longer than the
last, so a higher effort finds all that a lower one does.

The constants below trade the share of trails found against time, on random lattices near the
threshold. They use whole numbers only, so every platform gets the same answers. Changing one
changes results: raise the revisions of `fast` and `exact` with it.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from zwmpi._kernels.grid cimport OUT_OF_MEMORY, UNKNOWN, Verdict
from zwmpi._kernels.label_pass cimport LabelPass
from zwmpi._kernels.labels cimport Conflict, Label, copy_sites
from zwmpi._kernels.links cimport load_links, start_of_edge, step_site, step_weight
from zwmpi._kernels.memory cimport whole_root
from zwmpi._kernels.scout cimport scout
from zwmpi._kernels.searcher cimport allocate
from zwmpi._kernels.workspace cimport Bound, Workspace

# Of round 0; each later round doubles them.
cdef enum:
    RIVALS = 16
    LONGEST_LOOP = 48


cdef inline int floor_for(int size) noexcept nogil:
    """Far above the threshold, this keeps trails short and near enough to zero to be lifted."""
    return -8 - whole_root(4 * size)


cdef inline int scout_ceiling(int rows_done, int rows_left) noexcept nogil:
    """What the rest of a trail may win back, plus what the scout may have missed so far."""
    return 5 + whole_root(17 * rows_left // 10) + rows_done // 25


cdef inline int slack(int round_number, int pass_number, int rows_left, bint cross) noexcept nogil:
    """How much lighter than its bound the rest of a trail may turn out, with more memory."""
    cdef int base = 2
    if pass_number == 0:
        base = 5
    elif pass_number == 1 and cross:
        base = 4  # these bounds come from the first pass that sought the window
    return (
        base + round_number
        + ((2 + round_number) * rows_left + (25 << pass_number)) // (50 << pass_number)
    )


cdef class FastSearcher(Workspace):
    def __init__(self, int size, bint periodic, window, int effort):
        super().__init__(size, periodic, window)
        self.effort = effort
        self.records = <uint64_t*>allocate(size * (size + 2), sizeof(uint64_t))
        self.scout_bounds = <Bound*>allocate(size * size, sizeof(Bound))
        self.bounds = <Bound*>allocate(size * size, sizeof(Bound))
        self.label_pass = LabelPass(size)

    def __dealloc__(self):
        free(self.records)
        free(self.scout_bounds)
        free(self.bounds)

    cdef Verdict search(self) noexcept nogil:
        cdef int size = self.grid.size, row, site, round_number
        cdef Verdict verdict
        load_links(&self.links, &self.grid)
        self.floor = floor_for(size)
        for row in range(size):
            self.ceilings[row] = scout_ceiling(row, size - 1 - row)
        verdict = scout(self, self.records + size)
        if verdict != UNKNOWN or self.effort == 1:
            return verdict

        self.record_bounds(self.scout_bounds)
        # The scout did not seek the window, so its labels from there bound nothing.
        for site in range(size * size):
            self.scout_bounds[site][1] = self.scout_bounds[site][0]
        self.memory.forget()
        for round_number in range(self.effort - 1):
            verdict = self.refine(round_number)
            if verdict != UNKNOWN:
                break
        return verdict

    cdef Verdict refine(self, int round_number) noexcept nogil:
        cdef int size = self.grid.size, number, row, learnt
        cdef Verdict verdict
        self.label_pass.strict = True
        self.label_pass.rivals = RIVALS << round_number
        self.label_pass.bounds = self.scout_bounds
        # Far beyond what random lattices need; it bounds the time on contrived ones.
        self.label_pass.work_limit = <int64_t>size * size * RIVALS << 6 + 2 * round_number
        self.label_pass.byte_limit = INT64_MAX
        self.work = 0

        for number in range(4 + 2 * round_number):
            self.label_pass.upward = number % 2 == 0
            for row in range(size):
                self.ceilings[row] = slack(round_number, number, size - 1 - row, self.links.cross)
            if not self.can_start():
                break
            learnt = self.learn(LONGEST_LOOP << round_number)
            if self.memory.out_of_memory:
                return OUT_OF_MEMORY
            if not learnt and number > 1:
                break
            verdict = self.label_pass.run(self)
            if verdict != UNKNOWN:
                return verdict
            self.record_bounds(self.bounds)
            self.label_pass.bounds = self.bounds
        return UNKNOWN

    cdef bint can_start(self) noexcept nogil:
        """Whether the bounds admit any site of the next pass's first row."""
        cdef int size = self.links.size, site
        cdef int first = start_of_edge(&self.links, self.label_pass.upward)
        for site in range(first, first + size):
            if self.label_pass.bounds[site][self.links.cross] <= self.ceilings[0]:
                return True
        return False

    cdef int learn(self, int longest) noexcept nogil:
        """Remember the negative bonds at which the last pass was refused; count the new ones."""
        cdef const Conflict* conflicts = <Conflict*>self.forest.conflicts.items
        cdef const Label* labels = <Label*>self.forest.labels.items
        cdef int32_t* loop = self.reserve_walk(longest + 1)
        cdef Conflict conflict
        cdef int learnt = 0, index, site
        if loop == NULL:
            return 0
        self.sort_conflicts()
        for index in range(self.forest.conflicts.count):
            conflict = conflicts[index]
            site = labels[conflict.last].site
            if conflict.length > longest:
                break
            if step_weight(&self.links, site, conflict.direction) > 0:
                continue
            copy_sites(&self.forest, conflict.last, conflict.length, loop)
            loop[conflict.length + 1] = step_site(&self.links, site, conflict.direction)
            if self.memory.allows(loop, conflict.length + 1):
                learnt += self.memory.remember(loop, conflict.length + 1)
        self.forest.conflicts.count = 0
        return learnt
