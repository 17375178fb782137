"""The `exact` engine: decremental state-space relaxation (Righini and Salani, 2008).

What `fast` does not find goes to relaxed passes, whose walks include every trail.

1. Follow the negative walks from every site. While they meet negative cycles, remember a bond of
   each and pass again. A pass that meets none bounds what any trail can gain from each site.
2. Pass from the top row within those bounds. If no walk spans with weight <= 0, no trail does:
   absent. If one of those that do is a trail, lift it: found.
3. Otherwise remember a bond that each of them repeats, and pass from the other side, dropping
   labels that the last pass shows cannot end at weight <= 0.

If the lightest trail cannot be lifted, or the colours run out, a complete search takes over. To
prove a trail the lightest, the same steps run with one below its weight in place of 0.
"""

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, qsort
from libc.string cimport memset

from zwmpi._kernels.backtrack cimport backtrack
from zwmpi._kernels.fast cimport FastSearcher
from zwmpi._kernels.grid cimport ABSENT, FOUND, OUT_OF_MEMORY, UNKNOWN, Verdict
from zwmpi._kernels.labels cimport Conflict, Label, copy_sites
from zwmpi._kernels.links cimport bond_to, bond_weight
from zwmpi._kernels.memory cimport Memory, create_memory
from zwmpi._kernels.pool cimport Pool, reserve
from zwmpi._kernels.relaxed_pass cimport RelaxedPass
from zwmpi._kernels.searcher cimport allocate

cdef enum:
    TILT = 6
    # Up to this size the complete search is the better use of most of the budget.
    TINY = 6


cdef int shorter_first(const void* left, const void* right) noexcept nogil:
    # A total order, so that every C library sorts alike.
    cdef const Conflict* a = <const Conflict*>left
    cdef const Conflict* b = <const Conflict*>right
    return (a.length - b.length) or (a.last - b.last) or (a.direction - b.direction)


cdef class ExactSearcher(FastSearcher):
    cdef RelaxedPass relaxed
    cdef Memory memory
    cdef int64_t budget
    cdef Pool walk  # sites
    cdef int32_t* cycles_through  # by bond: how many of the last negative cycles use it
    cdef int32_t* last_use  # by bond: 1 + the step of a walk that last took it; 0 between calls

    def __init__(
        self, int size, bint periodic, window, schedule, bint lightest,
        int64_t work, int64_t byte_count,
    ):
        """`schedule` is that of the first try with `fast`; an empty one leaves all to the proof."""
        super().__init__(size, periodic, window, schedule, lightest)
        self.relaxed = RelaxedPass(size)
        self.relaxed.memory = self.memory = create_memory(&self.links)
        self.budget = work
        self.relaxed.work_limit = work // 16 if size <= TINY else work
        self.relaxed.byte_limit = byte_count
        self.cycles_through = <int32_t*>allocate(2 * size * size, sizeof(int32_t))
        self.last_use = <int32_t*>allocate(2 * size * size, sizeof(int32_t))

    def __dealloc__(self):
        free(self.walk.items)
        free(self.cycles_through)
        free(self.last_use)

    def spent(self):
        return self.relaxed.work

    cdef Verdict search(self) noexcept nogil:
        cdef Verdict verdict = FastSearcher.search(self)
        return self.prove() if verdict == UNKNOWN else verdict

    cdef Verdict minimise(self) noexcept nogil:
        cdef Verdict verdict = FastSearcher.minimise(self)
        if verdict == UNKNOWN:
            verdict = self.prove()
        self.lightest.proved = verdict == ABSENT
        return verdict

    cdef Verdict prove(self) noexcept nogil:
        """ABSENT if no trail reaches the target, which falls with each lighter one found."""
        cdef Verdict verdict
        cdef int learnt = 1, index
        cdef bint upward = False, unliftable = False
        cdef const int32_t* ends
        self.memory.forget()
        memset(self.cycles_through, 0, 2 * self.links.site_count * sizeof(int32_t))
        self.relaxed.work = 0
        self.relaxed.bounds = NULL

        while learnt and not unliftable:
            self.relaxed.target = self.target()
            verdict = self.start_pass(upward, 0 if self.relaxed.bounds == NULL else TILT)
            verdict = self.relaxed.run(self) if verdict == UNKNOWN else verdict
            if verdict != UNKNOWN:
                return verdict
            ends = <int32_t*>self.ends.items
            for index in range(self.ends.count):
                if self.is_trail(ends[index]):
                    if self.take_trail(ends[index]):
                        return FOUND
                    unliftable = not (self.minimising or self.forest.conflicts.count)
            if not self.relaxed.complete:
                if self.links.size <= TINY:
                    break
                return UNKNOWN
            if self.forest.conflicts.count:
                learnt = self.bar_cycles()
                continue
            if self.relaxed.bounds == NULL:
                self.bound_by_lightest_walks()
                continue
            if not self.any_end_on_target():
                return ABSENT
            self.record_bounds(self.bounds)
            self.relaxed.bounds = self.bounds
            upward = not upward
            learnt = self.bar_ends()

        if self.memory.out_of_memory:
            return OUT_OF_MEMORY
        return backtrack(self, self.relaxed.bounds, upward, self.budget - self.relaxed.work)

    cdef void bound_by_lightest_walks(self) noexcept nogil:
        """No way on from a site is lighter than the lightest walk to it, or the empty one."""
        cdef int site
        self.record_bounds(self.bounds)
        for site in range(self.links.site_count):
            self.bounds[site][1] = self.bounds[site][0] = min(0, self.bounds[site][0])
        self.relaxed.bounds = self.bounds

    cdef bint any_end_on_target(self) noexcept nogil:
        cdef const Label* labels = <Label*>self.forest.labels.items
        cdef int index
        for index in range(self.ends.count):
            if labels[(<int32_t*>self.ends.items)[index]].weight <= self.target():
                return True
        return False

    cdef int32_t* reserve_walk(self, int steps) noexcept nogil:
        """Scratch room for the sites of a walk, or NULL with `memory.out_of_memory` set."""
        if reserve(&self.walk, steps + 1, sizeof(int32_t)):
            return <int32_t*>self.walk.items
        self.memory.out_of_memory = True
        return NULL

    cdef bint is_trail(self, int label) noexcept nogil:
        cdef const Label* labels = <Label*>self.forest.labels.items
        cdef int walk = label, bond
        cdef bint repeats = False
        while labels[walk].depth and not repeats:
            bond = bond_to(&self.links, labels[walk].site, labels[labels[walk].parent].site)
            repeats = self.last_use[bond]
            self.last_use[bond] = 1
            walk = labels[walk].parent
            self.relaxed.work += 1
        while label != walk:
            bond = bond_to(&self.links, labels[label].site, labels[labels[label].parent].site)
            self.last_use[bond] = 0
            label = labels[label].parent
        return not repeats

    cdef int bar_cycles(self) noexcept nogil:
        """Bar two laps of each negative cycle of the last pass; count the new memories."""
        cdef const Conflict* conflicts = <Conflict*>self.forest.conflicts.items
        cdef int learnt = 0, index, step, length
        cdef int32_t* laps
        memset(self.cycles_through, 0, 2 * self.links.site_count * sizeof(int32_t))
        # Short cycles first: barring them often bars the longer ones too.
        qsort(<void*>conflicts, self.forest.conflicts.count, sizeof(Conflict), shorter_first)
        laps = self.reserve_walk(2 * conflicts[self.forest.conflicts.count - 1].length)
        if laps == NULL:
            return 0
        for index in range(self.forest.conflicts.count):
            length = conflicts[index].length
            copy_sites(&self.forest, conflicts[index].last, length, laps)
            for step in range(length):
                self.cycles_through[bond_to(&self.links, laps[step], laps[step + 1])] += 1
            self.relaxed.work += length
        for index in range(self.forest.conflicts.count):
            length = conflicts[index].length
            copy_sites(&self.forest, conflicts[index].last, length, laps)
            for step in range(1, length + 1):
                laps[length + step] = laps[step]
            learnt += self.bar(laps, 2 * length)
        return learnt

    cdef int bar_ends(self) noexcept nogil:
        """Bar the spanning walks of the last pass; count the new memories."""
        cdef const Label* labels = <Label*>self.forest.labels.items
        cdef const int32_t* ends = <int32_t*>self.ends.items
        cdef int learnt = 0, index, steps
        cdef int32_t* walk
        for index in range(self.ends.count):
            steps = labels[ends[index]].depth
            walk = self.reserve_walk(steps)
            if walk == NULL:
                return 0
            copy_sites(&self.forest, ends[index], steps, walk)
            if labels[ends[index]].weight <= self.target():
                learnt += self.bar(walk, steps)
        return learnt

    cdef bint bar(self, const int32_t* walk, int steps) noexcept nogil:
        """Bar a walk, if it is still allowed, by the repeat that costs least to remember."""
        cdef int step, bond, first, site, best_first = 0, best_steps = 0
        cdef double cost, share, best_cost = 0
        self.relaxed.work += steps
        if not self.memory.allows(walk, steps):
            return False
        for step in range(steps):
            bond = bond_to(&self.links, walk[step], walk[step + 1])
            first = self.last_use[bond] - 1
            self.last_use[bond] = step + 1
            if first < 0:
                continue
            cost = 1
            for site in range(first, step + 2):
                cost += not self.memory.sites[walk[site]].colours & self.memory.bonds[bond].colours
            self.relaxed.work += (step - first) >> 3
            # A bond on many cycles bars more of them, and so as a rule does a negative one.
            share = 1 + self.cycles_through[bond]
            cost *= (4 if bond_weight(&self.links, bond) > 0 else 1) / (share * share)
            if not best_steps or cost < best_cost:
                best_cost, best_first, best_steps = cost, first, step + 1 - first
        for step in range(steps):
            self.last_use[bond_to(&self.links, walk[step], walk[step + 1])] = 0
        return best_steps and self.memory.remember(walk + best_first, best_steps)
