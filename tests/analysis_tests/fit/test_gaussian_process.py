import numpy as np
import pytest
from scipy.stats import multivariate_normal

import analysis
from analysis._core.curves import clean
from analysis._fit.gaussian_process import Process
from tests.analysis_tests.helpers import gaussian
from tests.analysis_tests.planted import binomial, probability


@pytest.mark.parametrize("theta", [(0.01, 0.9, 0.5), (0.01, 0.9, 0.5, 0.1, 0.7, 1.3)])
def test_likelihood_gradient_equals_finite_differences(theta):
    process = Process(clean(np.column_stack(binomial()), str)[0])
    at = np.array([0.081, 0.75, -0.02, *np.log(theta)])
    differences = [
        (process.evaluate(at + step).log_likelihood - process.evaluate(at - step).log_likelihood)
        / 2e-6
        for step in 1e-6 * np.eye(len(at))
    ]
    assert np.allclose(process.evaluate(at).gradient, differences, rtol=1e-4, atol=1e-4)


def test_the_log_likelihood_is_that_of_the_documented_gaussian():
    size, p, y, error = columns = gaussian(probability, 0.01)
    r, largest = size / size.max(), size == size.max()
    x = (p - 0.08) * r ** (1 / 1.3) / (np.ptp(p) / 2)
    middle, half = (y[largest].max() + y[largest].min()) / 2, np.ptp(y[largest]) / 2
    covariance = 0.9**2 * np.exp(-((x[:, None] - x) ** 2) / (2 * 0.5**2))
    covariance += np.diag((error * r**-0.1 / half) ** 2 + 0.02**2)
    expected = multivariate_normal(cov=covariance).logpdf((y * r**-0.1 - middle) / half)
    found = analysis.log_likelihood(
        *columns, p_c=0.08, nu=1.3, y_exponent=0.1, theta=(0.02, 0.9, 0.5)
    )
    assert found == pytest.approx(expected)
