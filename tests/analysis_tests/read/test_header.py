"""Telling the header from titles and comments."""

import numpy as np
import pytest

from analysis._core.errors import DataError
from tests.analysis_tests.read.tables import (
    ERROR,
    POINTS,
    L,
    P,
    Y,
    is_the_study,
    read,
    said,
    written,
)

BODY = written("", Y, ERROR, P, L, delimiter=" ")


@pytest.mark.parametrize(
    "above",
    [
        "# sizes used: 8, 12\n# Format: m dm T L",
        "# m dm T L\n# made on my laptop",
        "# m dm T L\n# L from 8 up",
        "# Columns: m, dm, T, L",
        "# 1:m 2:dm 3:T 4:L",
        "# (1) m (2) dm (3) T (4) L",
        "m [1] dm [1] T [K] L",
        '"m" "std error" "T" "L"',
        "m dm T L\n- -- - -",
        "m   std error   T   system size",
    ],
)
def test_the_names_are_found(tmp_path, above):
    data = read(tmp_path, f"{above}\n{BODY}")
    assert is_the_study(data) and data.names.values == {"y": "m"}


@pytest.mark.parametrize(
    "title",
    [
        "# Ising model L scan",
        "# sizes 8 12 16",
        "# L 8 12 16",
        "# J=1 h=0 q=2 L=24",
        "# mean energy per spin",
        "# Ising critical temperature scan",
        "# error bars are 1sigma",
    ],
)
def test_a_title_of_four_words_changes_nothing(tmp_path, title):
    assert is_the_study(read(tmp_path, written(title, *POINTS.T, delimiter=" ")))


def test_row_numbers_need_no_name(tmp_path):
    text = written("T L m dm", np.arange(36) + 1, P, L, Y, ERROR, delimiter=" ")
    assert is_the_study(read(tmp_path, text))


def test_a_header_may_end_in_an_empty_column(tmp_path):
    assert is_the_study(read(tmp_path, written("m,dm,T,L,note,", Y, ERROR, P, L, "", "")))


def test_a_header_of_the_wrong_length_is_mentioned(tmp_path):
    data = read(tmp_path, written("L p mean value err", *POINTS.T, delimiter=" "))
    assert is_the_study(data) and "5 names for 4 columns" in said(data)


def test_a_mistake_in_the_first_row_is_no_title(tmp_path):
    with pytest.raises(DataError, match=r"line 2: 'ca\. 8' is not a number"):
        read(tmp_path, written("L,p,y,err\nca. 8,0.07,0.1,0.01", *POINTS.T))
