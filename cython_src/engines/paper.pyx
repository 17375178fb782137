"""The frontier expansion of the appendix of Manouchehri and Shtengel, arXiv:2606.22398.

The answer is that of taking the seeds from left to right, and each seed's states first in, first
out. A state's table does not depend on the states before it, so eight are relaxed together and
then read in order; when a seed has fewer waiting, later seeds fill the spare lanes.
"""

from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

from zwmpi._kernels.grid cimport (
    FOUND, INTERRUPTED, OUT_OF_MEMORY, UNKNOWN, Verdict, bond_between, has_window, in_window,
    neighbour,
)
from zwmpi._kernels.paper_table cimport LANES, Table
from zwmpi._kernels.searcher cimport Searcher, allocate

# The paths of one seed form a tree, with a node for each step.
cdef struct Node:
    int32_t site
    int32_t bond  # to the parent
    int32_t parent  # node 0 is the seed

cdef struct State:
    int32_t node
    int32_t length
    int32_t iteration
    bint visits_window

cdef struct Frontier:
    uint8_t* joined  # for each site, whether it has had a state
    State* states  # those from `head` to `tail` are waiting
    int head
    int tail
    Node* nodes
    Py_ssize_t node_count
    Py_ssize_t node_capacity


cdef class PaperSearcher(Searcher):
    cdef Table table
    cdef int max_iterations, max_length, max_rounds
    cdef Frontier frontiers[LANES]  # the first `active` are in progress, in order of seed
    cdef int active
    cdef uint8_t* in_segment  # for each bond; all 0 between calls of `trace`

    def __init__(
        self, int size, bint periodic, window, order,
        int max_iterations, int max_length, int max_rounds,
    ):
        cdef int slot
        super().__init__(size, periodic, window)
        self.table = Table(size, periodic, order)
        self.max_iterations = max_iterations
        self.max_length = min(max_length, 2 * size * size)
        self.max_rounds = max_rounds
        self.in_segment = <uint8_t*>allocate(2 * size * size, sizeof(uint8_t))
        for slot in range(<int>LANES):
            self.frontiers[slot].joined = <uint8_t*>allocate(size * size, sizeof(uint8_t))
            self.frontiers[slot].states = <State*>allocate(size * size, sizeof(State))
            self.frontiers[slot].nodes = <Node*>allocate(1, sizeof(Node))
            self.frontiers[slot].node_capacity = 1

    def __dealloc__(self):
        cdef int slot
        free(self.in_segment)
        for slot in range(<int>LANES):
            free(self.frontiers[slot].joined)
            free(self.frontiers[slot].states)
            free(self.frontiers[slot].nodes)

    cdef Verdict search(self) noexcept nogil:
        return self.expand_seeds(0, self.grid.size, True)

    def reachable(self, bonds, int start):
        """The ascending numbers of the sites that ever join the frontier of one seed."""
        cdef Verdict verdict
        self.load(bonds)
        with nogil:
            verdict = self.expand_seeds(start, start + 1, False)
        self.raise_on_failure(verdict, "this lattice")
        if verdict == INTERRUPTED:
            raise InterruptedError("the search was interrupted")
        return [site for site in range(bonds[0].size) if self.frontiers[0].joined[site]]

    cdef Verdict expand_seeds(self, int seed, int seed_limit, bint to_span) noexcept nogil:
        cdef Verdict verdict = UNKNOWN, outcome
        cdef int slots[LANES]
        cdef State states[LANES]
        cdef int lanes, lane, slot, end_count
        cdef Frontier* frontier
        self.table.set_weights(self.grid.bonds)
        self.active = 0
        while self.active or seed < seed_limit:
            self.table.clear()
            lanes = slot = 0
            while lanes < LANES and (slot < self.active or seed < seed_limit):
                if slot == self.active:
                    self.open_frontier(seed)
                    seed += 1
                frontier = &self.frontiers[slot]
                slots[lanes], states[lanes] = slot, frontier.states[frontier.head]
                self.load_lane(lanes, frontier, states[lanes].node)
                lanes += 1
                frontier.head += 1
                slot += frontier.head == frontier.tail

            if not self.table.relax(self.max_rounds, &self.stop):
                return INTERRUPTED
            end_count = self.table.list_ends()
            for lane in range(lanes):
                frontier = &self.frontiers[slots[lane]]
                outcome = self.extend(frontier, states[lane], lane, end_count, to_span)
                if outcome == OUT_OF_MEMORY:
                    return outcome
                if outcome == FOUND:
                    # Only an earlier seed can still replace this trail.
                    verdict, self.active, seed = FOUND, slots[lane], seed_limit
                    break
            self.drop_finished_frontiers()
        return verdict

    cdef void open_frontier(self, int seed) noexcept nogil:
        cdef Frontier* frontier = &self.frontiers[self.active]
        self.active += 1
        memset(frontier.joined, 0, self.grid.size * self.grid.size)
        frontier.joined[seed] = True
        frontier.nodes[0] = Node(seed, -1, -1)
        frontier.states[0] = State(0, 0, 0, in_window(&self.grid, seed))
        frontier.head, frontier.tail, frontier.node_count = 0, 1, 1

    cdef void drop_finished_frontiers(self) noexcept nogil:
        cdef int slot, kept = 0
        cdef Frontier frontier
        for slot in range(self.active):
            frontier = self.frontiers[slot]
            if frontier.head < frontier.tail:
                self.frontiers[slot] = self.frontiers[kept]
                self.frontiers[kept] = frontier
                kept += 1
        self.active = kept

    cdef void load_lane(self, int lane, const Frontier* frontier, int node) noexcept nogil:
        self.table.start(lane, frontier.nodes[node].site)
        while node:
            self.table.forbid(lane, frontier.nodes[node].bond)
            node = frontier.nodes[node].parent

    cdef Verdict extend(
        self, Frontier* frontier, State state, int lane, int end_count, bint to_span
    ) noexcept nogil:
        """Accept a state's new extensions in row-major order, until one meets the criterion."""
        cdef int size = self.grid.size, position, site, steps, node
        cdef State longer
        if not reserve(frontier, self.max_length):
            return OUT_OF_MEMORY
        for position in range(end_count):
            site = self.table.ends[position]
            if frontier.joined[site]:
                continue
            steps = self.trace(frontier, state, lane, site)
            if steps == 0:
                continue
            longer = State(
                frontier.node_count, state.length + steps, state.iteration + 1, state.visits_window
            )
            for node in range(longer.node, longer.node + steps):
                longer.visits_window |= in_window(&self.grid, frontier.nodes[node].site)
            frontier.node_count += steps
            frontier.joined[site] = True
            if to_span and site >= size * (size - 1):
                if longer.visits_window or not has_window(&self.grid):
                    self.record_trail(frontier, longer)
                    return FOUND
            if longer.iteration < self.max_iterations:
                frontier.states[frontier.tail] = longer
                frontier.tail += 1
            if not reserve(frontier, self.max_length):
                return OUT_OF_MEMORY
        return UNKNOWN

    cdef int trace(self, Frontier* frontier, State state, int lane, int site) noexcept nogil:
        """Write the walk to (site, 0) after the last node, end first; its length, 0 if rejected."""
        cdef Node* segment = frontier.nodes + frontier.node_count
        cdef int steps = 0, k = 0, step, previous, bond
        cdef int direction = self.table.arrival(lane, site, 0)
        while direction >= 0 and state.length + steps < self.max_length:
            previous = neighbour(&self.grid, site, direction ^ 1)
            bond = bond_between(&self.grid, site, previous)
            if self.in_segment[bond]:
                break
            self.in_segment[bond] = True
            segment[steps] = Node(site, bond, frontier.node_count + steps + 1)
            steps += 1
            site = previous
            k -= self.grid.bonds[bond]
            direction = self.table.arrival(lane, site, k)
        for step in range(steps):
            self.in_segment[segment[step].bond] = False
        if direction >= 0 or steps == 0:
            return 0
        segment[steps - 1].parent = state.node
        return steps

    cdef void record_trail(self, const Frontier* frontier, State state) noexcept nogil:
        cdef int node = state.node, step
        self.length = state.length
        for step in range(state.length, -1, -1):
            self.trail[step] = frontier.nodes[node].site
            node = frontier.nodes[node].parent


cdef bint reserve(Frontier* frontier, int spare) noexcept nogil:
    """Make room for this many more nodes; False if there is no memory."""
    cdef Py_ssize_t needed = frontier.node_count + spare
    cdef void* nodes
    if needed <= frontier.node_capacity:
        return True
    nodes = realloc(frontier.nodes, 2 * needed * sizeof(Node)) if needed < 2**30 else NULL
    if nodes == NULL:
        return False
    frontier.nodes, frontier.node_capacity = <Node*>nodes, 2 * needed
    return True
