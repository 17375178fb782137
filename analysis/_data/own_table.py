"""The CSV of `analysis.table`, which can stand in for the samples. `_read/own.py` reads it."""

import csv
from collections.abc import Sequence
from typing import NamedTuple, TextIO

from analysis._data.tabulate import COLUMNS, WEIGHT, Row
from zwmpi import Identity

SOURCE_COLUMNS = ("engine", "revision", "settings", "criterion", "boundary", "seeds")
# Pairs such as -1:40, for 40 samples of weight −1.
COUNTS_COLUMN = f"{WEIGHT}_counts"
# Only an unfinished run has this column: the samples that it lacks, over all points.
MISSING_COLUMN = "run_missing"


class OwnTable(NamedTuple):
    rows: Sequence[Row]
    source: Identity | None
    missing: int
    # The repairs made in reading it.
    notes: Sequence[str]


def write_own(rows: Sequence[Row], source: Identity, missing: int, stream: TextIO) -> None:
    settings = " ".join(f"{key}={value}" for key, value in sorted(source.settings.items()))
    seeds = " ".join(map(str, source.seeds))
    about = source.engine, source.revision, settings, source.criterion, source.boundary, seeds
    lines = []
    for row in rows:
        line = dict(zip((*COLUMNS, *SOURCE_COLUMNS), (*row[: len(COLUMNS)], *about), strict=True))
        line |= row.means
        if row.weight_counts:
            line[COUNTS_COLUMN] = " ".join(f"{key}:{n}" for key, n in row.weight_counts.items())
        lines.append(line | ({MISSING_COLUMN: missing} if missing else {}))
    header = lines[0] if lines else (*COLUMNS, *SOURCE_COLUMNS)
    writer = csv.DictWriter(stream, list(header), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
