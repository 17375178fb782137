"""Reasons to doubt a single fit, by Houdayer's or Harada's method, whose error is statistical."""

from collections.abc import Iterator

import numpy as np

from analysis._core.curves import inside
from analysis._core.dataset import Names
from analysis._core.errors import DataError, listed
from analysis._fit import houdayer
from analysis._fit.collapse import Collapse
from analysis._fit.harada import MOST_POINTS, HaradaSolution
from analysis._fit.problem import Problem
from analysis._study import findings
from analysis._study.findings import Finding, spoken
from analysis._study.recommendation import Recommendation
from analysis._study.study import Study

_REMEDY = "Quote the recommended fit."


def findings_on(study: Study, method: str, name: str) -> Iterator[Finding]:
    collapse, names = study.singles[method].collapses[name], study.data.names
    curves = collapse.curves
    fitted = {key: collapse.parameters[key].estimate() for key in collapse.fitted}
    chosen = np.count_nonzero(inside(curves.x(*collapse.values[:2]), collapse.window))
    yield from _quality(collapse, names)
    yield from findings.overlap(collapse.scored, int(chosen), names)
    yield from findings.resolution(curves, names)
    yield from findings.edge(curves, fitted, names)
    yield from findings.determination(curves, fitted, names)
    if not collapse.solution.converged:
        yield Finding("no convergence", f"the fit did not converge. {_REMEDY}")
    if name == study.data.lead:
        yield from findings.crossing(curves, collapse.y_exponent.estimate(), names)
    yield from _of_harada(collapse, names)
    if study.drift[method] and name in study.drift[method][0].collapses:
        yield from _drift(collapse, study.drift[method][0].collapses[name], names)
    yield from _disagreement(name, study)
    if name in study.best.fits:
        yield from _systematic(collapse, study.best.fits[name], names)


def _quality(collapse: Collapse, names: Names) -> Iterator[Finding]:
    score = collapse.quality
    if houdayer.is_poor(score, collapse.scored):
        held = Problem((collapse.adjusted,), (collapse.window,), np.array(collapse.values))
        try:
            misfit = houdayer.fit(held, [held.fixed]).misfits[0]
        except DataError:
            misfit = score
        # Through few points a spline can always be bent to fit.
        if houdayer.is_poor(misfit, collapse.scored) or collapse.scored < 20:
            yield Finding(
                "poor collapse" + (" with corrections" if collapse.has_correction else ""),
                f"the collapse is poor: S = {score:.2f}, where 1 to 1.5 is good, so the true "
                f"errors exceed those given. {_REMEDY}",
            )
        else:
            yield Finding(
                "S raised by a coarse grid",
                f"S = {score:.2f} is high only because the grid of {names.control} is too coarse "
                "for straight lines between its points. Allowing for curvature, as the fit does, "
                f"S = {misfit:.2f}.",
                serious=False,
            )
    elif score < 0.3 and collapse.scored >= 20:
        yield Finding(
            "S far below 1",
            f"S = {score:.2f} is far below 1: the data's errors are too large, or correlated.",
            serious=False,
        )


def _of_harada(collapse: Collapse, names: Names) -> Iterator[Finding]:
    solution = collapse.solution
    if not isinstance(solution, HaradaSolution):
        return
    if not solution.well_sampled:
        yield Finding(
            "MCMC did not converge",
            "the MCMC walk did not converge, so its errors may be too small. Use --bootstrap.",
        )
    if len(solution.rows[collapse.index]) == MOST_POINTS < len(collapse.curves):
        text = f"only {MOST_POINTS} evenly chosen points were used. {_REMEDY}"
        yield Finding("only some points used", text, serious=False)
    correction = None if collapse.has_correction else collapse.correction
    if correction and correction.significant and collapse.fitted:
        corrected = correction.corrected.parameters
        values = listed(f"{spoken(name, names)} = {corrected[name]}" for name in collapse.fitted)
        yield Finding(
            "significant corrections",
            f"corrections to scaling are significant: with them, {values}. {_REMEDY}",
        )


def _drift(before: Collapse, after: Collapse, names: Names) -> Iterator[Finding]:
    moves = []
    for parameter in before.fitted:
        old, new = before.parameters[parameter], after.parameters[parameter]
        # The two fits share most of their data, so their difference is sharper than either.
        if (new - old).differs_from(0, sigmas=3) and old.differs_from(new.value, sigmas=1):
            moves.append(f"{spoken(parameter, names)} from {old} to {new}")
    if moves:
        yield Finding(
            "drift with the smallest size",
            f"the fit drifts when the smallest size, {names.size} = {before.curves.sizes[0]:g}, "
            f"is dropped: {listed(moves)}. {_REMEDY}",
        )


def _disagreement(name: str, study: Study) -> Iterator[Finding]:
    collapses = [each.collapses[name] for each in study.singles.values() if name in each.collapses]
    if len(collapses) < 2:
        return
    houdayer, harada = collapses
    # Only like is compared with like: the Houdayer fit has no correction.
    harada = harada.correction.plain if harada.correction else harada
    gaps = []
    for parameter in houdayer.fitted:
        one, other = houdayer.parameters[parameter], harada.parameters[parameter]
        if abs(one.value - other.value) > 2 * max(one.error, other.error):
            gaps.append(f"{spoken(parameter, study.data.names)} = {one} against {other}")
    if gaps:
        yield Finding(
            "methods disagree",
            f"the two methods disagree, houdayer against harada: {listed(gaps)}. {_REMEDY}",
            serious=not study.options.corrections,
        )


def _systematic(collapse: Collapse, best: Recommendation, names: Names) -> Iterator[Finding]:
    """Whether the recommended value, give or take its systematic error, is out of reach."""
    gaps = []
    for parameter in collapse.fitted:
        own, recommended = collapse.parameters[parameter], best.parameters[parameter]
        # Where the data scale plainly, the systematic error is only a precaution.
        systematic = 0 if best.mixture.plain else recommended.systematic
        if np.hypot(own.value - recommended.value, systematic) > 3 * own.error:
            gaps.append(f"{spoken(parameter, names)} = {own} against {recommended}")
    if gaps:
        yield Finding(
            "large systematic error",
            f"its error leaves out a larger systematic one: {listed(gaps)}. {_REMEDY}",
        )
