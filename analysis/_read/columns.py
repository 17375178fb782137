"""Which columns of a text table hold the size, p, the value and its error."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis._core.errors import DataError, listed
from analysis._core.estimate import Floats
from analysis._read.text import Table, numbers

_SIZE = re.compile(r"l|n|(?:system|lattice|linear)?_?(?:size|length)(?:_l)?", re.I)
_CONTROL = re.compile(r"p|k|t|x|beta|β|rho|temp|temperature|coupling|h|g|1_t", re.I)
_ERROR = re.compile(
    r"(?:.*_)?(?:err|errors?|std_?err|std|stdev|sd|se|sem|sigma|σ|unc|uncertainty)(?:_.*)?|.*err",
    re.I,
)
_L_IN_NAME = re.compile(r"(?<![A-Z])L[=_ -]?(\d+)")
_SIZE_IN_NAME = re.compile(r"(?<![a-z])(?:l|n|size)[=_ -]?(\d+)", re.I)
_ADVICE = "choose them with --columns L,p,value,error (names, or numbers from 1)"


def extract(table: Table, path: Path, chosen: Sequence[str] | None) -> Floats:
    """Rows of (L, p, value, error). With three columns, L comes from the file's name."""
    columns = _chosen(table, chosen) if chosen else _recognised(table) or _positional(table)
    values = np.array([numbers(line, columns) for line in table.lines])
    where = f"line {table.lines[0].number}"
    if len(columns) == 4:
        if not chosen and not _like_sizes(values[:, 0], values[:, 1]):
            raise DataError(
                f"{where}: the columns are ambiguous, as column {columns[0] + 1} does not look "
                f"like system sizes; {_ADVICE}"
            )
        return values
    size = size_in_name(path)
    sizes_first = len(np.unique(values[:, 0])) <= len(values) / 3 and np.all(values[:, 0] % 1 == 0)
    if size is None or (sizes_first and not chosen):
        raise DataError(
            f"{where}: three columns are ambiguous. Give four (L, p, value, error), or give p, "
            "value, error in one file for each size, named like data_L64.dat"
        )
    return np.column_stack([np.full(len(values), size), values])


def size_in_name(path: Path) -> int | None:
    """
    >>> [size_in_name(Path(name)) for name in ("run2_L64.dat", "L=32/m.dat", "m_16.dat", "a.dat")]
    [64, 32, 16, None]
    """
    for pattern, text in (
        (_L_IN_NAME, path.name),
        (_L_IN_NAME, path.parent.name),
        (_SIZE_IN_NAME, path.name),
    ):
        if len(sizes := set(pattern.findall(text))) == 1:
            return int(sizes.pop())
    lone = re.fullmatch(r"\D*?(?:^|[_ .-])(\d+)", path.stem)
    return int(lone[1]) if lone else None


def _like_sizes(size: Floats, p: Floats) -> bool:
    size, p = (np.unique(each[np.isfinite(each)]) for each in (size, p))
    if np.all(size % 1 == 0):
        return True
    return bool(np.any(p % 1 != 0)) and len(size) < len(p) and bool(np.all(size > 1))


def _chosen(table: Table, chosen: Sequence[str]) -> list[int]:
    header, width = table.header or [], len(table.lines[0].cells)
    columns = []
    for name in chosen:
        if header.count(name) == 1:
            columns.append(header.index(name))
        elif name.isdecimal() and 1 <= int(name) <= width:
            columns.append(int(name) - 1)
        else:
            names = f" ({listed(header, most=30)})" if header else ""
            raise DataError(f"--columns: {name!r} is not one of its {width} columns{names}")
    return columns


def _recognised(table: Table) -> list[int] | None:
    """The columns by their names, if the header settles them."""
    header = [re.sub(r"[\W_]+", "_", name).strip("_") for name in table.header or []]
    left = list(range(len(header)))

    def take(candidates: list[int]) -> int | None:
        if len(candidates) != 1:
            return None
        left.remove(candidates[0])
        return candidates[0]

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [index for index in left if pattern.fullmatch(header[index])]

    # Beside an L, an n counts samples or sites.
    sizes = named(_SIZE)
    size = take(
        [index for index in sizes if header[index].lower() != "n"] or sizes[: len(left) == 4]
    )
    prefixed = re.compile("|".join(f"(?:d|δ|Δ|delta)_?{re.escape(name)}" for name in header))
    error = take(named(_ERROR) or named(prefixed))
    if error is None and len(left) == 3 and size is not None and size < 2:
        error = left.pop()
    if error is None or (size is None and len(header) != 3):
        return None
    parts = {*header[error].split("_"), *re.findall(r"^[dδΔ]_?(.+)|$", header[error])}
    parts.add(re.sub(r"_?err(?:or)?_?", "", header[error]))
    value = take([index for index in left if header[index] in parts or header[index] == "value"])
    controls = named(_CONTROL)
    control = take([index for index in controls if header[index] == "p"] or controls)
    if len(left) == (control is None) + (value is None):
        control = left.pop(0) if control is None else control
        value = left.pop(0) if value is None else value
    if control is None or value is None:
        return None
    return [control, value, error] if size is None else [size, control, value, error]


def _positional(table: Table) -> list[int]:
    first = table.lines[0]
    if len(first.cells) not in (3, 4):
        names = f" ({listed(table.header, most=30)})" if table.header else ""
        problem = (
            f"which of them to fit is ambiguous; {_ADVICE}"
            if len(first.cells) > 4
            else "a fit needs L, p, the value and its error"
        )
        raise DataError(f"line {first.number} has {len(first.cells)} columns{names}: {problem}")
    return list(range(len(first.cells)))
