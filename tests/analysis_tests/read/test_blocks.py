"""Tables in blocks, each under a label."""

import pytest

from analysis._core.errors import DataError
from tests.analysis_tests.read.tables import (
    ERROR,
    GRID,
    OTHER,
    SIZES,
    L,
    P,
    Y,
    data_sets,
    is_the_study,
    read,
    written,
)


def blocks(label, header="", columns=(P, Y, ERROR), delimiter=" "):
    return "".join(
        label.replace("{}", str(size))
        + "\n"
        + written(header, *(each[size == L] for each in columns), delimiter=delimiter)
        + "\n"
        for size in SIZES
    )


@pytest.mark.parametrize(("header", "delimiter"), [("", " "), ("p,y,err", ","), ("# T m dm", " ")])
@pytest.mark.parametrize(
    "label",
    [
        "# L = {}",
        "L={}",
        "L = {}",
        '"L={}"',
        "#L {}",
        "Size: {}",
        "[L={}]",
        "% d = {}",
        "L,{},",
        "# --- L={} ---",
        "# Lattice size {}x{}",
        "# run with L = {}, 1000 sweeps",
        "L={}, samples=1000, seed={}1",
        "# N = 9{}\n# L = {}",
        "# Results for size {}",
    ],
)
def test_labels_give_the_size(tmp_path, label, header, delimiter):
    assert is_the_study(read(tmp_path, blocks(label, header, delimiter=delimiter)))


def test_one_header_may_serve_all_blocks(tmp_path):
    assert is_the_study(read(tmp_path, "# y err p\n" + blocks("# L={}", columns=(Y, ERROR, P))))


def test_blocks_of_the_control_parameter(tmp_path):
    text = "".join(
        f"# T = {p}\n" + written("L,m,dm", SIZES, Y[p == P], ERROR[p == P]) for p in GRID
    )
    assert is_the_study(read(tmp_path, text))


@pytest.mark.parametrize("label", ["# L = {}", "# N = {}00", "# up to L = 64", "# time = {}"])
def test_labels_yield_to_a_column_of_sizes(tmp_path, label):
    assert is_the_study(read(tmp_path, blocks(label, columns=(L, P, Y, ERROR))))


def test_three_columns_in_order_leave_the_size_to_the_labels(tmp_path):
    text = blocks("# L={}", columns=(OTHER, Y, P, ERROR))
    assert is_the_study(read(tmp_path, text, "3,2,4"))


def test_a_file_s_name_outranks_a_single_label(tmp_path):
    files = {
        f"m_L{size}.dat": "# N = 1000\n" + written("", GRID, Y[size == L], ERROR[size == L])
        for size in SIZES
    }
    assert is_the_study(read(tmp_path, files))


def test_other_labels_part_the_data_sets(tmp_path):
    text = blocks("# L={} model=a") + blocks("# L={} model=b", columns=(P, OTHER, ERROR))
    first, second = data_sets(tmp_path, text)
    assert is_the_study(first) and second.name == "data_model=b"


def test_blocks_in_different_orders_are_refused(tmp_path):
    with pytest.raises(DataError, match="line 50 names the columns in another order"):
        read(
            tmp_path,
            blocks("# L={}", "# p y err", delimiter=",")
            + blocks("# L=1{}", "# y p err", delimiter=","),
        )
