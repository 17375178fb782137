"""Text tables as people save them, turned into a header and rows of cells."""

import codecs
import csv
import math
import re
import statistics
from dataclasses import dataclass
from pathlib import Path

from analysis._core.errors import DataError

_DELIMITERS = (";", "\t", " ", ",", "|")
_TELLING_NAMES = {"L", "l", "size", "p", "T", "K"}
_COMMENT = re.compile(r"""^["']?\s*(?:[#%!]+|//)""")
# Fortran writes the exponent with a D, and with no letter at all when it has three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]\d+|\d+\.?|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d{3}))?", re.I)
_MISSING = re.compile(r"|[+-]?(?:nan|inf|infinity)|n/?a|null|none|[-–—?]+|#[\w/]+[!?]?|\*+", re.I)
_PLAIN_CHARACTERS = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    # A line above the data with as many cells as they have; it may be only a title.
    header: list[str] | None
    lines: list[Line]


def number(cell: str) -> float | None:
    """A cell's value: NaN if it marks a missing one, and None if it is not a number.

    >>> [number(cell) for cell in ("1.0D-3", "0,25", "NA", "L")]
    [0.001, 0.25, nan, None]
    """
    if match := _NUMBER.fullmatch(cell):
        return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    return math.nan if _MISSING.fullmatch(cell) else None


def numbers(line: Line, columns: list[int]) -> list[float]:
    values = []
    for column in columns:
        if (value := number(line.cells[column])) is None:
            raise DataError(f"line {line.number}: {line.cells[column][:40]!r} is not a number")
        values.append(value)
    return values


def read_table(path: Path) -> Table:
    text = re.split(r"\r\n|\r|\n", _decode(path).translate(_PLAIN_CHARACTERS))
    content = [line for line in text if line.strip() and not _COMMENT.match(line.strip())]
    delimiter = max(_DELIMITERS, key=lambda each: _count_numbers(content[:300], each))
    above, lines = _split_all(text, delimiter)
    if delimiter == "\t" and len({len(line.cells) for line in lines}) > 1:
        # Runs of tabs that only align the columns count as white space.
        above, lines = _split_all(text, " ")
    if not lines:
        raise DataError("there are no rows of numbers; expected the columns L, p, value, error")
    width = _even_out(lines)
    _check_decimal_marks(lines)

    kept = [column for column in range(width) if any(line.cells[column] for line in lines)]
    headers = [cells for cells in reversed(above) if _filled(cells) in (width, kept[-1] + 1)]
    # A row of units or a comment may stand between the names and the data.
    header = max(headers, key=lambda cells: not _TELLING_NAMES.isdisjoint(cells), default=None)
    if header:
        header += [""] * width
        # A named column stays though it is empty; a nameless first one is a row index.
        kept = [column for column in range(width) if header[column] or (column and column in kept)]
        header = [header[column] for column in kept]
    return Table(header, [Line(line.number, [line.cells[each] for each in kept]) for line in lines])


def _even_out(lines: list[Line]) -> int:
    """Pad the lines to their usual number of cells, and return it."""
    widths = [len(line.cells) for line in lines]
    width = statistics.mode(widths)
    least = _filled(lines[widths.index(width)].cells)
    for line in lines:
        if any(line.cells[width:]) or len(line.cells) < least:
            raise DataError(
                f"line {line.number} has {len(line.cells)} cells, but other lines have {width}"
            )
        line.cells.extend([""] * (width - len(line.cells)))
    return width


def _decode(path: Path) -> str:
    try:
        if path.exists() and not path.is_file() and not path.is_fifo():
            raise DataError("it is not a regular file")
        data = path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read it: {error.strerror}") from None
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    # A legacy code page can only affect titles and names: the digits are ASCII in all of them.
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise DataError("it is neither a text table nor a results file; save spreadsheets as CSV")
    return text


def _split(line: str, delimiter: str) -> list[str]:
    # A trailing comment, but not a spreadsheet's #N/A.
    line = re.sub(r"(?<!^)\s*(?:#(?![A-Z/0]+(?:[!?]|/A))|\s[%!]|\s//).*", "", line)
    if delimiter == " ":
        return [cell.strip("\"'") for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip().strip("'") for cell in cells]


def _count_numbers(lines: list[str], delimiter: str) -> int:
    """How well this delimiter splits the lines into numbers: three or more count most."""
    return sum(_is_data(_split(line, delimiter), least=3) for line in lines) * 2 + sum(
        _is_data(_split(line, delimiter)) for line in lines
    )


def _is_data(cells: list[str], least: int = 2) -> bool:
    count = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    words = sum(number(cell) is None for cell in cells)
    return count >= least and count + bool(_NUMBER.fullmatch(cells[0])) > words


def _starts_with_word(line: Line) -> bool:
    return number(line.cells[0]) is None and not line.cells[0][0].isdigit()


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last one that holds something."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _split_all(text: list[str], delimiter: str) -> tuple[list[list[str]], list[Line]]:
    """The cells of the lines above the data, comments included, and the lines of data."""
    above: list[list[str]] = []
    lines: list[Line] = []
    for index, raw in enumerate(text, start=1):
        comment = _COMMENT.match(raw.strip())
        cells = _split(raw.strip()[comment.end() :].strip() if comment else raw, delimiter)
        if not any(cells) or (comment and (lines or _is_data(cells))):
            continue
        if comment or not (lines or _is_data(cells)):
            above.append(cells)
        elif cells not in above:
            if all(number(cell) is None for cell in cells if cell):
                raise DataError(
                    f"line {index}: {raw.strip()[:40]!r} is not a row of numbers; "
                    "start a comment with #"
                )
            lines.append(Line(index, cells))
    # A title may hold many numbers, but starts with a word where the data do not.
    while lines and _starts_with_word(lines[0]) and not _starts_with_word(lines[-1]):
        above.append(lines.pop(0).cells)
    return above, lines


def _check_decimal_marks(lines: list[Line]) -> None:
    """Refuse 1,024 among decimal points, and 1.024 among decimal commas."""
    marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    for line in lines:
        for cell in filter(_NUMBER.fullmatch, line.cells):
            for mark in marked.keys() & set(cell):
                marked[mark].append((line.number, cell))
    if rarer := min(marked.values(), key=len):
        line_number, cell = rarer[0]
        raise DataError(
            f"line {line_number}: {cell!r} is ambiguous, as the file has both decimal points and "
            "commas; use one of them, and no thousands separator"
        )
