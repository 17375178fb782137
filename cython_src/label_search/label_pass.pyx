"""One pass of label search with memory, from one open edge of the lattice towards the other.

A label dominates another at its site, in the directions that it may take, if it is no heavier and
its mask is a subset. The two kinds of pass differ in the steps that they refuse and note:

- A strict pass refuses any bond that the walk has used, so every label is a trail. A trail can be
  lost when the label that dominates it is refused later.
- A relaxed pass refuses only a step that closes a negative cycle. If it completes and refuses none,
  then for each start of a trail that the bounds admit there is a label that dominates it.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from zwmpi._kernels.grid cimport FOUND, INTERRUPTED, OUT_OF_MEMORY, UNKNOWN, Verdict, descent
from zwmpi._kernels.labels cimport (
    MAX_WEIGHT,
    NO_LABEL,
    Conflict,
    Label,
    add_conflict,
    add_root,
    add_step,
    ancestor_until,
    dequeue,
    earlier_use,
    lowest_bit,
    make_room,
)
from zwmpi._kernels.links cimport (
    IN_WINDOW,
    Links,
    exits,
    start_of_edge,
    step_bond,
    step_site,
    step_weight,
)
from zwmpi._kernels.memory cimport NEEDS_WINDOW, BondMemory, Claim, mask_after
from zwmpi._kernels.pool cimport reserve
from zwmpi._kernels.searcher cimport allocate
from zwmpi._kernels.workspace cimport Workspace

cdef enum:
    STOP_HERE = 1 << 4  # a fifth direction, which sites of the far row have


@cython.final
cdef class LabelPass:
    def __init__(self, int size):
        self.fronts = <Front*>allocate(size * size, sizeof(Front))

    def __dealloc__(self):
        free(self.fronts)
        free(self.entries.items)
        free(self.masks.items)
        free(self.ends.items)

    cdef Verdict run(self, Workspace space) noexcept nogil:
        """FOUND if a strict pass finds the answer; UNKNOWN when a pass ends without one."""
        cdef Verdict verdict = self.start(space)
        cdef const Label* walk
        cdef int label
        self.complete = False
        while verdict == UNKNOWN:
            label = dequeue(&space.forest)
            if label == NO_LABEL:
                self.complete = True
                break
            walk = &(<Label*>space.forest.labels.items)[label]
            if not walk.open:
                continue
            if space.stop:
                return INTERRUPTED
            if space.work > self.work_limit or self.bytes_in_use(space) > self.byte_limit:
                break
            if not -MAX_WEIGHT < walk.weight < MAX_WEIGHT:
                break
            if walk.open & STOP_HERE and walk.weight <= 0 and walk.in_window:
                if self.strict:
                    if space.finish_trail(label):
                        return FOUND
                elif reserve(&self.ends, 1, sizeof(int32_t)):
                    (<int32_t*>self.ends.items)[self.ends.count] = label
                    self.ends.count += 1
                else:
                    return OUT_OF_MEMORY
            verdict = self.expand(space, label)
        if self.strict and verdict == UNKNOWN:
            self.drop_settled_conflicts(space)
        return verdict

    cdef Verdict start(self, Workspace space) noexcept nogil:
        cdef const Links* links = &space.links
        cdef int first = start_of_edge(links, self.upward), site, label
        cdef uint64_t mask = NEEDS_WINDOW if links.cross else 0
        self.entries.count = self.ends.count = self.masks.count = 0
        memset(self.fronts, 0, links.site_count * sizeof(Front))
        space.work += links.site_count // 4
        if space.start_pass() != UNKNOWN:
            return OUT_OF_MEMORY
        if not reserve(&self.masks, links.size + 1, sizeof(uint64_t)):
            return OUT_OF_MEMORY
        for site in range(first, first + links.size):
            if self.bounds == NULL or self.bounds[site][mask] <= space.ceilings[0]:
                label = add_root(&space.forest, site, exits(links, site))
                (<Label*>space.forest.labels.items)[label].in_window = not mask
                if not self.insert(space, site, Entry(mask, label, 0, exits(links, site))):
                    return OUT_OF_MEMORY
        return UNKNOWN

    cdef inline Verdict expand(self, Workspace space, int label) noexcept nogil:
        cdef Label* labels
        cdef Step step
        cdef int steps, direction, earlier, new, covers
        self.masks.count = space.forest.labels.count
        if not (make_room(&space.forest, 4) and reserve(&self.masks, 4, sizeof(uint64_t))):
            return OUT_OF_MEMORY
        labels = <Label*>space.forest.labels.items
        steps = labels[label].open & 15
        while steps:
            direction = lowest_bit(steps)
            steps &= steps - 1
            if not self.plan(space, label, direction, &step):
                continue
            if self.strict:
                earlier = earlier_use(&space.forest, label, step.bond)
            else:
                earlier = self.negative_cycle(space, label, direction, &step)
            if earlier != NO_LABEL:
                add_conflict(&space.forest, earlier, label, direction)
                continue

            new = add_step(
                &space.forest, label, direction, step.site, step.bond, step.weight, step.progress
            )
            labels[new].open = covers = step.open
            labels[new].in_window = not step.mask & NEEDS_WINDOW
            if self.strict and step.weight > labels[label].weight:
                # Going back over a positive bond seldom helps, which is no ground for a proof.
                covers |= 1 << (direction ^ 1)
            if not self.insert(space, step.site, Entry(step.mask, new, step.weight, covers)):
                return OUT_OF_MEMORY
        return UNKNOWN

    cdef inline bint plan(
        self, Workspace space, int label, int direction, Step* step
    ) noexcept nogil:
        """Work out a step; False if it is barred, beyond the bounds or dominated."""
        cdef const Links* links = &space.links
        cdef const Label* walk = &(<Label*>space.forest.labels.items)[label]
        cdef uint64_t mask = (<uint64_t*>self.masks.items)[label]
        cdef int site = step_site(links, walk.site, direction)
        cdef int weight = walk.weight + step_weight(links, walk.site, direction)
        cdef int progress = walk.progress + (-1 if self.upward else 1) * descent(direction)
        cdef int bond = step_bond(walk.site, site, direction), open, index, rivals = 0
        cdef const BondMemory* memory = &space.memory.bonds[bond]
        cdef const Entry* entries
        cdef Front front
        cdef bint lighter

        space.work += 1
        if mask & memory.colours or weight < space.floor:
            return False
        mask = mask_after(memory, mask)
        if links.cells[site] & IN_WINDOW:
            mask &= ~<uint64_t>NEEDS_WINDOW
        if self.bounds != NULL:
            if weight + self.bounds[site][mask & NEEDS_WINDOW] > space.ceilings[progress]:
                return False

        open = exits(links, site) & ~(1 << (direction ^ 1))
        if progress == links.size - 1:
            open |= STOP_HERE
        front = self.fronts[site]
        entries = <Entry*>self.entries.items + front.start
        space.work += front.count >> 3
        for index in range(front.count):
            lighter = entries[index].weight <= weight
            rivals += lighter & (entries[index].mask & ~mask & NEEDS_WINDOW == 0)
            open &= ~(entries[index].covers & -(lighter & (entries[index].mask & ~mask == 0)))
            if not open:
                return False
        step[0] = Step(mask, site, bond, weight, progress, open)
        return not self.strict or rivals < self.rivals

    cdef inline int negative_cycle(
        self, Workspace space, int label, int direction, const Step* step
    ) noexcept nogil:
        """An ancestor that took the same step and that this step would dominate, if one is seen.

        A cycle that is missed is only gone round again, so the whole walk is seldom read.
        """
        cdef const Label* labels = <Label*>space.forest.labels.items
        cdef const uint64_t* masks = <uint64_t*>self.masks.items
        cdef Front front = self.fronts[step.site]
        cdef const Entry* entries = <Entry*>self.entries.items + front.start
        cdef int index, other
        for index in range(front.count):
            if step.weight < entries[index].weight and not step.mask & ~entries[index].mask:
                other = entries[index].label
                if labels[other].direction == direction:
                    if ancestor_until(labels, label, other) == other:
                        return other
        if labels[label].depth % 8 or step.weight >= min(0, labels[label].weight):
            return NO_LABEL
        other = label
        space.work += labels[label].depth >> 3
        while other != NO_LABEL:
            if labels[other].site == step.site and labels[other].direction == direction:
                if step.weight < labels[other].weight and not step.mask & ~masks[other]:
                    break
            other = labels[other].parent
        return other

    cdef inline bint insert(self, Workspace space, int site, Entry entry) noexcept nogil:
        """Add an entry to a site's front, and take from others the directions that it covers."""
        cdef Label* labels = <Label*>space.forest.labels.items
        cdef Front* front = &self.fronts[site]
        cdef Entry* entries = <Entry*>self.entries.items + front.start
        cdef int index = 0
        space.work += 2 + (front.count >> 2)
        while index < front.count:
            if (entry.weight <= entries[index].weight) & (entry.mask & ~entries[index].mask == 0):
                entries[index].covers &= ~entry.covers
                labels[entries[index].label].open &= ~entry.covers
                if not entries[index].covers:
                    front.count -= 1
                    entries[index] = entries[front.count]
                    continue
            index += 1

        if front.count == front.capacity:
            front.capacity = max(2, 2 * front.capacity)
            if not reserve(&self.entries, front.capacity, sizeof(Entry)):
                return False
            entries = <Entry*>self.entries.items + self.entries.count
            memcpy(entries, <Entry*>self.entries.items + front.start, front.count * sizeof(Entry))
            front.start = self.entries.count
            self.entries.count += front.capacity
        entries[front.count] = entry
        front.count += 1
        (<uint64_t*>self.masks.items)[entry.label] = entry.mask
        return True

    cdef void drop_settled_conflicts(self, Workspace space) noexcept nogil:
        """Keep the conflicts whose step would still be undominated."""
        cdef Conflict* conflicts = <Conflict*>space.forest.conflicts.items
        cdef const Label* labels = <Label*>space.forest.labels.items
        cdef Conflict conflict
        cdef Step step
        cdef Py_ssize_t index, kept = 0
        for index in range(space.forest.conflicts.count):
            conflict = conflicts[kept] = conflicts[index]
            if labels[conflict.last].open >> conflict.direction & 1:
                kept += self.plan(space, conflict.last, conflict.direction, &step)
        space.forest.conflicts.count = kept

    cdef inline int64_t bytes_in_use(self, Workspace space) noexcept nogil:
        # From counts, not capacities, which earlier samples would affect.
        return (
            space.forest.labels.count * (sizeof(Label) + sizeof(uint64_t))
            + space.forest.conflicts.count * sizeof(Conflict)
            + space.memory.claims.count * sizeof(Claim)
            + self.entries.count * sizeof(Entry)
        )
