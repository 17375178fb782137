"""The recommended answer for a whole data set: each observable's fit, and what follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from analysis._core.activity import Activity
from analysis._core.budget import Budgeted, exact
from analysis._core.curves import Curves
from analysis._core.dataset import DataSet
from analysis._core.errors import DataError
from analysis._core.estimate import Tracked
from analysis._core.observable import OBSERVABLES, P_INF, P
from analysis._fit.options import Options
from analysis._study.exponents import critical_window, derive, fixed_exponents
from analysis._study.recommendation import Recommendation, recommend

# The key of the mean length of the trails found, over L², which is fitted but is no observable.
WITH_TRAIL = "d_f_with_trail"


@dataclass(frozen=True, eq=False)
class Best:
    # By observable, the leading one first; then WITH_TRAIL, if there are trails.
    fits: dict[str, Recommendation]
    # As in `Exponents`, and WITH_TRAIL.
    derived: dict[str, Budgeted]
    notes: list[str]

    @property
    def lead(self) -> Recommendation:
        return next(iter(self.fits.values()))


def find_best(data: DataSet, options: Options, activity: Activity) -> Best:
    exponents = fixed_exponents(data, options)
    shared = {name: value for name, value in options.fixed.items() if "y_exponent" not in name}
    observables = dict(data.observables)
    if data.native and P_INF.key in observables:
        observables[WITH_TRAIL] = length_with_trail(observables[P.key], observables[P_INF.key])
    notes = []

    def fit(name: str, leader: tuple[Budgeted, Budgeted] | None = None) -> Recommendation:
        activity.begin(f"{data.name}: recommended fit of {name}")
        fixed = shared | ({"y_exponent": exponents[name]} if name in exponents else {})
        own = replace(options, fixed=fixed, window=options.window if name == data.lead else window)
        return recommend(observables[name], own, leader=leader, names=data.names, activity=activity)

    def fit_others(leader: tuple[Budgeted, Budgeted] | None) -> dict[str, Recommendation]:
        others = {}
        for name in list(observables)[1:]:
            try:
                others[name] = fit(name, leader)
            except DataError as error:
                notes.append(f"{name} was not fitted: {error}.")
        return others

    window = options.window
    lead = fit(data.lead)
    if data.native:
        window = window or critical_window(lead.curves, *lead.values[:2])
    if options.joint and len(observables) > 1:
        alone = [lead, *(each for name, each in fit_others(None).items() if name != WITH_TRAIL)]
        pooled = _mean([each.p_c for each in alone]), _mean([each.inverse_nu for each in alone])
        lead = replace(fit(data.lead, pooled), fitted=lead.fitted)
    fits = {data.lead: lead} | fit_others((lead.p_c, lead.inverse_nu))
    return _with_derived(fits, notes) if data.native else Best(fits, {}, notes)


def _with_derived(fits: dict[str, Recommendation], notes: list[str]) -> Best:
    exponents = {name: fit.y_exponent for name, fit in fits.items() if name in OBSERVABLES}
    # ⟨l⟩ = P_inf L², so its exponent is that of P_inf plus 2.
    dimensions = {
        key: fits[name].y_exponent + exact(2)
        for key, name in (("d_f", P_INF.key), (WITH_TRAIL, WITH_TRAIL))
        if name in fits
    }
    return Best(fits, derive(fits[P.key].nu, exponents, exact) | dimensions, notes)


def length_with_trail(share: Curves, p_inf: Curves) -> Curves:
    """P_inf / P: the mean length over L² of the samples that have a trail."""
    row_of = {point: row for row, point in enumerate(zip(share.size, share.p, strict=True))}
    share = share.select(
        np.array([row_of[at] for at in zip(p_inf.size, p_inf.p, strict=True)], int)
    )
    ratio = p_inf.y / share.y
    noise = sparse.csr_array((p_inf.noise - share.noise * ratio[:, None]) / share.y[:, None])
    error = np.sqrt((noise * noise).sum(axis=1))
    return Curves(p_inf.size, p_inf.p, ratio, error, noise).select(error > 1e-6 * ratio)


def _mean(estimates: Sequence[Budgeted]) -> Budgeted:
    """The sharpest weighted mean, with any disagreement added to its systematic error."""
    if not all(each.error for each in estimates):
        return estimates[0]
    values, systematic = np.transpose([(each.value, each.systematic) for each in estimates])
    shifts = np.array([each.tracked.shifts for each in estimates])
    # Observables share some of their corrections, so systematic errors count as half correlated.
    shared = (np.outer(systematic, systematic) + np.diag(systematic**2)) / 2
    covariance = shifts @ shifts.T + shared
    weights = np.linalg.lstsq(covariance, np.ones(len(values)), rcond=None)[0].clip(0)
    weights /= weights.sum()
    mean = Tracked(weights @ values, weights @ shifts)
    expected = weights @ np.diag(covariance) - weights @ covariance @ weights
    excess = max(0, weights @ (values - mean.value) ** 2 - expected)
    return Budgeted(mean, {object(): np.sqrt(weights @ shared @ weights + excess)})
