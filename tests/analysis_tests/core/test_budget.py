import numpy as np
import pytest

from analysis._core.budget import Budgeted, exact
from analysis._core.estimate import Tracked


def test_both_parts_of_an_error_keep_their_correlations():
    a = Budgeted(Tracked(2.0, np.array([0.3, 0])), {"window": 0.4})
    b = Budgeted(Tracked(5.0, np.array([0, 0.4])), {"sizes": 0.3})
    assert (a.statistical, a.systematic, a.error) == pytest.approx((0.3, 0.4, 0.5))
    assert ((a + b).statistical, (a + b).systematic) == pytest.approx((0.5, 0.5))
    assert (a * b).systematic == pytest.approx(np.hypot(5 * 0.4, 2 * 0.3))
    assert (a * a.inverse()).error == pytest.approx(0) and (a + exact(1)).error == a.error
