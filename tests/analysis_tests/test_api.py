"""Fits of planted data through the Python interface."""

import numpy as np
import pytest
from scipy.special import expit

import analysis
from analysis._core.curves import clean
from analysis._fit.gaussian_process import Process
from tests.analysis_tests.helpers import METHODS, agrees, gaussian
from tests.analysis_tests.planted import NU, P_C, binomial, mesh, probability

CROSSING = {"y_exponent": 0}
each_method = pytest.mark.parametrize("method", METHODS)


def with_correction(size, p):
    return probability(size, p) + 0.6 / size


@each_method
@pytest.mark.parametrize(
    ("shape", "p_c", "nu", "y_exponent", "unit"),
    [
        (lambda x: expit(-2 * x), 2.269, 1.0, 0.0, 1.0),
        (lambda x: 1 / (1 + (x - 0.7) ** 2), 450.0, 0.63, 1.96, 1e-6),
        (lambda x: np.log1p(np.exp(2 * x)) ** 0.3, -1.3, 2.5, -0.52, 1e5),
        (lambda x: -2 - np.tanh(x), 1e-3, 0.4, -2.0, 1.0),
    ],
)
def test_any_shape_and_scale_with_a_grid_for_each_size(method, shape, p_c, nu, y_exponent, unit):
    random = np.random.default_rng(1)
    size = np.repeat([8.0, 16, 32, 64], 18)
    x = random.uniform(-2, 3, len(size))
    scale = unit * size**y_exponent
    y = (shape(x) + random.normal(0, 0.003, len(x))) * scale
    fit = analysis.fit(size, p_c * (1 + x * size ** (-1 / nu)), y, 0.003 * scale, method=method)
    assert agrees(fit.p_c, p_c) and agrees(fit.nu, nu) and agrees(fit.y_exponent, y_exponent)
    assert fit.nu.error < 0.02 * nu


@each_method
def test_saturated_probabilities(method):
    columns = binomial(sizes=(32, 64, 128, 256, 512), grid=np.linspace(0, 0.3, 121), samples=1000)
    assert np.mean(columns[3] == 0) > 0.5
    fit = analysis.fit(*columns, method=method, fix=CROSSING)
    assert agrees(fit.p_c, P_C) and agrees(fit.nu, NU) and fit.reliable
    assert 0.6 < fit.S < 1.5


def test_a_thousand_points():
    columns = binomial(sizes=(16, 64), grid=np.linspace(0.06, 0.105, 500))
    fit = analysis.fit(*columns, fix=CROSSING | {"theta0": 1e-6})
    assert agrees(fit.p_c, P_C) and agrees(fit.nu, NU) and fit.nu.error < 0.005


@each_method
def test_errors_match_the_scatter_between_data_sets(method):
    fits = [
        analysis.fit(*binomial(seed, sizes=(16, 48)), method=method, fix=CROSSING)
        for seed in range(50)
    ]
    for name, truth in (("p_c", P_C), ("nu", NU)):
        pulls = [(getattr(fit, name).value - truth) / getattr(fit, name).error for fit in fits]
        assert 0.75 < np.sqrt(np.mean(np.square(pulls))) < 1.35


@pytest.mark.parametrize(
    ("method", "option"), [("houdayer", "bootstrap"), ("harada", "bootstrap"), ("harada", "mcmc")]
)
def test_other_kinds_of_error_agree_with_the_default(method, option):
    default = analysis.fit(*binomial(), method=method, fix=CROSSING)
    other = analysis.fit(*binomial(), method=method, fix=CROSSING, **{option: True})
    assert other.nu.error != default.nu.error
    assert other.nu.error == pytest.approx(default.nu.error, rel=0.25)
    assert other.p_c.error == pytest.approx(default.p_c.error, rel=0.25)


@each_method
@pytest.mark.parametrize("name", ["p_c", "nu", "y_exponent"])
def test_any_parameter_can_be_fixed(method, name):
    truth = {"p_c": P_C, "nu": NU, "y_exponent": 0}
    fit = analysis.fit(*binomial(), method=method, fix={name: truth[name]})
    assert getattr(fit, name) == analysis.Estimate(pytest.approx(truth.pop(name)), 0)
    assert all(agrees(getattr(fit, other), value) for other, value in truth.items())


def test_row_order_changes_nothing():
    columns = np.array(binomial())
    shuffled = np.random.default_rng(0).permutation(columns, axis=1)
    assert analysis.fit(*shuffled) == analysis.fit(*columns)


def test_corrections_remove_the_bias_that_they_cause():
    columns = gaussian(with_correction, 0.001, sizes=(8, 16, 32, 64, 128))
    plain = analysis.fit(*columns, fix=CROSSING)
    corrected = analysis.fit(*columns, fix=CROSSING, corrections=True)
    assert not agrees(plain.p_c, P_C) and not plain.reliable and plain.omega is None
    assert agrees(corrected.p_c, P_C) and agrees(corrected.omega, 1)
    assert corrected.S < plain.S / 3


@each_method
def test_a_joint_fit_shares_p_c_and_nu_and_is_sharper(method):
    size, p, y, error = binomial(1)
    observables = {"P": binomial(), "M": (size, p, y / size, error / size)}
    fits = analysis.fit_jointly(observables, method=method, fix={"P.y_exponent": 0})
    assert fits["P"].nu == fits["M"].nu and agrees(fits["M"].y_exponent, -1)
    assert (
        fits["P"].nu.error < 0.9 * analysis.fit(*binomial(), method=method, fix=CROSSING).nu.error
    )


@pytest.mark.parametrize("kernel", [(0.01, 0.9, 0.5), (0.01, 0.9, 0.5, 0.1, 0.7, 1.3)])
def test_likelihood_gradient_equals_finite_differences(kernel):
    process = Process(clean(np.column_stack(binomial()), str)[0])
    at = np.array([0.081, 0.75, -0.02, *np.log(kernel)])
    differences = [
        (process.evaluate(at + step).log_likelihood - process.evaluate(at - step).log_likelihood)
        / 2e-6
        for step in 1e-6 * np.eye(len(at))
    ]
    assert np.allclose(process.evaluate(at).gradient, differences, rtol=1e-4, atol=1e-4)


def test_quality_of_a_worked_case():
    # Only the middle point of L = 2 is bracketed: Y = 1 and dY² = 1/2, so S = 1.5² / 1.5.
    columns = [1, 1, 2], [-1, 1, 0], [0, 2, 2.5], 1
    assert analysis.quality(*columns, p_c=0, nu=1) == pytest.approx(1.5)


@each_method
@pytest.mark.parametrize(
    ("columns", "phrase"),
    [
        (gaussian(lambda size, p: np.sin(30 * p * size), 0.01), "collapse is poor"),
        (gaussian(lambda size, p: 5 * p + 0.1 * np.log(size), 0.002), "do not cross"),
        (gaussian(lambda size, p: expit(200 * p - 12 - 0.12 * size), 0.003), "edge of the data"),
        (binomial(grid=np.linspace(0.05, 0.075, 10)), "edge of the data"),
        (gaussian(lambda size, p: 0.5, 0.01), "undetermined"),
        (binomial(sizes=(16, 24), grid=np.linspace(0.07, 0.1, 3), samples=30), "little overlap"),
        (gaussian(with_correction, 0.001, sizes=(6, 24, 36, 54)), "smallest size, L = 6"),
        (binomial(sizes=(24, 32, 48), grid=np.linspace(0.02, 0.26, 7)), "does not resolve"),
    ],
)
def test_bad_data_gets_a_warning_and_finite_numbers(method, columns, phrase):
    fit = analysis.fit(*columns, method=method)
    assert any(phrase in warning for warning in fit.warnings) and not fit.reliable
    assert np.isfinite([*vars(fit.p_c).values(), *vars(fit.nu).values(), fit.S]).all()


@each_method
def test_good_data_gets_no_warning(method):
    fit = analysis.fit(*binomial(), method=method)
    assert fit.reliable and not fit.warnings


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (binomial(sizes=[16]), {}, "only one size, L = 16"),
        (binomial(grid=np.array([0.08, 0.09])), {}, "fewer than 3 values of p"),
        ((*mesh((8, 16), np.arange(5)), 0, 0.01), {}, "every value is 0"),
        ((*binomial()[:3], 0), {}, "every error is zero"),
        ((*binomial()[:3], -1), {}, "index 0: the error is negative"),
        ((*binomial()[:3], [1, 2]), {}, "matching shapes"),
        (binomial(), {"min_size": 100}, "no size is 100 or more"),
        (binomial(), {"window": (5, 6)}, "widen the window"),
        (binomial(), {"window": (1, -1)}, "lower end"),
        (binomial(), {"fix": {"pc": 0.1}}, "did you mean 'p_c'"),
        (binomial(), {"fix": {"nu": 0}}, "nu must be from"),
        (binomial(), {"fix": {"M.y_exponent": 0}}, "the observables are y"),
        (binomial(), {"method": "houdayer", "corrections": True}, "need the harada method"),
        (binomial(sizes=(16, 32)), {"corrections": True}, "three sizes"),
    ],
)
def test_what_cannot_be_fitted_is_named(columns, options, message):
    with pytest.raises(analysis.DataError, match=message):
        analysis.fit(*columns, **options)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.08213, 0.00096, "0.0821(10)"),
        (0.08213, 0.000996, "0.0821(10)"),
        (-0.00001, 0.003, "0.000(3)"),
        (12.34, 1.26, "12.3(1.3)"),
        (453.2, 27, "453(27)"),
    ],
)
def test_notation(value, error, text):
    assert str(analysis.Estimate(value, error)) == text
