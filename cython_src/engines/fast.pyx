"""The `fast` engine: a schedule of strict passes, each guided by those before it.

The scout covers the lattice. A corridor pass runs the other way, and keeps only labels whose weight
plus the last pass's lightest at their site is within a slack of the target. It remembers the bonds
at which the last pass was refused. A shortlist pass keeps to the sites of the lightest trails so
far. A pass is skipped if the lightest trail is too far from the target.

The target is 0, or for the lightest trail one below the lightest so far.
"""

from libc.stdint cimport int32_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from zwmpi._kernels.grid cimport FOUND, OUT_OF_MEMORY, UNKNOWN, Verdict
from zwmpi._kernels.labels cimport MAX_WEIGHT
from zwmpi._kernels.links cimport whole_root
from zwmpi._kernels.scout cimport Scout
from zwmpi._kernels.searcher cimport allocate
from zwmpi._kernels.shortlist cimport Shortlist
from zwmpi._kernels.strict_pass cimport StrictPass
from zwmpi._kernels.workspace cimport Bound, Workspace


cdef inline int depth_below_target(int size) noexcept nogil:
    """Far above the threshold, this keeps trails short and near enough to zero to be lifted."""
    return 8 + whole_root(4 * size)


cdef class FastSearcher(Workspace):
    def __init__(
        self, int size, bint periodic, window, const int32_t[:, ::1] schedule, bint lightest=False
    ):
        if schedule.shape[1] * sizeof(int32_t) != sizeof(Pass):
            raise ValueError("the schedule's columns are not those of a pass")
        super().__init__(size, periodic, window)
        self.wants_lightest = lightest
        self.pass_count = schedule.shape[0]
        self.schedule = <Pass*>allocate(self.pass_count + 1, sizeof(Pass))
        if self.pass_count:
            memcpy(self.schedule, &schedule[0, 0], self.pass_count * sizeof(Pass))
        self.bounds = <Bound*>allocate(size * size, sizeof(Bound))
        self.scout, self.strict, self.shortlist = Scout(size), StrictPass(size), Shortlist(size)
        self.strict.boxes.links = &self.links

    def __dealloc__(self):
        free(self.schedule)
        free(self.bounds)

    def reaches(self, bonds, int weight):
        """For tuning: whether the schedule finds a trail of this weight. The trail is not kept."""
        cdef Verdict verdict
        self.load(bonds)
        with nogil:
            self.goal = weight
            verdict = FastSearcher.search(self)
            self.goal = 0
        return verdict == FOUND

    cdef Verdict search(self) noexcept nogil:
        self.begin(False)
        return self.follow_schedule()

    cdef Verdict search_lightest(self, Verdict verdict) noexcept nogil:
        self.begin(True)
        cdef Verdict failure = self.minimise()
        if <int>failure < 0:
            return failure
        return FOUND if verdict == UNKNOWN and self.lift_lightest() else verdict

    cdef Verdict minimise(self) noexcept nogil:
        self.lightest.proved = False
        return self.follow_schedule()

    cdef Verdict follow_schedule(self) noexcept nogil:
        cdef const Pass* last = NULL
        cdef const Pass* line
        cdef Verdict verdict
        cdef int number, learnt
        self.shortlist.empty = True
        for number in range(self.pass_count):
            line = &self.schedule[number]
            if last != NULL:
                if self.lightest.weight - self.target() > line.gate:
                    continue
                learnt = self.digest(last, line)
                if learnt < 0:
                    return OUT_OF_MEMORY
                if line.kind == last.kind == SHORTLIST and not learnt and not line.forget:
                    continue
            verdict = self.run_pass(line)
            self.work += self.links.site_count // 16
            self.work += self.forest.labels.count * (2 if line.kind == SCOUT else 3) // 2
            if verdict != UNKNOWN or self.out_of_memory:
                return OUT_OF_MEMORY if self.out_of_memory else verdict
            last = line
        return UNKNOWN

    cdef int digest(self, const Pass* last, const Pass* coming) noexcept nogil:
        """Take bounds, trails and memories from the last pass. Returns as `Boxes.learn` does."""
        if last.kind == SCOUT:
            self.scout.drop_settled_conflicts(self)
        if last.kind != SHORTLIST:
            self.record_bounds(self.bounds)
            self.bounds_upward = self.forest.upward
            self.shortlist.add_ends(self)
        if coming.forget or last.kind == SCOUT:
            self.strict.boxes.forget()
        return self.strict.boxes.learn(&self.forest, coming.longest, coming.margin, coming.spread)

    cdef Verdict run_pass(self, const Pass* line) noexcept nogil:
        cdef int size = self.links.size, target = self.target(), row, left
        cdef bint upward = line.kind != SCOUT and not (
            self.forest.upward if line.kind == SHORTLIST else self.bounds_upward
        )
        if self.start_pass(upward, min(max(line.tilt, 0), 16)) != UNKNOWN:
            return OUT_OF_MEMORY
        self.floor = max(min(target, 0) - depth_below_target(size), 1 - MAX_WEIGHT)
        if self.minimising and (line.kind == SCOUT or line.kind == OPEN):
            target = max(target, 0)  # without a bound, the ceiling must admit the start
        for row in range(size):
            left = row if upward else size - 1 - row
            self.ceilings[row] = (
                target + line.slack + (line.slope * left + 100) // 200
                + whole_root(line.root * left // 10)
            )
        if line.kind == SCOUT:
            self.scout.reach = line.margin
            return self.scout.run(self)
        self.strict.gap = line.gap
        # In a corridor, memory is worth its cost only where the lightest step was refused.
        self.strict.conflict_gap = line.gap if line.kind == SHORTLIST else 0
        if line.kind == SHORTLIST:
            self.strict.set_room(self, self.shortlist.bounds[upward])
        else:
            self.strict.set_room(self, self.bounds if line.kind == CORRIDOR else NULL)
        return self.strict.run(self)
