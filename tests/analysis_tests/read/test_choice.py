"""The option --columns."""

import pytest

from analysis._core.errors import DataError
from tests.analysis_tests.read.tables import (
    ERROR,
    OTHER,
    POINTS,
    L,
    P,
    Y,
    is_the_study,
    offered,
    points,
    read,
    said,
    written,
)

TEXT = written('err,"a, b",T,L,chi (a.u.)', ERROR, Y, P, L, OTHER)


@pytest.mark.parametrize(
    "columns",
    [
        "4,3,2,1",
        "l, t, 2, ERR",
        "value=2,error=err",
        "L,T,2,error=1",
        {"value": "a, b", "error": 1},
    ],
)
def test_columns_by_order_or_by_role(tmp_path, columns):
    assert is_the_study(read(tmp_path, TEXT, columns))


def test_three_columns_lack_the_error_if_nothing_else_gives_the_size(tmp_path):
    text = written("a,b,c,e", L, P, Y, OTHER)
    assert points(read(tmp_path, text, "a,b,c"))[:, :3] == pytest.approx(POINTS[:, :3])


def test_an_error_can_be_declined(tmp_path):
    assert "scatter" in said(read(tmp_path, written("L,p,y,err", *POINTS.T), "error=none"))


def test_offered_options_survive_the_shell_and_keep_what_was_given(tmp_path):
    assert offered(tmp_path, TEXT, "size=L") == ["size=L,value=2", "size=L,value=chi (a.u.)"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("1,2", "expected four different columns"),
        ("1,2,2", "expected four different columns"),
        ("colour=red", "with the roles size, control"),
        ("value=1,value=2", "the value is given twice"),
        ("1,2,3,4,error=5", "the error is given twice"),
        ("low=1", "low and high go together"),
        ("error=1,variance=2", "error or variance, not both"),
        ("level=0.95", "percentage"),
        ("value=m", r"'m' is not one of its 5 columns \(err, a, b, T"),
        ("value=6", "'6' is not one of its 5 columns"),
        ("value=T,control=3", "gives T two roles"),
    ],
)
def test_mistakes_are_named(tmp_path, columns, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, TEXT, columns)
