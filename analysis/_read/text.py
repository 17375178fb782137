"""Text tables as people save them, turned into a header and rows of cells."""

import codecs
import csv
import re
import statistics
from dataclasses import dataclass, field, replace

from analysis._core.errors import DataError
from analysis._read.blocks import Labels, labels_in, starts_block, with_labels
from analysis._read.header import choose_header, unmatched_header
from analysis._read.table import (
    MOST_COLUMNS,
    MOST_ROWS,
    NUMBER,
    PLUS_MINUS,
    Line,
    NoTableError,
    Table,
    measurement,
    too_large,
)

_DELIMITERS = (";", "\t", " ", ",", "|")
_COMMENT = re.compile(r"""^["']?\s*(?:[#%!]+|//)""")
# Not a spreadsheet's #N/A, nor the sign in "95 % CI" or "rate %,".
_TRAILING_COMMENT = re.compile(r"#(?![A-Z/0]+(?:[!?]|/A))|\s!|(?<=\d)\s+%(?! ?CI)|\s//")
_PLAIN_CHARACTERS = {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": ""}
# A legacy code page can only affect names and ±, so bytes that are no UTF-8 are read as Latin-1.
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(128, 256)}
_LONGEST_LINE = 100_000
_MOST_TITLES = 3


@dataclass
class _Scan:
    # The cells of the lines above the data, comments included.
    above: list[list[str]] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    # The cells of the comments among the data.
    among: list[Line] = field(default_factory=list)
    # By line number.
    labels: dict[int, Labels] = field(default_factory=dict)


def decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = data.decode(encoding, errors="surrogateescape").translate(_STRAY_BYTES)
    except UnicodeDecodeError:
        text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise NoTableError(
            "it is neither a text table nor a results file; save spreadsheets as .xlsx or CSV"
        )
    return text.rstrip("\x1a")


def read_text(text: str, delimiter: str | None = None) -> Table:
    rows = _rows(text)
    delimiter = delimiter or _delimiter(rows)
    scan = _scan(rows, delimiter)
    if delimiter == "\t" and len({len(line.cells) for line in scan.lines[1:]}) > 1:
        # Runs of tabs that only align the columns count as white space.
        scan = _scan(rows, " ")
    if not scan.lines:
        raise NoTableError("there are no rows of numbers; expected the columns L, p, value, error")
    _lift_titles(scan)
    _lift_header_of_numbers(scan)
    lines = scan.lines
    _even_out(lines)
    _check_decimal_marks(lines)
    signs = [at for at, cell in enumerate(lines[0].cells[:-1]) if at and PLUS_MINUS.fullmatch(cell)]
    header = choose_header(scan.above, lines, signs, spaced=delimiter == " ")
    _check_order(header, scan.among)
    table = _tidy(header, lines, signs)
    if not header:
        table = replace(table, layout=unmatched_header(scan.above, len(table.lines[0].cells)))
    return with_labels(table, scan.labels)


def _rows(text: str) -> list[str]:
    for character, plain in _PLAIN_CHARACTERS.items():
        text = text.replace(character, plain)
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    if text.count("\n") > MOST_ROWS:
        raise too_large(f"{MOST_ROWS:,} lines")
    rows = text.split("\n")
    if max(map(len, rows)) > _LONGEST_LINE:
        raise too_large(f"{_LONGEST_LINE:,} characters a line")
    return rows


def _delimiter(rows: list[str]) -> str:
    """The one that best splits the first lines into numbers: three or more a line count most."""
    content = [row[:2000] for row in rows if row.strip() and not _COMMENT.match(row.strip())][:300]

    def score(delimiter: str) -> int:
        split = [_split(row, delimiter) for row in content]
        return sum(_is_data(cells) + 2 * _is_data(cells, least=3) for cells in split)

    return max(_DELIMITERS, key=score)


def _without_comment(line: str, delimiter: str) -> str:
    for mark in _TRAILING_COMMENT.finditer(line, 1):
        before = line[: mark.start()]
        # As in the header "L,p,# shots".
        starts_name = delimiter != " " and before.endswith(delimiter) and line[0].isalpha()
        if before.count('"') % 2 == 0 and not starts_name:
            return before.rstrip(" ")
    return line


def _split(line: str, delimiter: str) -> list[str]:
    line = _without_comment(line, delimiter)
    if delimiter == " ":
        return _split_at_spaces(line)
    if delimiter == "\t":
        # A ± between spaces is a cell for --columns, as it is in a table with no tabs.
        line = re.sub(rf"(?<=[\dnN]) +({PLUS_MINUS.pattern}) +", r"\t\1\t", line)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip().strip("'") for cell in cells]


def _split_at_spaces(line: str) -> list[str]:
    if "(" in line or "=" in line:
        # Each of "0.113 (7)" and "L = 8" is one cell.
        line = re.sub(r"(?<=\d) (?=\(\d+\))| ?(=) ?", r"\1", " ".join(line.split()))
    if ")e" not in line:
        line = PLUS_MINUS.sub(r" \g<0> ", line)
    cells = re.findall(r'"[^"]*"(?!\S)|\S+', line) if '"' in line else line.split()
    return [cell.strip("\"'") for cell in cells]


def _is_number(cell: str) -> bool:
    return bool(
        NUMBER.fullmatch(cell) or (cell[-1:] in "0123456789)" and cell and measurement(cell))
    )


def _is_data(cells: list[str], least: int = 2) -> bool:
    count = sum(map(_is_number, cells))
    words = sum(measurement(cell) is None for cell in cells)
    # Words may outnumber the numbers in a row that names its code, decoder and so on.
    return count >= least and (count + _is_number(cells[0]) > words or count >= 4)


def _scan(rows: list[str], delimiter: str) -> _Scan:
    scan = _Scan()
    for index, raw in enumerate(rows, start=1):
        comment = _COMMENT.match(raw.strip())
        text = raw.strip()[comment.end() :].strip() if comment else raw
        cells = _split(text, delimiter)
        if len(cells) > MOST_COLUMNS:
            raise too_large(f"{MOST_COLUMNS:,} columns")
        if not any(cells):
            continue
        if comment or starts_block(text) or not (scan.lines or _starts_data(cells, scan.above)):
            scan.labels[index] = labels_in(text)
            if scan.lines:
                scan.among.append(Line(index, cells))
            elif not (_is_number(cells[0]) and _is_data(cells)):
                scan.above += [*_other_splits(text, delimiter, commented=bool(comment)), cells]
        elif any(map(_is_number, cells)) or all(map(measurement, cells)):
            if _is_number(cells[0]) or cells not in scan.above:
                scan.lines.append(Line(index, cells))
        elif not _repeats(cells, scan.above) and not re.fullmatch(r"[-=|:+\s]+", raw):
            raise DataError(
                f"line {index}: {raw.strip()[:40]!r} is not a row of numbers; "
                "start a comment with #, and give every block the same header"
            )
    return scan


def _other_splits(text: str, delimiter: str, *, commented: bool) -> list[list[str]]:
    """A header need not share the data's delimiter, and its names may hold single spaces."""
    splits = [_split(text, each) for each in ", " if commented and each != delimiter]
    return [*splits, re.split(r"\s{2,}|\t", text.strip())] if delimiter == " " else splits


def _repeats(cells: list[str], above: list[list[str]]) -> bool:
    return cells in above or str(cells).lower() in (str(each).lower() for each in above)


def _starts_data(cells: list[str], above: list[list[str]]) -> bool:
    under_header = bool(above) and len(above[-1]) == len(cells)
    return _is_data(cells) or (under_header and sum(map(_is_number, cells)) >= 3)


def _lift_titles(scan: _Scan) -> None:
    """Move lines of numbers that start with a word, where the data do not, above the data."""
    firsts = (next(filter(None, line.cells)) for line in scan.lines)
    worded = [measurement(first) is None and not first[0].isdigit() for first in firsts]
    count = sum(worded)
    if count > _MOST_TITLES or count == len(worded) or not all(worded[:count]):
        return
    for _ in range(count):
        title, below = scan.lines[0].cells, scan.lines[1].cells
        # "ca. 0.1" is a mistake in the first row, which must be reported.
        if len(title) == len(below) and re.search(r"\d", title[0]):
            return
        scan.above.append(scan.lines.pop(0).cells)


def _lift_header_of_numbers(scan: _Scan) -> None:
    """Move the header of a wide table with an empty corner above the data."""
    first, rest = scan.lines[0].cells, [line.cells for line in scan.lines[1:]]
    if len(rest) < 2 or not all(map(_is_number, filter(None, first))):
        return
    if all(len(cells) == len(first) + 1 for cells in rest):
        first = ["", *first]
    corner = next(at for at, cell in enumerate(rest[0]) if cell)
    rows_are_distinct = len({tuple(cells[corner : corner + 1]) for cells in rest}) == len(rest)
    if any(first[corner + 1 :]) and not any(first[: corner + 1]) and rows_are_distinct:
        scan.above.append(first)
        del scan.lines[0]


def _even_out(lines: list[Line]) -> None:
    """Pad the lines to their usual number of cells."""
    widths = [len(line.cells) for line in lines]
    width = statistics.mode(widths)
    usual = lines[widths.index(width)].cells
    least = max(index + 1 for index, cell in enumerate(usual) if cell)
    for line in lines:
        if any(line.cells[width:]) or len(line.cells) < least:
            raise DataError(
                f"line {line.number} has {len(line.cells)} cells, but other lines have {width}"
            )
        line.cells[:] = line.cells[:width] + [""] * (width - len(line.cells))


def _check_decimal_marks(lines: list[Line]) -> None:
    """Refuse 1,024 among decimal points, and 1.024 among decimal commas."""

    def marked(mark: str) -> list[tuple[int, str]]:
        cells = ((line.number, cell) for line in lines for cell in line.cells if mark in cell)
        return [(line_number, cell) for line_number, cell in cells if _is_number(cell)]

    if (commas := marked(",")) and (rarer := min(marked("."), commas, key=len)):
        line_number, cell = rarer[0]
        raise DataError(
            f"line {line_number}: {cell!r} is ambiguous, as the file has both decimal points and "
            "commas; use one of them, and no thousands separator"
        )


def _check_order(header: list[str] | None, comments: list[Line]) -> None:
    for line in comments:
        names = line.cells if len(line.cells) > 1 else re.split(r"[\s,]+", line.cells[0])
        if header and names != header and sorted(names) == sorted(header):
            raise DataError(
                f"line {line.number} names the columns in another order; "
                "give every block the same order"
            )


def _tidy(header: list[str] | None, lines: list[Line], signs: list[int]) -> Table:
    """Without empty columns, and with each error that follows a ± copied to its value's cell."""
    for line in lines:
        for at in signs:
            line.cells[at - 1] += f"±{line.cells[at + 1]}"
    columns = range(len(lines[0].cells))
    kept = [at for at in columns if any(line.cells[at] for line in lines)]
    if header:
        # A named column stays though it is empty; a nameless first one is a row index,
        # unless it labels the rows of a wide table.
        is_wide = sum(bool(re.search(r"\d", name)) for name in header) > max(1, len(kept) - 2)
        kept = [at for at in columns if header[at] or (at in kept and (at > 0 or is_wide))]
        header = [header[at] for at in kept]
    if len(kept) < len(columns):
        lines = [Line(line.number, [line.cells[at] for at in kept]) for line in lines]
    absorbed = (index for index, at in enumerate(kept) if at in signs or at - 1 in signs)
    return Table(header, lines, absorbed=frozenset(absorbed))
