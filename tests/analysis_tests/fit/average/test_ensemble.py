import numpy as np
import pytest

from analysis._fit.average.ensemble import Task, ensemble
from tests.analysis_tests.helpers import curves_of, gaussian
from tests.analysis_tests.planted import binomial, mesh, probability


def of(columns):
    return ensemble(Task(curves=curves_of(columns), fixed=np.array([np.nan, np.nan, 0])))


def test_good_data_are_all_used_but_stricter_cuts_get_a_share():
    found = of(binomial())
    weights = {len(cut.curves): weight for cut, weight in found.cuts}
    assert 0.5 < weights[40] < 0.65 and found.scatter == found.correlation == 1


def test_a_size_that_does_not_scale_is_left_out():
    found = of(
        gaussian(lambda size, p: probability(size, p) + 0.05 * np.sin(900 * p) * (size == 16), 1e-3)
    )
    assert {cut.curves.sizes[0] for cut, _ in found.cuts} == {24}


def test_errors_that_are_too_small_are_raised():
    size, p, y, error = gaussian(probability, 4e-3, grid=np.linspace(0.06, 0.105, 25))
    assert of((size, p, y, error / 4)).scatter == pytest.approx(4, rel=0.25)


def test_reweighted_curves_count_as_few_points():
    size, p = mesh((16, 24, 36, 54), np.linspace(0.06, 0.105, 64))
    y = probability(size, p + 1e-4 * np.sin(size))
    assert of((size, p, y, np.full(len(p), 4e-3))).correlation == 4
