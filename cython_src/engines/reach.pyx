"""The exact set of sites that zero-weight trails join to one site, by depth-first search.

The search deepens step by step, so that short trails strike off most sites early, and abandons a
trail that cannot end at weight zero on a site still wanted. For that bound, share each bond's
weight between its two ends: passing through a site then weighs +1 between two positive bonds, -1
between two negative ones, and otherwise 0. The first kind are bounded below by a shortest path, and
the second above by the pairs of unused negative bonds that meet. The worst case is exponential.
"""

from libc.stdint cimport int8_t, int64_t

from zwmpi._kernels.grid cimport bond_between, neighbour
from zwmpi._kernels.searcher cimport Searcher

cdef enum:
    MAX_SITES = 32 * 32
    FAR = 1 << 20

# A bond, taken away from a site.
cdef struct Move:
    int target  # -1 if there is no bond
    int bond
    int weight
    # The least that finishing on a wanted site can cost after this move: 2 for each pass between
    # positive bonds, and 2 if the last bond is positive.
    int cost
    int steps  # the fewest further steps to a wanted site


cdef class ReachSearcher(Searcher):
    cdef int sites
    cdef Move moves[4 * MAX_SITES]
    cdef bint wanted[MAX_SITES]  # not reached yet, and not ruled out by parity
    cdef bint reached[MAX_SITES]
    cdef bint used[2 * MAX_SITES]
    cdef int free_negatives[MAX_SITES]
    cdef int pairs  # the sum of free_negatives // 2
    cdef bint cut_short  # whether the limit on length stopped any trail
    cdef int64_t budget, steps_left

    def __init__(self, int size, bint periodic, int64_t budget):
        if size * size > MAX_SITES:
            raise ValueError(f"L = {size} is too large for a complete search")
        super().__init__(size, periodic, None)
        self.sites, self.budget = size * size, budget

    def reachable(self, bonds, int start):
        """The ascending numbers of the sites, `start` among them; None if the budget ran out."""
        cdef int limit = 2
        self.load(bonds)
        with nogil:
            self.prepare(start)
            while self.cut_short and self.steps_left >= 0:
                self.cut_short = False
                self.explore(start, 0, limit)
                limit += 2 + limit // 16 * 2
        if self.stop:
            raise InterruptedError("the search was interrupted")
        if self.steps_left < 0:
            return None
        return [site for site in range(self.sites) if self.reached[site]]

    cdef void prepare(self, int start) noexcept nogil:
        cdef int size = self.grid.size, site, direction, bond, total = 0, apart
        cdef const int8_t* bonds = self.grid.bonds
        cdef Move* move
        for bond in range(2 * self.sites):
            total += bonds[bond]
        self.pairs, self.steps_left, self.cut_short = 0, self.budget, True
        for site in range(self.sites):
            # A trail of weight zero has even length, which fixes the colour of its end unless an
            # odd number of columns wraps round.
            apart = site // size + site % size + start // size + start % size
            self.wanted[site] = apart % 2 == 0 or (self.grid.periodic and size % 2 == 1)
            self.reached[site] = False
            self.free_negatives[site] = 0
            for direction in range(4):
                move = &self.moves[4 * site + direction]
                move.target = neighbour(&self.grid, site, direction)
                if move.target >= 0:
                    move.bond = bond_between(&self.grid, site, move.target)
                    # The bound is at its best when the rarer sign is the negative one.
                    move.weight = bonds[move.bond] if total >= 0 else -bonds[move.bond]
                    self.free_negatives[site] += move.weight < 0
            self.pairs += self.free_negatives[site] // 2
        self.reach(start)

    cdef void reach(self, int site) noexcept nogil:
        """Strike off a site, and recompute every move's bounds by Bellman-Ford."""
        cdef int index, direction, cost
        cdef bint changed = True
        cdef Move* move
        cdef const Move* after
        self.wanted[site], self.reached[site] = False, True
        for index in range(4 * self.sites):
            move = &self.moves[index]
            move.cost = move.steps = FAR
            if move.target >= 0 and self.wanted[move.target]:
                move.cost, move.steps = move.weight + 1, 0
        while changed:
            changed = False
            for index in range(4 * self.sites):
                move = &self.moves[index]
                for direction in range(4 if move.target >= 0 else 0):
                    after = &self.moves[4 * move.target + direction]
                    if after.target < 0 or after.bond == move.bond:
                        continue
                    cost = after.cost + max(0, move.weight + after.weight)
                    if cost < move.cost or after.steps + 1 < move.steps:
                        move.cost = min(move.cost, cost)
                        move.steps = min(move.steps, after.steps + 1)
                        changed = True

    cdef void explore(self, int site, int weight, int room) noexcept nogil:
        """Try every way to extend, by at most `room` steps, a trail that ends at `site`."""
        cdef int direction, after, gain
        cdef const Move* move
        if weight == 0 and self.wanted[site]:
            self.reach(site)
        self.steps_left = -1 if self.stop else self.steps_left - 1
        for direction in range(4):
            move = &self.moves[4 * site + direction]
            if move.target < 0 or self.used[move.bond] or self.steps_left < 0:
                continue
            after = weight + move.weight
            self.take(site, move, 1)
            gain = self.pairs + (move.weight < 0 and self.free_negatives[move.target] % 2 == 1)
            if 2 * (after - gain) - move.weight - 1 + move.cost <= 0:
                if max(after, -after, move.steps) < room:
                    self.explore(move.target, after, room - 1)
                else:
                    self.cut_short = True
            self.take(site, move, -1)

    cdef void take(self, int site, const Move* move, int change) noexcept nogil:
        """Mark a bond as used (`change` = 1) or as free again (-1)."""
        self.used[move.bond] = change > 0
        if move.weight < 0:
            self.pairs -= self.free_negatives[site] // 2 + self.free_negatives[move.target] // 2
            self.free_negatives[site] -= change
            self.free_negatives[move.target] -= change
            self.pairs += self.free_negatives[site] // 2 + self.free_negatives[move.target] // 2
