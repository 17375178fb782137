"""Wide tables, with columns for each size or for each value of the control parameter."""

import re
from collections import defaultdict
from typing import NamedTuple

from analysis._core.errors import DataError
from analysis._read.table import MOST_ROWS, NUMBER, Line, Table, number, too_large
from analysis._read.vocabulary import SIZES, UNCERTAINTIES, Meaning, meaning

_DECIMAL = r"-?\d+(?:[.,]\d+)?(?:e-?\d+)?"
_NAMED_KEY = re.compile(rf"(?<![^\W_])([^\W\d_]+)(\s*=\s*|[_ ]?)({_DECIMAL})(?![^\W_])")
_BARE_KEY = re.compile(rf"({_DECIMAL})(?!.*\d)")
# m2 and m4 are moments, and y1 to y5 are runs; the sizes of a study reach further.
_LEAST_REACH = 7


class _Heading(NamedTuple):
    quantity: str
    # The size, or the value of the control parameter, that the column is for.
    key: str
    # What the heading calls its key; None if nothing shows that the number is a key at all.
    axis: str | None


def _heading(name: str) -> _Heading | None:
    """
    >>> [tuple(_heading(name)) for name in ("U4(L=16)", "err_16", "0.08")]
    [('U4', '16', 'L'), ('err', '16', None), ('', '0.08', '')]
    """
    if NUMBER.fullmatch(name):
        return _Heading("", name, "")
    for match in _NAMED_KEY.finditer(name):
        axis, link, key = match.groups()
        is_size = meaning(axis) in SIZES and axis != "m" and key.isdigit()
        if "=" in link or is_size or (meaning(axis) is Meaning.CONTROL and not key.isdigit()):
            return _Heading(_without(name, match), key, axis)
    # pandas numbers a repeated name: err, err.1, err.2.
    if not re.search(r"[^\d]\.\d+$", name) and (bare := _BARE_KEY.search(name)):
        return _Heading(_without(name, bare), bare[1], None)
    return None


def _without(name: str, match: re.Match[str]) -> str:
    rest = re.sub(r"\(\s*\)|\[\s*\]", "", name[: match.start()] + name[match.end() :])
    return re.sub("__+", "_", rest).strip("_-,: ")


def lengthened(table: Table, *, file_names_size: bool) -> Table:
    """The table with one row for each point. One that is not wide is returned as it is."""
    names = {at: name for at, name in enumerate(table.header or []) if at not in table.absorbed}
    headings = {at: heading for at, name in names.items() if (heading := _heading(name))}
    keys = list(dict.fromkeys(heading.key for heading in headings.values()))
    if len(keys) < 2:
        return table
    headings |= _repeated(names, headings, keys)
    shared = [at for at in names if at not in headings]
    axis = next((heading.axis for heading in headings.values() if heading.axis), "")
    is_sure = all(
        any(each.key == key and each.axis is not None for each in headings.values()) for key in keys
    )
    if not _is_wide(keys, [names[at] for at in shared], is_sure, file_names_size):
        return table

    columns: dict[str, dict[str, int]] = defaultdict(dict)
    for at, (quantity, key, _) in sorted(headings.items()):
        if columns[quantity].setdefault(key, at) != at:
            raise DataError(
                f"two columns are headed {names[at]!r}; name the second one like err_{key}"
            )
    if len(keys) * len(table.lines) > MOST_ROWS:
        raise too_large(f"{MOST_ROWS:,} points")
    lines = []
    for key in keys:
        for line in table.lines:
            cells = [line.cells[each[key]] if key in each else "" for each in columns.values()]
            # A gap is a point that was not measured.
            if any(cells):
                lines.append(Line(line.number, [key, *(line.cells[at] for at in shared), *cells]))
    axes = _axis_names(axis, keys, [names[at] for at in shared], table)
    return Table(
        [*axes, *(quantity or "y" for quantity in columns)],
        lines,
        settings=frozenset({0}),
        layout=f"Read as a wide table, whose header gives {axes[0]} = {keys[0]} to {keys[-1]}.",
    )


def _repeated(
    names: dict[int, str], headings: dict[int, _Heading], keys: list[str]
) -> dict[int, _Heading]:
    """Headings for a name that comes once for each key, as err does in "p, L8, err, L16, err"."""
    places = defaultdict(list)
    for at, name in names.items():
        if at not in headings:
            places[re.sub(r"\.\d+$", "", name)].append(at)
    return {
        at: _Heading(name, key, None)
        for name, columns in places.items()
        if name and len(columns) == len(keys)
        for at, key in zip(columns, keys, strict=True)
    }


def _like_sizes(cells: list[str]) -> bool:
    return all((value := number(cell) or 0) >= 2 and value % 1 == 0 for cell in cells)


def _is_wide(keys: list[str], shared: list[str], is_sure: bool, file_names_size: bool) -> bool:
    """`is_sure` if the headings name their keys, as L=8 does, or are bare numbers."""
    meanings = {meaning(name) for name in shared}
    if not meanings.isdisjoint(UNCERTAINTIES):
        return False
    if meanings.isdisjoint((Meaning.LENGTH, Meaning.WIDTH)):
        reach_far = _like_sizes(keys) and max(number(key) or 0 for key in keys) >= _LEAST_REACH
        return is_sure or (reach_far and not file_names_size)
    # A column holds the sizes, so the keys can only be values of the control parameter.
    if Meaning.CONTROL in meanings:
        return is_sure and not _like_sizes(keys)
    return is_sure or not all(map(str.isdigit, keys))


def _axis_names(axis: str, keys: list[str], shared: list[str], table: Table) -> list[str]:
    """Names for the keys and the shared columns, from a corner such as L\\p or from the numbers."""
    if not shared:
        return [axis or "L"]
    keys_are_sizes = _like_sizes(keys)
    rows_are_sizes = _like_sizes([line.cells[0] for line in table.lines])
    rows, *others = shared
    halves = [half.strip() for half in re.split(r"[\\/]", rows)]
    if len(halves) == 2 and sum(meaning(half) in SIZES for half in halves) == 1:
        rows, axis = halves
        if keys_are_sizes != rows_are_sizes and (meaning(rows) in SIZES) != rows_are_sizes:
            rows, axis = axis, rows
    if any(meaning(name) in SIZES for name in (rows, *others)) and rows_are_sizes:
        axis = axis or "p"
    elif keys_are_sizes and (meaning(rows) is Meaning.CONTROL or not rows_are_sizes):
        axis = axis or "L"
    elif rows_are_sizes and not keys_are_sizes:
        axis = axis or "p"
    if not axis:
        return ["header", rows or "rows", *others]
    return [axis, rows or ("p" if meaning(axis) in SIZES else "L"), *others]
