"""The CSV of `analysis.table`, read back for a fit."""

from collections.abc import Mapping
from contextlib import suppress
from functools import reduce

import numpy as np

from analysis._core.errors import DataError, listed
from analysis._data.own_table import COUNTS_COLUMN, MISSING_COLUMN, SOURCE_COLUMNS, OwnTable
from analysis._data.tabulate import COLUMNS, Row, share_error
from analysis._read.table import Table, number, numbers
from zwmpi import Identity

_REQUIRED = COLUMNS[: COLUMNS.index("chi_err") + 1]


def is_own(table: Table) -> bool:
    return set(_REQUIRED) <= set(_header(table))


def _header(table: Table) -> list[str]:
    """The column names in our spelling. Only their order can tell p from P in another case."""
    header, ours = table.header or [], [*COLUMNS, *SOURCE_COLUMNS]
    folded = [name.lower().replace(" ", "_") for name in header]
    in_order = all(name == own.lower() for name, own in zip(folded, ours, strict=False))
    return [*ours[: len(header)], *folded[len(ours) :]] if in_order else header


def read_own(table: Table) -> OwnTable:
    header = _header(table)
    present = [name for name in COLUMNS if name in header]
    rows: dict[tuple[float, float], tuple[int, Row]] = {}
    sources: dict[int, Identity] = {}
    missing = 0
    incomplete, copies = [], []
    for line in table.lines:
        values = numbers(line, [header.index(name) for name in present])
        if not np.isfinite(values).all():
            incomplete.append(line.number)
            continue
        cells = dict(zip(header, line.cells, strict=True))
        try:
            row = _row(dict(zip(present, values, strict=True)), cells)
            missing = max(missing, _whole(cells.get(MISSING_COLUMN) or "0"))
            if set(SOURCE_COLUMNS) <= set(header):
                sources[line.number] = _source(cells)
        except DataError as error:
            raise DataError(f"line {line.number}: {error}") from None
        if sources:
            first = next(iter(sources))
            places = f"line {first}", f"line {line.number}"
            if differences := sources[first].differences(sources[line.number], *places):
                raise DataError(f"the lines cannot form one data set: {'; '.join(differences)}")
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
    source = reduce(Identity.pooled_with, sources.values()) if sources else None
    return OwnTable([rows[point][1] for point in sorted(rows)], source, missing, notes)


def _whole(cell: str) -> int:
    try:
        return int(cell.removesuffix(".0"))
    except ValueError:
        raise DataError(f"{cell[:40]!r} is not a whole number") from None


def _source(cells: Mapping[str, str]) -> Identity:
    pairs = [setting.partition("=")[::2] for setting in cells["settings"].split()]
    return Identity(
        engine=cells["engine"],
        revision=_whole(cells["revision"]),
        settings={key: _setting(text) for key, text in pairs},
        criterion=cells["criterion"],
        boundary=cells["boundary"],
        seeds=tuple(map(_whole, cells["seeds"].split())),
    )


def _setting(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _means(cells: Mapping[str, str]) -> dict[str, float]:
    fields = [name for name in cells if f"{name}_err" in cells and name not in COLUMNS]
    values = {key: number(cells[key]) for name in fields for key in (name, f"{name}_err")}
    return {key: value for key, value in values.items() if value is not None and np.isfinite(value)}


def _weight_counts(cell: str, samples: int) -> dict[int, int]:
    pairs = (pair.partition(":") for pair in cell.split())
    counts = {_whole(weight): _whole(count) for weight, _, count in pairs}
    if counts and (sum(counts.values()) != samples or min(counts.values()) < 0):
        raise DataError(f"{COUNTS_COLUMN} does not add up to the samples")
    return counts


def _row(values: dict[str, float], cells: Mapping[str, str]) -> Row:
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
        means=_means(cells),
        weight_counts=_weight_counts(cells.get(COUNTS_COLUMN, ""), samples),
    )
