"""Finding the size and the control parameter."""

import numpy as np
import pytest

from analysis._core.errors import DataError
from tests.analysis_tests.read.tables import (
    ERROR,
    GRID,
    POINTS,
    SIZES,
    TRIALS,
    L,
    P,
    Y,
    data_sets,
    is_the_study,
    offered,
    points,
    read,
    said,
    written,
)

WHOLE_GRID = np.round(P * 200)
UNEVEN = P + np.random.default_rng(0).uniform(0, 0.004, len(P))


@pytest.mark.parametrize(
    ("header", "columns", "size", "control"),
    [
        ("L,T,p,err", (L, P, Y, ERROR), "L", "T"),
        ("L,p,T,err", (L, Y, P, ERROR), "L", "T"),
        ("p,err,Temperature [K],System size", (Y, ERROR, P, L), "System size", "Temperature [K]"),
        ("L,dilution,p,err", (L, P, Y, ERROR), "L", "dilution"),
        (
            "distance,physical_error_rate,error_rate,se",
            (L, P, Y, ERROR),
            "distance",
            "physical_error_rate",
        ),
        ("d,error_rate,logical_error_rate,stderr", (L, P, Y, ERROR), "d", "error_rate"),
        ("L,sigma,P,err", (L, P, Y, ERROR), "L", "sigma"),
        ("Q_err,L,Q,foo", (ERROR, L, Y, P), "L", "foo"),
        ("err,m,sigma,L", (ERROR, Y, P, L), "L", "sigma"),
        ("L,time,y,err", (L, P, Y, ERROR), "L", "time"),
        ("N,L,T,m,m_err", (L**2, L, P, Y, ERROR), "L", "T"),
        ("n,d,p,y,err", (2 * L**2, L, P, Y, ERROR), "d", "p"),
        ("d,N,p,y,err", (2, L, P, Y, ERROR), "N", "p"),
        ("Lx,Ly,T,y,err", (L, 2 * L, P, Y, ERROR), "Lx", "T"),
        ("L,M,T,y,err", (100_000, L, P, Y, ERROR), "M", "T"),
        ("L,T,beta,h,m,dm", (L, P, 1 / P, 0, Y, ERROR), "L", "T"),
        ("L,T,M,dM", (L, P, Y, ERROR), "L", "T"),
        ("Taux,Taille,Valeur,Erreur", (P, L, Y, ERROR), "Taille", "Taux"),
        ("seed,L,K,y,err", (np.arange(36) + 7, L, P, Y, ERROR), "L", "K"),
    ],
)
def test_names_and_numbers_find_the_axes(tmp_path, header, columns, size, control):
    data = read(tmp_path, written(header, *columns))
    assert is_the_study(data) and (data.names.size, data.names.control) == (size, control)
    assert f"{size} as the size, {control} as the control" in said(data)
    assert ("in terms of N" in said(data)) == (size == "N")


@pytest.mark.parametrize(
    "header",
    [
        "L,T,p,err",
        "L,p,P,err",
        "L,dilution,R,err",
        "",
        "L,sigma,m,err",
        "L,E,xi,dxi",
        "L,foo,g,g_err",
    ],
)
def test_an_uneven_control_is_found_by_its_place(tmp_path, header):
    assert points(read(tmp_path, written(header, L, UNEVEN, Y, ERROR)))[:, 2] == pytest.approx(Y)


@pytest.mark.parametrize("header", ["W,M,Lambda,err", "W,foo,Lambda,err", "foo,L,Lambda,err"])
def test_a_whole_control_is_not_the_size(tmp_path, header):
    data = read(tmp_path, written(header, WHOLE_GRID, L, Y, ERROR))
    assert points(data)[:, :2].tolist() == np.column_stack([L, WHOLE_GRID]).tolist()


@pytest.mark.parametrize(
    ("header", "columns", "right"),
    [
        ("", (WHOLE_GRID, L, Y, ERROR), 1),
        ("a,b,y,err", (WHOLE_GRID, L, Y, ERROR), 1),
        ("", (P + 2, L, Y, ERROR), 1),
        ("", (P, L, Y, ERROR), 0),
        ("", (L, Y, P, ERROR), 1),
        ("L,p,err,T", (L, Y, ERROR, UNEVEN), 1),
        ("N,d,y,err", (L, WHOLE_GRID, Y, ERROR), 1),
        ("L,foo,p,err", (L, UNEVEN, Y, ERROR), 0),
    ],
)
def test_a_doubt_about_the_axes_offers_the_option(tmp_path, header, columns, right):
    text = written(header, *columns)
    data = read(tmp_path, text, offered(tmp_path, text)[right])
    assert points(data)[:, [0, 2, 3]] == pytest.approx(POINTS[:, [0, 2, 3]])


def test_a_scan_of_two_parameters_asks_which_is_the_control(tmp_path):
    size, p, y, error = np.tile(POINTS, (3, 1)).T
    field = np.repeat([0, 1, 2], len(L))
    text = written("L,h,T,m,m_err", size, field, p, y + field, error)
    assert offered(tmp_path, text) == ["control=h", "control=T"]
    first, *others = data_sets(tmp_path, text, "control=T")
    assert is_the_study(first) and [each.name for each in others] == ["data_h=1", "data_h=2"]


def test_beside_a_size_in_the_name_n_counts_samples(tmp_path):
    files = {f"P_L{size}.csv": written("p,P,n", GRID, Y[size == L], TRIALS) for size in SIZES}
    assert is_the_study(read(tmp_path, files))


def test_a_table_with_no_size_says_how_to_give_one(tmp_path):
    with pytest.raises(DataError, match=r"none is left for the size.*data_L64"):
        read(tmp_path, written("p,y,err", GRID, Y[:9], ERROR[:9]))
