"""Tables in memory."""

import pytest

from analysis._core.errors import DataError
from analysis._read.load import Loader
from tests.analysis_tests.read.tables import EVENTS, POINTS, TRIALS, L, P, Y, is_the_study, points

COLUMNS = {"T": P, "L": L, "errors": EVENTS.tolist(), "shots": TRIALS}


def test_a_dict_of_columns():
    data = Loader().from_memory(COLUMNS)
    assert is_the_study(data) and data.names.control == "T"


def test_data_frames():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(COLUMNS)
    for each in (
        frame,
        frame.set_index(["L", "T"]),
        frame.convert_dtypes(),
        pandas.DataFrame(POINTS),
    ):
        assert is_the_study(Loader().from_memory(each))
    wide = frame.assign(y=Y).pivot(index="T", columns="L", values="y")
    assert points(Loader().from_memory(wide))[:, :3] == pytest.approx(POINTS[:, :3])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([1, 2], "not list"),
        ({}, "equally long"),
        (COLUMNS | {"L": [8]}, "equally long"),
        (COLUMNS | {"decoder": ["a", "b"] * 18}, r"several data sets \(decoder=a, decoder=b\)"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(DataError, match=message):
        Loader().from_memory(table)
