import numpy as np
import pytest

from analysis._fit.average.ensemble import Task, ensemble
from analysis._fit.average.mixture import _centre_and_spread, mixture
from tests.analysis_tests.helpers import CROSSING, curves_of, gaussian, single_fit, table_of
from tests.analysis_tests.planted import binomial, probability

NARROW = {"sizes": (30, 32, 34, 36, 44, 48), "grid": np.linspace(0.07, 0.1, 16)}


def test_the_spread_of_one_gaussian_is_its_own_and_a_far_tenth_widens_it():
    assert _centre_and_spread(np.ones(1), np.array([3.0]), np.array([0.2])) == pytest.approx(
        (3, 0.2), rel=1e-4
    )
    centre, spread = _centre_and_spread(np.array([0.9, 0.1]), np.array([0.0, 20]), np.ones(2))
    assert abs(centre) < 0.2 and spread == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_a_narrow_range_of_sizes_allows_for_a_hidden_correction_within_bounds(seed):
    columns = binomial(seed, **NARROW)
    found = mixture(ensemble(Task(curves=curves_of(columns), fixed=np.array([np.nan, np.nan, 0]))))
    single = single_fit(table_of(columns), "harada", fixed=CROSSING).lead
    assert found.plain and 2.5 < found.errors[1] / single.inverse_nu.error < 3


def test_a_y_exponent_found_to_be_zero_keeps_the_error_of_a_free_one():
    columns = gaussian(probability, 1e-4, sizes=(8, 16, 32, 64, 128))
    found = mixture(
        ensemble(Task(curves=curves_of(columns), fixed=np.full(3, np.nan), try_zero=True))
    )
    single = single_fit(table_of(columns), "harada").lead
    assert found.values[2] == 0 and 0.7 < found.errors[2] / single.y_exponent.error < 3
