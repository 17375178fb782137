"""Excel workbooks."""

import io
import sys

import pytest

from analysis._core.errors import DataError
from analysis._read import xlsx
from tests.analysis_tests.read.tables import (
    GRID,
    POINTS,
    SIZES,
    L,
    P,
    Y,
    data_sets,
    is_the_study,
    points,
    read,
)

openpyxl = pytest.importorskip("openpyxl")
LONG = [["L", "p", "y", "err"], *POINTS.tolist()]


def workbook(sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "old" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return {"book.xlsx": stream.getvalue()}


def test_a_table_below_a_title_and_beside_a_margin(tmp_path):
    rows = [["My results"], [], *([None, *row] for row in LONG)]
    data = read(tmp_path, workbook({"notes": [["Words only"]], "old": LONG, "data": rows}))
    assert is_the_study(data) and data.name == "book"


def test_a_wide_sheet(tmp_path):
    rows = [[None, None, *SIZES], *([None, p, *Y[p == P]] for p in GRID)]
    assert points(read(tmp_path, workbook({"a": rows})))[:, :3] == pytest.approx(POINTS[:, :3])


@pytest.mark.parametrize("title", ["L={}", "{}"])
def test_a_sheet_for_each_size(tmp_path, title):
    sheets = {title.format(size): POINTS[size == L, 1:].tolist() for size in SIZES}
    assert is_the_study(read(tmp_path, workbook(sheets)))


def test_each_sheet_is_a_data_set_and_is_named_in_errors(tmp_path):
    found = data_sets(tmp_path, workbook({"m": LONG, "chi": LONG}))
    assert [data.name for data in found] == ["book_m", "book_chi"]
    with pytest.raises(DataError, match="sheet chi: line 38: 'x' is not a number"):
        data_sets(tmp_path, workbook({"m": LONG, "chi": [*LONG, [8, 0.5, "x", 0.1]]}))


def test_refusals(tmp_path, monkeypatch):
    [content] = workbook({"m": LONG}).values()
    with pytest.raises(DataError, match="nor a whole"):
        read(tmp_path, content[:-99])
    with pytest.raises(DataError, match="damaged"):
        read(tmp_path, content.replace(b"xl/workbook.xml", b"xl/workb00k.xml"))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(DataError, match="pip install openpyxl"):
        read(tmp_path, content)
    monkeypatch.setattr(xlsx, "MOST_BYTES", len(content))
    with pytest.raises(DataError, match="beyond the limit"):
        read(tmp_path, content)
