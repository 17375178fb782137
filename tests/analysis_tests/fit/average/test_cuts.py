import numpy as np
import pytest

from analysis._fit.average.cuts import binned, cuts
from tests.analysis_tests.helpers import curves_of
from tests.analysis_tests.planted import NU, P_C, binomial, mesh


def test_cuts_drop_small_sizes_and_far_points_but_keep_three_sizes():
    curves = curves_of(binomial(sizes=(8, 16, 24, 36, 54)))
    x = curves.x(P_C, 1 / NU)
    found = cuts(curves, x)
    assert found[0, 0].all() and curves.size[found[2, 0]].min() == 24 and (3, 0) not in found
    assert abs(x[found[0, 2]]).max() < abs(x[~found[0, 2]]).min()


def test_bins_stay_on_a_curved_line_and_keep_its_precision():
    size, p = mesh((16, 24, 36, 54), np.linspace(0.06, 0.105, 3000))
    bins = binned(curves_of((size, p, 1e3 * (p - P_C) ** 2, np.full(len(p), 0.01))))
    assert len(bins) <= 640 and np.allclose(bins.y, 1e3 * (bins.p - P_C) ** 2, atol=1e-6, rtol=0)
    assert np.sum(bins.error**-2) == pytest.approx(len(p) / 0.01**2, rel=0.1)
    assert np.allclose((bins.noise**2).sum(axis=1), bins.error**2)
