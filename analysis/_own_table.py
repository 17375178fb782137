"""The CSV of `analysis.table`: writing it, and reading it back for a fit."""

import csv
from collections.abc import Sequence
from typing import TextIO

import numpy as np

from analysis._curves import DataError, listed
from analysis._source import SOURCE_COLUMNS, Source
from analysis._tabulate import Row, share_error
from analysis._text import Table, numbers

_REQUIRED = Row._fields[: Row._fields.index("chi_err") + 1]


def write_own(rows: Sequence[Row], source: Source, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow([*Row._fields, *SOURCE_COLUMNS])
    writer.writerows([*row, *source.cells().values()] for row in rows)


def is_own(table: Table) -> bool:
    return set(_REQUIRED) <= set(_header(table))


def _header(table: Table) -> list[str]:
    """The column names in our spelling. Only their order can tell p from P in another case."""
    header, ours = table.header or [], [*Row._fields, *SOURCE_COLUMNS]
    folded = [name.lower().replace(" ", "_") for name in header]
    return (
        ours[: len(header)] if folded == [name.lower() for name in ours[: len(header)]] else header
    )


def read_own(table: Table) -> tuple[list[Row], Source | None, list[str]]:
    """The sorted rows, their source if the table names it, and a note of each repair."""
    header = _header(table)
    present = [name for name in Row._fields if name in header]
    rows: dict[tuple[float, float], tuple[int, Row]] = {}
    sources: dict[Source, int] = {}
    incomplete, copies = [], []
    for line in table.lines:
        values = numbers(line, [header.index(name) for name in present])
        if not np.isfinite(values).all():
            incomplete.append(line.number)
            continue
        try:
            row = _row(dict(zip(present, values, strict=True)))
            if set(SOURCE_COLUMNS) <= set(header):
                cells = dict(zip(header, line.cells, strict=True))
                sources.setdefault(Source.from_cells(cells), line.number)
        except DataError as error:
            raise DataError(f"line {line.number}: {error}") from None
        if len({source.measurement for source in sources}) > 1:
            first, *_, last = sources
            raise DataError(
                f"lines {sources[first]} and {line.number} cannot form one data set: they differ "
                f"in {', '.join(first.differences(last))}"
            )
        earlier, same = rows.setdefault((row.L, row.p), (line.number, row))
        if same != row:
            raise DataError(
                f"lines {earlier} and {line.number} are duplicate points with different values; "
                "give all the results files to one analysis.table, which pools their samples"
            )
        if earlier != line.number:
            copies.append(line.number)
    if not rows:
        raise DataError("every row has a missing or infinite number")
    notes = [
        f"{treatment}: line {listed(lines)}."
        for treatment, lines in (
            ("Left out for a missing or infinite number", incomplete),
            ("Counted once, as copies of other rows", copies),
        )
        if lines
    ]
    return [rows[point][1] for point in sorted(rows)], Source.joined(list(sources)), notes


def _row(values: dict[str, float]) -> Row:
    size, samples, found, absent = (round(values[name]) for name in ("L", *_REQUIRED[2:5]))
    if size < 1 or samples < 1 or min(found, absent) < 0 or found + absent > samples:
        raise DataError("L and samples must be positive, and found + absent at most samples")
    if min(values["P_err"], values["P_inf_err"], values["chi_err"]) < 0:
        raise DataError("an error is negative")
    return Row(
        size,
        values["p"],
        samples,
        found,
        absent,
        values["P"],
        values["P_err"] or share_error(found, samples),
        values["P_inf"],
        values["P_inf_err"],
        values["chi"],
        values["chi_err"],
        P_upper=1 - absent / samples,
        P_inf_chi_corr=values.get("P_inf_chi_corr", 0.0),
    )
