"""The `exact` engine: decremental state-space relaxation (Righini and Salani, 2008).

What `fast` does not find goes to relaxed passes, whose walks include every trail.

1. While a pass meets negative cycles, remember a bond of each and pass again.
2. A pass that meets none has the lightest walk to every site. If none spans with weight <= 0, no
   trail does: absent. If one of those that do is a trail, lift it: found.
3. Otherwise remember a bond that each of them repeats, and pass from the other side, dropping
   labels that the last pass shows cannot end at weight <= 0.

If the lightest trail cannot be lifted, or the colours run out, a complete search takes over.
"""

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free
from libc.string cimport memset

from zwmpi._kernels.backtrack cimport backtrack
from zwmpi._kernels.fast cimport FastSearcher
from zwmpi._kernels.grid cimport ABSENT, FOUND, OUT_OF_MEMORY, UNKNOWN, Verdict
from zwmpi._kernels.labels cimport MAX_WEIGHT, Conflict, Label, copy_sites
from zwmpi._kernels.links cimport bond_to, bond_weight, load_links
from zwmpi._kernels.searcher cimport allocate


cdef class ExactSearcher(FastSearcher):
    cdef int64_t work_budget
    cdef int64_t byte_budget
    cdef int32_t* cycles_through  # by bond: how many negative cycles have used it
    cdef int32_t* last_use  # by bond: 1 + the step of a walk that last took it; 0 between calls

    def __init__(
        self, int size, bint periodic, window, int64_t work, int64_t byte_count, int effort=3
    ):
        """`effort` is that of the first try with `fast`; tests pass 0 to leave all to the proof."""
        super().__init__(size, periodic, window, effort)
        self.work_budget = work
        self.byte_budget = byte_count
        self.cycles_through = <int32_t*>allocate(2 * size * size, sizeof(int32_t))
        self.last_use = <int32_t*>allocate(2 * size * size, sizeof(int32_t))

    def __dealloc__(self):
        free(self.cycles_through)
        free(self.last_use)

    cdef Verdict search(self) noexcept nogil:
        cdef Verdict verdict = UNKNOWN
        if self.effort:
            verdict = FastSearcher.search(self)
        else:
            load_links(&self.links, &self.grid)
        return self.prove() if verdict == UNKNOWN else verdict

    cdef Verdict prove(self) noexcept nogil:
        cdef Verdict verdict
        cdef int learnt = 1, index
        cdef bint unliftable = False
        cdef const int32_t* ends
        self.memory.forget()  # what the strict passes learnt would only multiply the labels
        self.work = 0
        self.floor = -MAX_WEIGHT
        memset(self.ceilings, 0, self.links.size * sizeof(self.ceilings[0]))
        memset(self.cycles_through, 0, 2 * self.links.site_count * sizeof(int32_t))
        self.label_pass.strict = False
        self.label_pass.upward = False
        self.label_pass.bounds = NULL
        self.label_pass.work_limit = self.work_budget
        self.label_pass.byte_limit = self.byte_budget

        while learnt and not unliftable:
            verdict = self.label_pass.run(self)
            if verdict != UNKNOWN:
                return verdict
            ends = <int32_t*>self.label_pass.ends.items
            for index in range(self.label_pass.ends.count):
                if self.is_trail(ends[index]):
                    if self.finish_trail(ends[index]):
                        return FOUND
                    unliftable = not self.forest.conflicts.count
            if not self.label_pass.complete:
                return UNKNOWN
            if self.forest.conflicts.count:
                learnt = self.bar_cycles()
                continue
            if not self.label_pass.ends.count:
                return ABSENT
            self.record_bounds(self.bounds)
            self.label_pass.bounds = self.bounds
            self.label_pass.upward = not self.label_pass.upward
            learnt = self.bar_ends()

        if self.memory.out_of_memory:
            return OUT_OF_MEMORY
        return backtrack(self, self.label_pass.bounds, self.label_pass.upward, self.work_budget)

    cdef bint is_trail(self, int label) noexcept nogil:
        cdef const Label* labels = <Label*>self.forest.labels.items
        cdef int walk = label, bond
        cdef bint repeats = False
        while labels[walk].depth and not repeats:
            bond = bond_to(&self.links, labels[walk].site, labels[labels[walk].parent].site)
            repeats = self.last_use[bond]
            self.last_use[bond] = 1
            walk = labels[walk].parent
            self.work += 1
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
        self.sort_conflicts()
        laps = self.reserve_walk(2 * conflicts[self.forest.conflicts.count - 1].length)
        if laps == NULL:
            return 0
        for index in range(self.forest.conflicts.count):
            length = conflicts[index].length
            copy_sites(&self.forest, conflicts[index].last, length, laps)
            for step in range(length):
                self.cycles_through[bond_to(&self.links, laps[step], laps[step + 1])] += 1
            self.work += length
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
        cdef const int32_t* ends = <int32_t*>self.label_pass.ends.items
        cdef int learnt = 0, index, steps
        cdef int32_t* walk
        for index in range(self.label_pass.ends.count):
            steps = labels[ends[index]].depth
            walk = self.reserve_walk(steps)
            if walk == NULL:
                return 0
            copy_sites(&self.forest, ends[index], steps, walk)
            learnt += self.bar(walk, steps)
        return learnt

    cdef bint bar(self, const int32_t* walk, int steps) noexcept nogil:
        """Bar a walk, if it is still allowed, by the repeat that costs least to remember."""
        cdef int step, bond, first, site, best_first = 0, best_steps = 0
        cdef double cost, share, best_cost = 0
        self.work += steps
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
            self.work += (step - first) >> 3
            # A bond on many cycles bars more of them, and so as a rule does a negative one.
            share = 1 + self.cycles_through[bond]
            cost *= (4 if bond_weight(&self.links, bond) > 0 else 1) / (share * share)
            if not best_steps or cost < best_cost:
                best_cost, best_first, best_steps = cost, first, step + 1 - first
        for step in range(steps):
            self.last_use[bond_to(&self.links, walk[step], walk[step + 1])] = 0
        return best_steps and self.memory.remember(walk + best_first, best_steps)
