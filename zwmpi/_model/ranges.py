"""Sets of sample indices, stored as ranges so that millions of indices take little memory."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator


class RangeSet:
    """A set of whole numbers. Iterating gives its ranges in order, and `len` counts its numbers.

    Ranges that overlap or touch are joined into one.

    >>> indices = RangeSet([range(5, 9), range(0, 3), range(2, 5)])
    >>> indices.remove(range(4, 6))
    >>> list(indices), len(indices)
    ([range(0, 4), range(6, 9)], 7)
    """

    def __init__(self, ranges: Iterable[range] = ()) -> None:
        # The start and the stop of each range in turn, in strictly ascending order.
        self._edges: list[int] = []
        for indices in ranges:
            self.add(indices)

    def add(self, indices: range) -> None:
        self._assign(indices, member=True)

    def remove(self, indices: range) -> None:
        self._assign(indices, member=False)

    def within(self, indices: range) -> list[range]:
        """Return the parts of `indices` that are in the set."""
        if not indices:
            return []
        low = bisect_right(self._edges, indices.start)
        high = bisect_left(self._edges, indices.stop)
        # An end of `indices` is an edge of the result only if it lies inside a range.
        edges = [indices.start] * (low % 2) + self._edges[low:high] + [indices.stop] * (high % 2)
        return list(map(range, edges[::2], edges[1::2]))

    def _assign(self, indices: range, *, member: bool) -> None:
        """Put all these indices into the set, or take them all out of it."""
        if not indices:
            return
        low = bisect_left(self._edges, indices.start)
        high = bisect_right(self._edges, indices.stop)
        # An odd position in the list lies inside a range. Each end of `indices` becomes an edge
        # only if the numbers just outside it differ in membership from those inside.
        self._edges[low:high] = [
            edge
            for edge, position in ((indices.start, low), (indices.stop, high))
            if position % 2 != member
        ]

    def __iter__(self) -> Iterator[range]:
        return map(range, self._edges[::2], self._edges[1::2])

    def __len__(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    def __bool__(self) -> bool:
        return bool(self._edges)

    def __sub__(self, other: Iterable[range]) -> "RangeSet":
        rest = RangeSet(self)
        for indices in other:
            rest.remove(indices)
        return rest

    def __repr__(self) -> str:
        return f"RangeSet({list(self)})"
