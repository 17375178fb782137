import numpy as np
from scipy.signal import lfilter

import analysis
from analysis._fit import posterior
from tests.analysis_tests.helpers import CROSSING
from tests.analysis_tests.planted import NU, binomial


def test_a_slow_or_stuck_walk_is_worth_few_draws():
    noise = np.random.default_rng(0).normal(size=20_000)
    walks = np.column_stack([noise, lfilter([1], [1, -0.98], noise), noise.cumsum(), 0 * noise])
    free, slow, lost, stuck = posterior.independent_draws(walks)
    assert free > 10_000 and 120 < slow < 400 and lost < 30 and stuck == 0


def test_a_walk_that_does_not_converge_casts_doubt(monkeypatch):
    options = {
        "fix": CROSSING | {"nu": NU, "theta0": 1e-6, "theta1": 1, "theta2": 0.6},
        "mcmc": True,
    }
    assert analysis.fit(*binomial(), **options).reliable
    monkeypatch.setattr(posterior, "_LEAST_DRAWS", 1e9)
    fit = analysis.fit(*binomial(), **options)
    assert not fit.reliable and "MCMC walk did not converge" in fit.warnings[-1]
