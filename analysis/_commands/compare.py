"""Set two engines' verdicts side by side on the samples that both results files hold."""

import argparse
import csv
import sys
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis._core.errors import DataError, listed
from analysis._data.results import ABSENT, FOUND, read
from zwmpi import Results

Point = tuple[int, float]

_COLUMNS = ("samples", "both", "only_A", "only_B", "neither", "contradictions")
_MOST_EXAMPLES = 5


def _count(point: Point, a: Results, b: Results, examples: list[str]) -> NDArray[np.int64]:
    """The counts of _COLUMNS at one point. Names the first contradictions in `examples`."""
    these, those = a.samples(*point), b.samples(*point)
    indices, here, there = np.intersect1d(these["index"], those["index"], True, True)
    ours, theirs = these["verdict"][here], those["verdict"][there]
    in_a, in_b = ours == FOUND, theirs == FOUND
    clash = (in_a & (theirs == ABSENT)) | (in_b & (ours == ABSENT))
    kinds = (in_a & in_b, in_a & ~in_b, in_b & ~in_a, ~in_a & ~in_b, clash)
    examples += [
        f"L = {point[0]}, p = {point[1]}, index {indices[at]}: "
        f"{a.VERDICTS[ours[at]]} in A but {a.VERDICTS[theirs[at]]} in B"
        for at in np.flatnonzero(clash)[: _MOST_EXAMPLES - len(examples)]
    ]
    return np.array([len(ours), *map(np.count_nonzero, kinds)])


def _check_same_samples(a: Results, b: Results) -> None:
    differences = [
        f"{name} ({getattr(a.identity, name)} against {getattr(b.identity, name)})"
        for name in ("seed", "boundary", "criterion")
        if getattr(a.identity, name) != getattr(b.identity, name)
    ]
    if differences:
        raise DataError(
            "the files must ask one question of the same lattices, but they differ in "
            + listed(differences)
        )


def _print_table(counts: dict[Point, NDArray[np.int64]]) -> None:
    rows = [["L", "p", *_COLUMNS]]
    for size, group in groupby(counts, key=lambda point: point[0]):
        points = list(group)
        rows += [[str(size), str(key), *map(str, counts[size, key])] for _, key in points]
        rows.append([str(size), "all", *map(str, np.sum([counts[at] for at in points], axis=0))])
    rows.append(["all", "all", *map(str, np.sum(list(counts.values()), axis=0))])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print("\n".join("  ".join(map(str.rjust, row, widths)) for row in rows))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m analysis.compare", description=__doc__)
    parser.add_argument("a", type=Path, metavar="A.nc")
    parser.add_argument("b", type=Path, metavar="B.nc")
    parser.add_argument("--csv", action="store_true", help="print CSV, with no heading or totals")
    given = parser.parse_args(arguments)
    a, b = read(given.a), read(given.b)
    _check_same_samples(a, b)
    examples: list[str] = []
    counts = {point: _count(point, a, b, examples) for point in a.points if point in b.points}
    counts = {point: each for point, each in counts.items() if each[0]}
    if not counts:
        raise DataError("the files have no sample in common: none with the same L, p and index")

    if given.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(["L", "p", *_COLUMNS])
        writer.writerows([size, key, *each] for (size, key), each in counts.items())
    else:
        print(f"A: {given.a}: {a.identity.describe()}\nB: {given.b}: {b.identity.describe()}")
        print(f"\nSamples in both files, by which of them found a {a.identity.event}:\n")
        _print_table(counts)
    if total := sum(each[-1] for each in counts.values()):
        sys.stdout.flush()
        raise DataError(
            f"the files contradict each other on {total:,} of their samples, so an engine is wrong "
            "or a file was altered:\n  " + "\n  ".join(examples)
        )
    return 0
