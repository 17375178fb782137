"""Fit every form to each cut of the data that could matter, and weigh the cuts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from analysis._core.curves import Curves, Window, inside
from analysis._core.errors import DataError
from analysis._core.estimate import Floats
from analysis._fit.average.cuts import binned, cuts
from analysis._fit.average.forms import Form, all_forms, roomy_forms
from analysis._fit.average.regression import Fits, Frame, Regression
from analysis._fit.problem import P_C, Y_EXPONENT, Problem
from analysis._fit.spline import Smoother
from analysis._fit.start import starting_values

# In Akaike's criterion a point that is left out costs as much as a fitted parameter.
_COST_OF_A_POINT = 2.0
# A cut whose criterion trails the best by this much is not worth fitting with every form.
_OUT_OF_REACH = 12
# With fewer points to spare, a cut cannot put a form to the test.
_LEAST_FREEDOM = 7
# The share of a cut's weight that goes to each of the two next stricter cuts.
_HANDED_ON = 0.2
# Curves with less roughness than this come from one set of samples for each size, as by
# reweighting, and each is worth only so many independent points.
_REWEIGHTED, _POINTS_WORTH = 0.01, 4

Steps = tuple[int, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """One observable, and the user's choices that bear on its fit."""

    curves: Curves
    # p_c, 1/ν and b, with NaN for each one to be fitted.
    fixed: Floats
    window: Window | None = None
    try_zero: bool = False
    omega: float | None = None
    corrected: bool = False
    tick: Callable[[], None] = lambda: None


@dataclass(frozen=True, eq=False)
class CutFits:
    regression: Regression
    forms: Sequence[Form]
    fits: Fits

    @property
    def curves(self) -> Curves:
        return self.regression.curves

    @property
    def best(self) -> int:
        return int(np.argmax(self.fits.log_evidence))

    @property
    def terms(self) -> Floats:
        return self.fits.terms[self.best]

    @property
    def chi_squared(self) -> float:
        return float(self.fits.weights @ self.fits.chi_squared)

    @property
    def freedom(self) -> float:
        return max(1.0, len(self.curves) - float(self.fits.weights @ self.fits.determined))

    @property
    def misfit(self) -> float:
        return self.chi_squared / self.freedom

    @property
    def errors(self) -> Floats:
        """Each form's errors of p_c, 1/ν and b, widened if χ² is high."""
        variances = abs(np.einsum("fii->fi", self.fits.covariance))
        return np.sqrt(variances * max(1, self.misfit))

    @property
    def criterion(self) -> float:
        """Akaike's, with the points left out counted, up to a constant."""
        parameters = len(self.curves) - self.freedom
        chi_squared = self.chi_squared / self.regression.frame.tolerance
        return chi_squared + 2 * parameters - _COST_OF_A_POINT * len(self.curves)


@dataclass(frozen=True, eq=False)
class Ensemble:
    # With weights that sum to 1.
    cuts: list[tuple[CutFits, float]]
    # The points within the user's window, from which the cuts were made.
    curves: Curves
    # The factors by which the data's errors were raised: for scatter, and for the lack of it.
    scatter: float
    correlation: float


def ensemble(task: Task) -> Ensemble:
    roughness, correlation = _roughness(task.curves), 1.0
    if roughness < _REWEIGHTED:
        correlation = np.sqrt(max(1, len(task.curves) / len(task.curves.sizes) / _POINTS_WORTH))
    task = replace(task, curves=binned(_with_errors_times(task.curves, correlation)))
    frame, curves = _locate(task)
    frame = replace(frame, tolerance=np.clip(4 * roughness, 0.25, 1))
    rough = _rough_fits(task, curves, frame)
    if (scatter := _scatter(list(rough.values()))) > 1:
        curves = _with_errors_times(curves, scatter)
        rough = _rough_fits(task, curves, frame)
    forms = all_forms(try_zero=task.try_zero, omega=task.omega, corrected=task.corrected)

    def in_full(steps: Steps) -> CutFits:
        task.tick()
        regression = rough[steps].regression
        start = regression.start(forms, like=rough[steps].terms)
        return CutFits(regression, forms, regression.fit(forms, start))

    lowest = min(cut.criterion for cut in rough.values())
    fitted = {
        steps: in_full(steps)
        for steps, cut in rough.items()
        if cut.criterion < lowest + _OUT_OF_REACH
    }
    weights = _cut_weights(fitted, rough)
    weighted = [(fitted.get(steps) or in_full(steps), weight) for steps, weight in weights.items()]
    return Ensemble(weighted, curves, scatter, correlation)


def _with_errors_times(curves: Curves, factor: float) -> Curves:
    return replace(curves, error=curves.error * factor, noise=curves.noise * factor)


def _roughness(curves: Curves) -> float:
    """The typical χ² per point of one size about a smooth curve: 1 if the errors are honest."""
    found = []
    for span in curves.spans:
        p, y, error = curves.p[span], curves.y[span], curves.error[span]
        if len(p) >= 15:
            terms = min(len(p) // 2, 30)
            residuals = (y - Smoother(p, error, terms).smooth(y)) / error
            found.append(residuals @ residuals / (len(p) - terms))
    return float(np.median(found)) if len(found) > 1 else 1.0


def _rough_fit(task: Task, curves: Curves, frame: Frame) -> CutFits:
    """The roomy forms on one cut, with the basis that suits it."""
    task.tick()
    forms = roomy_forms(try_zero=task.try_zero, omega=task.omega)
    first = Regression(curves, frame)
    trial = CutFits(first, forms, first.fit(forms, first.start(forms)))
    regression = first.with_best_basis(forms[trial.best], trial.terms)
    return CutFits(regression, forms, regression.fit(forms, regression.start(forms, trial.terms)))


def _rough_fits(task: Task, curves: Curves, frame: Frame) -> dict[Steps, CutFits]:
    """Of the cuts that could have weight, or be handed some."""
    found: dict[Steps, CutFits] = {}
    lowest = np.inf
    for steps, kept in cuts(curves, curves.x(*frame.centre[:Y_EXPONENT])).items():
        looser = [found.get((steps[0] - 1, steps[1])), found.get((steps[0], steps[1] - 1))]
        heir = any(cut and cut.criterion < lowest + _OUT_OF_REACH for cut in looser)
        # Even a lucky fit has a χ² of half its points.
        if heir or (0.5 - _COST_OF_A_POINT) * kept.sum() < lowest:
            cut = _rough_fit(task, curves.select(kept), frame)
            if not found or cut.freedom >= _LEAST_FREEDOM:
                found[steps], lowest = cut, min(lowest, cut.criterion)
    return found


def _locate(task: Task) -> tuple[Frame, Curves]:
    """Rough values to centre the cuts and the priors on, and the points within the window."""
    problem = Problem((task.curves,), (task.window,), task.fixed)
    starts = starting_values(problem, most=2)
    if task.try_zero:
        held = replace(problem, fixed=np.append(task.fixed[:Y_EXPONENT], 0))
        starts += starting_values(held, most=1)

    def around(centre: Floats) -> tuple[Frame, Curves]:
        curves = task.curves.select(inside(task.curves.x(*centre[:Y_EXPONENT]), task.window))
        if len(curves) < 5 or len(curves.sizes) < 2:
            raise DataError("the window holds fewer than 5 points or 2 sizes; widen the window")
        reach = float(abs(curves.p - centre[P_C]).max())
        smallest = curves.sizes[0]
        return Frame(centre=centre, free=problem.free, reach=reach, smallest_size=smallest), curves

    def pilot(start: Floats) -> CutFits:
        frame, curves = around(start)
        options = cuts(curves, curves.x(*start[:Y_EXPONENT]))
        # All the sizes, and up to two steps of narrowing the window.
        middling = max(steps for steps in options if steps <= (0, 2))
        return _rough_fit(task, curves.select(options[middling]), frame)

    # The first start is the search's favourite, so another must fit clearly better.
    favourite, *others = map(pilot, starts)
    for other in others:
        if 2 * max(1, other.misfit) < favourite.misfit:
            favourite = other
    return around(favourite.terms[:3].clip(*problem.limits()))


def _scatter(rough: Sequence[CutFits]) -> float:
    """How much larger than their errors the points' scatter is, if no cut at all fits well."""
    # Each ratio is taken one standard deviation high, since the least of many is chosen.
    least = min(cut.chi_squared / chdtri(cut.freedom, 0.84) for cut in rough)
    # Only a cut with points to spare can vouch for the errors.
    hopeless = all(cut.chi_squared > chdtri(cut.freedom, 0.05) for cut in rough if cut.freedom > 12)
    return float(np.sqrt(least)) if least > 1.5 and hopeless else 1.0


def _cut_weights(fitted: dict[Steps, CutFits], rough: dict[Steps, CutFits]) -> dict[Steps, float]:
    """Akaike weights, partly handed on: a misfit too small to see can still be a bias."""
    lowest = min(cut.criterion for cut in fitted.values())
    weights = dict.fromkeys(rough, 0.0)
    for (size_step, window_step), cut in fitted.items():
        weight = np.exp((lowest - cut.criterion) / 2)
        heirs = {(size_step + 1, window_step), (size_step, window_step + 1)} & rough.keys()
        weights[size_step, window_step] += weight * (1 - _HANDED_ON * len(heirs))
        for heir in heirs:
            weights[heir] += weight * _HANDED_ON
    least = 0.005 * sum(weights.values())
    weights = {steps: weight for steps, weight in weights.items() if weight > least}
    return {steps: weight / sum(weights.values()) for steps, weight in weights.items()}
