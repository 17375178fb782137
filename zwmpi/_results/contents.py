"""A results file's contents in memory."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zwmpi._identity import Identity, Point
from zwmpi._ranges import RangeSet

# With these, the master stays under 2 GB.
MAX_SAMPLES = 2 * 10**8
MAX_POINTS = 10**5

BYTES_PER_SAMPLE = 5


class ResultsError(Exception):
    """A results file cannot be read, written or extended. The text is fit for users."""


class Block(NamedTuple):
    """Samples with consecutive indices, from `first`."""

    first: int
    verdicts: NDArray[np.int8]
    lengths: NDArray[np.int32]

    @property
    def span(self) -> range:
        return range(self.first, self.first + len(self.verdicts))

    def part(self, indices: range) -> "Block":
        """A view of some of these samples."""
        where = slice(indices.start - self.first, indices.stop - self.first)
        return Block(indices.start, self.verdicts[where], self.lengths[where])


class Samples:
    """The samples of one (L, p) in order of index, from blocks that must not overlap.

    >>> samples = Samples.of([1, 0, 2], [12, 0, 0], indices=[0, 1, 7])
    >>> len(samples), samples.ranges(), samples.lengths.tolist()
    (3, RangeSet([range(0, 2), range(7, 8)]), [12, 0, 0])
    """

    def __init__(self, blocks: Iterable[Block] = (), cpu_seconds: float = 0.0) -> None:
        self.blocks = sorted((each for each in blocks if each.span), key=lambda each: each.first)
        self.cpu_seconds = cpu_seconds

    @classmethod
    def of(
        cls, verdicts: ArrayLike, lengths: ArrayLike, indices: ArrayLike | None = None
    ) -> "Samples":
        """Samples from plain arrays. Indices must ascend, and count from 0 by default."""
        codes, steps = np.asarray(verdicts, np.int8), np.asarray(lengths, np.int32)
        if indices is None or not len(codes):
            return cls([Block(0, codes, steps)])
        numbers = np.asarray(indices, np.int64)
        gaps = np.flatnonzero(np.diff(numbers) != 1) + 1
        firsts = numbers[np.r_[0, gaps]].tolist()
        return cls(map(Block, firsts, np.split(codes, gaps), np.split(steps, gaps)))

    @cached_property
    def verdicts(self) -> NDArray[np.int8]:
        return _joined([block.verdicts for block in self.blocks], np.int8)

    @cached_property
    def lengths(self) -> NDArray[np.int32]:
        return _joined([block.lengths for block in self.blocks], np.int32)

    def indices(self) -> NDArray[np.int64]:
        spans = [np.arange(span.start, span.stop, dtype=np.int64) for span in self.ranges()]
        return _joined(spans, np.int64)

    def ranges(self) -> RangeSet:
        return RangeSet(block.span for block in self.blocks)

    def __len__(self) -> int:
        return sum(len(block.verdicts) for block in self.blocks)


@dataclass(frozen=True, eq=False)
class Results:
    identity: Identity
    # Only the points that have samples; sorted when read from a file.
    points: Mapping[Point, Samples]
    # The indices that the latest job asked for.
    wanted: Mapping[Point, RangeSet] = field(default_factory=dict)
    # The latest job file's text, and a line for each command that has written the file.
    job: str = ""
    history: tuple[str, ...] = ()

    def sample_count(self) -> int:
        return sum(map(len, self.points.values()))

    def missing(self) -> dict[Point, RangeSet]:
        """The indices that are wanted but not held, for the points that have any."""
        gaps = {
            point: indices - self.points.get(point, Samples()).ranges()
            for point, indices in self.wanted.items()
        }
        return {point: indices for point, indices in gaps.items() if indices}

    def check_limits(self) -> None:
        """Refuse a data set that would be too large for one file when complete."""
        samples = self.sample_count() + sum(map(len, self.missing().values()))
        for name, count, limit in (
            ("samples", samples, MAX_SAMPLES),
            ("points (L, p)", len({*self.points, *self.wanted}), MAX_POINTS),
        ):
            if count > limit:
                raise ResultsError(
                    f"the results would hold {count:,} {name}; the limit for one file is {limit:,}"
                )


def _joined(arrays: list[NDArray], dtype: type) -> NDArray:
    return arrays[0] if len(arrays) == 1 else np.concatenate([np.empty(0, dtype), *arrays])
