"""The recommended p_c, ν and y exponent of one observable, with the doubts about them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from analysis._core.activity import Activity
from analysis._core.budget import Budgeted, exact, propagated
from analysis._core.curves import Curves, Window, fittable, order_reverses
from analysis._core.dataset import Names
from analysis._core.errors import DataError
from analysis._core.estimate import Tracked
from analysis._core.threads import one_blas_thread
from analysis._fit.average.ensemble import Task, ensemble
from analysis._fit.average.mixture import Mixture, mixture
from analysis._fit.options import PARAMETERS, Options
from analysis._fit.problem import Y_EXPONENT
from analysis._fit.quality import quality
from analysis._study import findings
from analysis._study.findings import Finding

# Scatter beyond this many times the errors is no mere underestimate of them.
_BEARABLE_SCATTER = 2.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Recommendation:
    # The points that were offered to the fit, and the user's window on them.
    curves: Curves
    window: Window | None
    p_c: Budgeted
    inverse_nu: Budgeted
    y_exponent: Budgeted
    # The names of the parameters that this fit was free to choose.
    fitted: list[str]
    mixture: Mixture
    names: Names

    @property
    def nu(self) -> Budgeted:
        return self.inverse_nu.inverse()

    @property
    def parameters(self) -> dict[str, Budgeted]:
        return {"p_c": self.p_c, "nu": self.nu, "y_exponent": self.y_exponent}

    @property
    def values(self) -> tuple[float, float, float]:
        return self.p_c.value, self.inverse_nu.value, self.y_exponent.value

    @property
    def kept(self) -> Curves:
        """The points of the cut with the most weight."""
        return self.mixture.leading.curves

    @cached_property
    def findings(self) -> list[Finding]:
        return list(_findings(self))

    @property
    def doubts(self) -> list[str]:
        """Why the errors cannot be taken at face value. Empty if they can."""
        return [finding.text for finding in self.findings if finding.serious]


def recommend(
    curves: Curves,
    options: Options,
    *,
    leader: tuple[Budgeted, Budgeted] | None = None,
    names: Names | None = None,
    activity: Activity | None = None,
) -> Recommendation:
    """Average over cuts and forms. With a `leader`, p_c and 1/ν are those, errors and all.

    Of `options` it heeds `min_size`, `window`, `corrections`, and a fixed p_c, nu, y_exponent or
    omega. Raises DataError if the curves cannot be fitted.
    """
    curves, _ = fittable(curves, options.min_size)
    fixed = np.array([options.fixed.get(name, np.nan) for name in PARAMETERS])
    fixed[:Y_EXPONENT] = [each.value for each in leader] if leader else (fixed[0], 1 / fixed[1])
    task = Task(
        curves=curves,
        fixed=fixed,
        window=options.window,
        try_zero=bool(np.isnan(fixed[Y_EXPONENT])) and order_reverses(curves),
        omega=options.fixed.get("omega"),
        corrected=options.corrections,
        tick=(activity or Activity(visible=False)).tick,
    )
    try:
        with one_blas_thread():
            found = mixture(ensemble(task))
    except np.linalg.LinAlgError as error:
        raise DataError(f"the recommended fit broke down on these data: {error}") from None
    p_c, inverse_nu, y_exponent = (
        _budgeted(found, index) if np.isnan(value) else exact(value)
        for index, value in enumerate(fixed)
    )
    if leader:
        p_c, inverse_nu = leader
        y_exponent += propagated(0, zip(found.inheritance[Y_EXPONENT], leader, strict=True))
    return Recommendation(
        curves=curves,
        window=options.window,
        p_c=p_c,
        inverse_nu=inverse_nu,
        y_exponent=y_exponent,
        fitted=[name for name, value in zip(PARAMETERS, fixed, strict=True) if np.isnan(value)],
        mixture=found,
        names=names or Names(),
    )


def _budgeted(found: Mixture, index: int) -> Budgeted:
    """Whatever part of the error the data's noise does not explain is systematic."""
    tracked = Tracked(found.values[index], found.shifts[index])
    rest = max(0, found.errors[index] ** 2 - tracked.error**2)
    return Budgeted(tracked, {object(): float(np.sqrt(rest))})


def _findings(best: Recommendation) -> Iterator[Finding]:
    if not best.fitted:
        return
    curves, names = best.curves, best.names
    fitted = {name: best.parameters[name].estimate() for name in best.fitted}
    yield from _misfit(best.mixture)
    yield from findings.overlap(quality(best.kept, *best.values, None)[1], len(best.kept), names)
    if {"p_c", "nu"} & set(fitted):
        yield from findings.resolution(curves, names)
    yield from findings.edge(curves, fitted, names)
    yield from findings.determination(curves, fitted, names)
    if "p_c" in fitted:
        yield from findings.crossing(curves, best.y_exponent.estimate(), names)
    if len(best.kept.sizes) < 3:
        yield Finding(
            "two sizes",
            "two sizes cannot show a correction to scaling, so the systematic error is a guess. "
            "Add a third size.",
        )


def _misfit(found: Mixture) -> Iterator[Finding]:
    cut, scatter = found.leading, found.ensemble.scatter
    ratio = scatter**2 * cut.misfit
    unlikely = chdtrc(cut.freedom, ratio * cut.freedom) < 1e-3
    if unlikely and ratio > 2:
        bearable = 1 < scatter < _BEARABLE_SCATTER and cut.freedom > 30
        yield Finding(
            "poor fit",
            f"no form fits within the data's errors: chi^2 is {ratio:.3g} for each degree of "
            "freedom, and the errors were widened to match. Check the data's errors.",
            serious=not bearable,
        )
    if found.ensemble.correlation > 1:
        yield Finding(
            "smooth curves",
            "the curves are far smoother than their errors, as if each size's points shared their "
            f"samples, so the errors were raised {found.ensemble.correlation:.2g} times.",
            serious=False,
        )
