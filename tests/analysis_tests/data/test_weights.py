import numpy as np
import pytest

from analysis._data import weights
from tests.analysis_tests.helpers import trail_data
from tests.analysis_tests.planted import lightest_trails


@pytest.mark.parametrize(
    "statistic", [weights.mean, weights.spread, weights.mean_over_spread, weights.share_up_to(0)]
)
def test_errors_match_the_scatter_between_data_sets(statistic):
    one, other = (
        [
            weights.WeightCurves(trail_data(lightest_trails(seed, samples=400)).rows).of(statistic)
            for seed in seeds
        ]
        for seeds in ((0, 1, 2), (3, 4, 5))
    )
    pulls = [(a.y - b.y) / np.hypot(a.error, b.error) for a, b in zip(one, other, strict=True)]
    assert 0.8 < np.std(pulls) < 1.25


def test_a_cut_includes_its_own_weight():
    share, _ = weights.share_up_to(0)(np.array([-1.0, 0, 1]), np.array([0.25, 0.5, 0.25]))
    assert share == 0.75
