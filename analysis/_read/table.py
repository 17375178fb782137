"""A table as a header and rows of cells, whatever its format, and the numbers in those cells."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis._core.curves import Indices
from analysis._core.errors import DataError
from analysis._core.estimate import Floats

MOST_BYTES = 32_000_000
MOST_ROWS = 250_000
MOST_COLUMNS = 2_000

# Fortran writes the exponent with a D, and with no letter at all when it has three digits.
NUMBER = re.compile(
    r"([+-]?(?:\d+[.,]\d+|\d+\.?|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d{3}))?(%)?", re.IGNORECASE
)
PLUS_MINUS = re.compile(r"±|\+/?-|\\pm")
_MISSING = re.compile(
    r"|[+-]?(?:nan|inf|infinity)|<?n/?a>?|null|none|[-–—?]+|#[\w/]+[!?]?|\*+", re.IGNORECASE
)
_BRACKETED_ERROR = re.compile(r"([+-]?\d*(?:[.,](\d*))?) ?\((\d+(?:[.,]\d+)?)\)([eE][+-]?\d{1,3})?")
_SHARED_EXPONENT = re.compile(r"\((.*)\)([eE][+-]?\d+)")


class NoTableError(DataError):
    """The file holds no numbers at all, so in a folder it is passed over."""


def too_large(limit: str) -> DataError:
    return DataError(
        f"it is beyond the limit of {limit} for a table; "
        "give one row for each size and value of the control parameter, not single samples"
    )


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    # A line above the data with as many cells as they have; it may be only a title.
    header: list[str] | None
    lines: list[Line]
    # Columns added from block labels or metadata: they hold settings, never measurements.
    settings: frozenset[int] = frozenset()
    # Columns that only --columns can take, as others hold their contents: a ± and its error.
    absorbed: frozenset[int] = frozenset()
    # How the layout was understood, if it is not one row for each point.
    layout: str = ""

    def columns(self) -> list["Column"]:
        cells = zip(*(line.cells for line in self.lines), strict=True)
        line_numbers = np.array([line.number for line in self.lines])
        return [
            Column(
                printable(self.header[index]) if self.header else "",
                index + 1,
                each,
                line_numbers,
                is_setting=index in self.settings,
                is_absorbed=index in self.absorbed,
            )
            for index, each in enumerate(cells)
        ]


@dataclass(frozen=True, eq=False)
class Column:
    # Empty if the table has no header.
    name: str
    # From 1, as --columns counts.
    number: int
    cells: tuple[str, ...]
    line_numbers: Indices
    is_setting: bool = False
    is_absorbed: bool = False

    def __str__(self) -> str:
        return self.name or f"column {self.number}"

    @cached_property
    def _parsed(self) -> tuple[Floats, Floats, list[str]]:
        """The values, the errors written beside them, and the cells that are not numbers."""
        try:
            return np.array(self.cells, float), np.full(len(self.cells), np.nan), []
        except ValueError:
            known = {cell: measurement(cell) for cell in dict.fromkeys(self.cells)}
        values, errors = np.array([known[cell] or (np.nan, np.nan) for cell in self.cells]).T
        return values, errors, [cell for cell, pair in known.items() if pair is None]

    @property
    def values(self) -> Floats:
        """NaN where a cell is not a number."""
        return self._parsed[0]

    @property
    def own_errors(self) -> Floats | None:
        """The errors of cells such as 0.113(7) and 0.113 ± 0.007."""
        return self._parsed[1] if np.isfinite(self._parsed[1]).any() else None

    def numbers(self) -> Floats:
        """The values of a column that must hold no text."""
        if words := self._parsed[2]:
            line = self.line_numbers[self.cells.index(words[0])]
            raise DataError(f"line {line}: {words[0][:40]!r} is not a number")
        return self.values

    @cached_property
    def finite(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def is_text(self) -> bool:
        return bool(self._parsed[2]) and len(self.finite) < len(self.cells) / 2

    @cached_property
    def codes(self) -> Indices:
        """For each row, which of the column's distinct entries it holds."""
        entries = np.array([cell[:200] for cell in self.cells]) if self.is_text else self.values
        return np.unique(entries, return_inverse=True)[1]

    @property
    def varies(self) -> bool:
        return bool(self.codes.any()) if self.is_text else len(np.unique(self.finite)) > 1

    @property
    def is_whole(self) -> bool:
        return len(self.finite) > 0 and bool(np.all(self.finite % 1 == 0))


def printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def combined(*codes: Indices) -> Indices:
    """For each row, which distinct combination of these codes it holds."""
    result = codes[0]
    for each in codes[1:]:
        result = np.unique(result * (each.max() + 1) + each, return_inverse=True)[1]
    return result


def determines(cause: Indices, effect: Indices) -> bool:
    """Whether rows that share a code in `cause` also share one in `effect`."""
    return bool(combined(cause, effect).max() == cause.max())


def number(cell: str) -> float | None:
    """A cell's value: NaN if it marks a missing one, and None if it is not a number.

    >>> [number(cell) for cell in ("1.0D-3", "0,25", "5%", "NA", "L")]
    [0.001, 0.25, 0.05, nan, None]
    """
    if match := NUMBER.fullmatch(cell):
        digits, exponent, bare_exponent, percent = match.groups()
        value = float(f"{digits.replace(',', '.')}e{exponent or bare_exponent or 0}")
        return value / 100 if percent else value
    return math.nan if _MISSING.fullmatch(cell) else None


def measurement(cell: str) -> tuple[float, float] | None:
    """A cell's value and its error, which is NaN if it has none. None if it is not a number.

    >>> [measurement(cell) for cell in ("0.113(7)", "1.2(1.5)e3", "(2 +/- 1)e-2", "3")]
    [(0.113, 0.007), (1200.0, 1500.0), (0.02, 0.01), (3.0, nan)]
    """
    if (value := number(cell)) is not None:
        return value, math.nan
    # 1.13e-3(7) is 1.13(7)e-3.
    if match := _BRACKETED_ERROR.fullmatch(re.sub(r"([eE][+-]?\d+)(\(\d+\))$", r"\2\1", cell)):
        digits, decimals, error, exponent = match.groups("")
        if error.isdigit() and decimals:
            error = error.zfill(len(decimals) + 1)
            error = f"{error[: -len(decimals)]}.{error[-len(decimals) :]}"
        texts = [digits, error] if digits else []
    else:
        shared = _SHARED_EXPONENT.fullmatch(cell)
        inner, exponent = shared.groups() if shared else (cell, "")
        texts = PLUS_MINUS.split(inner)
    if len(texts) != 2:
        return None
    value, spread = (number(text.strip() + exponent) for text in texts)
    return None if value is None or spread is None else (value, spread)


def numbers(line: Line, columns: list[int]) -> list[float]:
    values = []
    for column in columns:
        if (value := number(line.cells[column])) is None:
            raise DataError(f"line {line.number}: {line.cells[column][:40]!r} is not a number")
        values.append(value)
    return values
