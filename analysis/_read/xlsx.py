"""Excel workbooks: each sheet that holds numbers is a table."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence

from analysis._core.errors import DataError
from analysis._read.table import MOST_BYTES, MOST_ROWS, NoTableError, Table, too_large
from analysis._read.text import read_text

SIGNATURE = b"PK\x03\x04"


def read_workbook(data: bytes) -> dict[str, Table | DataError]:
    """By the sheet's name, its table or why it cannot be read."""
    tables: dict[str, Table | DataError] = {}
    for title, text in _sheets(data).items():
        try:
            tables[title] = read_text(text, ",")
        except NoTableError:
            continue
        except DataError as error:
            tables[title] = error
    if not tables:
        raise NoTableError(
            "no sheet has rows of numbers; formulas count once a spreadsheet has saved their values"
        )
    return tables


def _sheets(data: bytes) -> dict[str, str]:
    """Each visible sheet as CSV, so that titles and blocks are read as in any text."""
    _check_archive(data)
    try:
        import openpyxl
    except ImportError:
        raise DataError(
            'reading .xlsx needs openpyxl: run  pip install openpyxl  (the extra "xlsx"), '
            "or save the sheet as CSV"
        ) from None
    try:
        # Its warnings are about styles and other parts that hold no numbers.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                # Some programs state a wrong extent.
                sheet.reset_dimensions()
            return {sheet.title: _as_csv(sheet.iter_rows(values_only=True)) for sheet in sheets}
    except DataError:
        raise
    except Exception as error:
        # A damaged workbook raises whatever its first bad part leads to.
        raise DataError(f"the workbook is damaged ({error}); save it again") from None


def _check_archive(data: bytes) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        members = []
    if not any(member.filename.startswith("xl/") for member in members):
        raise DataError(
            "it is neither a text table nor a results file, nor a whole .xlsx workbook; "
            "save spreadsheets as .xlsx or CSV, and unpack archives"
        )
    if sum(member.file_size for member in members) > MOST_BYTES:
        raise too_large(f"{MOST_BYTES // 10**6} MB, unpacked,")


def _as_csv(rows: Iterable[Sequence[object]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    lines = []
    for row in rows:
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        lines.append(cells)
        if cells and len(lines) > MOST_ROWS:
            raise too_large(f"{MOST_ROWS:,} lines")
    while lines and not lines[-1]:
        lines.pop()
    width = max(map(len, lines), default=0)
    if width * len(lines) > MOST_BYTES:
        raise too_large(f"{MOST_BYTES:,} cells")
    writer.writerows(cells + [""] * (width - len(cells)) for cells in lines)
    return stream.getvalue()
