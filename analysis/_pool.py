"""The samples of one or more results files that measure the same thing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis._curves import DataError
from analysis._source import Source
from zwmpi._identity import Point
from zwmpi._ranges import RangeSet
from zwmpi._results import Block, Results, ResultsError, read_results

# Samples are handled this many at a time, so that temporaries stay small.
_CHUNK = 1 << 18


@dataclass(frozen=True, eq=False)
class Pool:
    source: Source
    # Sorted by point. Blocks of different seeds may share indices.
    points: dict[Point, list[Block]]
    # How many more samples the files' jobs ask for.
    missing: int


def read(path: Path) -> Results:
    try:
        return read_results(path)
    except ResultsError as error:
        raise DataError(str(error)) from None


def pool(files: Sequence[tuple[Path, Results]]) -> Pool:
    """Join the files' samples. One that stands in several files counts once."""
    first_path, source = files[0][0], Source.of(files[0][1].identity)
    points: dict[Point, list[Block]] = defaultdict(list)
    held: dict[tuple[int, Point], list[range]] = defaultdict(list)
    for path, results in files:
        if differences := source.differences(Source.of(results.identity)):
            raise DataError(
                f"{first_path} and {path} cannot form one data set: they differ in "
                + ", ".join(differences)
            )
        for point, samples in results.points.items():
            spans = held[results.identity.seed, point]
            taken = RangeSet(spans)
            for block in samples.blocks:
                points[point] += map(block.part, RangeSet([block.span]) - taken)
                spans.append(block.span)
    return Pool(
        replace(source, seeds=tuple(sorted({results.identity.seed for _, results in files}))),
        {point: points[point] for point in sorted(points) if points[point]},
        sum(len(gap) for _, results in files for gap in results.missing().values()),
    )


def chunks(blocks: Sequence[Block]) -> Iterator[tuple[int, NDArray[np.int8], NDArray[np.int32]]]:
    """Views of the blocks in short pieces: the first index, the verdicts and the lengths."""
    for block in blocks:
        for start in range(0, len(block.verdicts), _CHUNK):
            piece = slice(start, start + _CHUNK)
            yield block.first + start, block.verdicts[piece], block.lengths[piece]
