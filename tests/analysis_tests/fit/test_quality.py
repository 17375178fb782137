import pytest

import analysis


def test_quality_of_a_worked_case():
    # Only the middle point of L = 2 is bracketed: Y = 1 and dY² = 1/2, so S = 1.5² / 1.5.
    columns = [1, 1, 2], [-1, 1, 0], [0, 2, 2.5], 1
    assert analysis.quality(*columns, p_c=0, nu=1) == pytest.approx(1.5)
