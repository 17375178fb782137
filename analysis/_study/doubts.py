"""Reasons to doubt a fit, in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from analysis._core.curves import inside
from analysis._core.errors import DataError, listed
from analysis._fit import houdayer
from analysis._fit.collapse import Collapse
from analysis._fit.harada import MOST_POINTS, HaradaSolution
from analysis._fit.problem import Problem
from analysis._study.exponents import Chain
from analysis._study.study import Study

_SIGMAS = 3


@dataclass(frozen=True)
class Diagnosis:
    warnings: list[str]
    # The (method, observable) pairs whose errors cannot be taken at face value.
    doubtful: set[tuple[str, str]]


@dataclass(frozen=True)
class _Finding:
    # Findings on one topic and observable are told once, whichever methods share them.
    topic: str
    text: str
    serious: bool = True


def diagnose(study: Study) -> Diagnosis:
    lead = study.data.lead
    warnings = [
        *study.data.doubts,
        *study.data.notes,
        *(note for chain in study.chains.values() for note in chain.notes),
    ]
    doubtful: set[tuple[str, str]] = set()
    told: dict[tuple[str, str], str] = {}
    for method, chain in study.chains.items():
        for name, collapse in chain.collapses.items():
            findings = [
                *_quality(collapse),
                *_coverage(collapse),
                *_determination(collapse),
                *_kernel(collapse),
                *_drift(name, chain, study.drift[method]),
                *_disagreement(name, study),
            ]
            if name == lead:
                findings += [*_crossing(study), *_undecided(study, method)]
            for finding in findings:
                told.setdefault((name, finding.topic), f"{name} ({method}): {finding.text}")
            if study.data.doubts or any(finding.serious for finding in findings):
                # What spoils one method spoils the other, unless only one has corrections.
                affected = [method] if study.options.corrections else study.chains
                # The other observables stand on the leading one's p_c and ν.
                doubtful |= set(product(affected, chain.collapses if name == lead else [name]))
    return Diagnosis([*dict.fromkeys(warnings), *told.values()], doubtful)


def _quality(collapse: Collapse) -> Iterator[_Finding]:
    score = collapse.quality
    if houdayer.is_poor(score, collapse.scored):
        held = Problem((collapse.adjusted,), (collapse.window,), np.array(collapse.values))
        try:
            misfit = houdayer.fit(held, [held.fixed]).misfits[0]
        except DataError:
            misfit = score
        # Through few points a spline can always be bent to fit.
        if houdayer.is_poor(misfit, collapse.scored) or collapse.scored < 20:
            yield _Finding(
                "poor with corrections" if collapse.has_correction else "poor",
                f"the collapse is poor: S = {score:.2f}, where 1 to 1.5 is good. The data do not "
                "follow the scaling form, or their grid of p is far too coarse, so the true errors "
                "exceed those given. Try a narrower --window or a larger --min-size"
                + ("." if collapse.has_correction else ", or harada with --corrections."),
            )
        else:
            yield _Finding(
                "coarse",
                f"S = {score:.2f} is high only because the grid of p is too coarse for straight "
                f"lines between its points. Allowing for curvature, as the fit does, "
                f"S = {misfit:.2f}.",
                serious=False,
            )
    elif score < 0.3 and collapse.scored >= 20:
        yield _Finding(
            "low",
            f"S = {score:.2f} is far below 1: the data's errors are too large, or correlated.",
            serious=False,
        )


def _coverage(collapse: Collapse) -> Iterator[_Finding]:
    curves, p_c = collapse.curves, collapse.p_c
    chosen = np.count_nonzero(inside(curves.x(*collapse.values[:2]), collapse.window))
    if collapse.scored < max(8, chosen / 2):
        yield _Finding(
            "overlap",
            f"there is little overlap: only {collapse.scored} of {chosen} points lie within "
            "another size's curve after scaling. Add points near p_c.",
        )
    grids = [curves.p[span] for span in curves.spans]
    steps = [curves.y[span] for span in curves.spans]
    if np.median([abs(np.diff(y)).max() / (np.ptp(y) or 1) for y in steps]) > 0.6:
        yield _Finding(
            "unresolved",
            "the grid of p does not resolve the transition: most of each curve's change lies in "
            "one step. Add points near p_c.",
        )
    low = np.median([grid[0] + 0.08 * np.ptp(grid) for grid in grids])
    high = np.median([grid[-1] - 0.08 * np.ptp(grid) for grid in grids])
    if "p_c" in collapse.fitted and not low <= p_c.value <= high:
        yield _Finding(
            "edge",
            f"p_c = {p_c} is at or beyond the edge of the data, which run from "
            f"{curves.p.min():g} to {curves.p.max():g}. Extend the range of p.",
        )


def _determination(collapse: Collapse) -> Iterator[_Finding]:
    bearable = {
        "p_c": np.ptp(collapse.curves.p) / 6,
        "nu": 1 / collapse.inverse_nu.value / 3,
        "y_exponent": 0.5,
    }
    open_ones = [
        f"{name} = {collapse.parameters[name]}"
        for name in collapse.fitted
        if collapse.parameters[name].error > bearable[name]
    ]
    if open_ones:
        yield _Finding(
            "undetermined",
            f"undetermined by these data: {listed(open_ones)}. Add samples or a wider range of "
            "sizes, or fix a parameter with --fix.",
        )
    elif not collapse.solution.converged:
        yield _Finding("unsettled", "the fit did not converge; no clear best collapse exists.")


def _kernel(collapse: Collapse) -> Iterator[_Finding]:
    solution = collapse.solution
    if not isinstance(solution, HaradaSolution):
        return
    if len(solution.rows[collapse.index]) == MOST_POINTS < len(collapse.curves):
        text = f"only {MOST_POINTS} evenly chosen points were used; narrow the --window."
        yield _Finding("thinned", text, serious=False)
    correction = None if collapse.has_correction else collapse.correction
    if correction and correction.significant and collapse.fitted:
        corrected = correction.corrected.parameters
        values = listed(f"{name} = {corrected[name]}" for name in collapse.fitted)
        yield _Finding(
            "corrections",
            f"corrections to scaling are significant. With --corrections, {values}.",
        )


def _drift(name: str, whole: Chain, narrowed: list[Chain]) -> Iterator[_Finding]:
    if not narrowed or name not in narrowed[0].collapses:
        return
    before, after = whole.collapses[name], narrowed[0].collapses[name]
    moves = []
    for parameter in before.fitted:
        old, new = before.parameters[parameter], after.parameters[parameter]
        # The two fits share most of their data, so their difference is sharper than either.
        if (new - old).differs_from(0, _SIGMAS) and old.differs_from(new.value, 1):
            moves.append(f"{parameter} from {old} to {new}")
    if moves:
        yield _Finding(
            "drift",
            f"the fit drifts when the smallest size, L = {before.curves.sizes[0]:g}, is dropped: "
            f"{listed(moves)}. Count the drift as a systematic error.",
        )


def _disagreement(name: str, study: Study) -> Iterator[_Finding]:
    collapses = [
        chain.collapses[name] for chain in study.chains.values() if name in chain.collapses
    ]
    if len(collapses) < 2:
        return
    houdayer, harada = collapses
    # Only like is compared with like: the Houdayer fit has no correction.
    harada = harada.correction.plain if harada.correction else harada
    gaps = []
    for parameter in houdayer.fitted:
        one, other = houdayer.parameters[parameter], harada.parameters[parameter]
        if abs(one.value - other.value) > 2 * max(one.error, other.error):
            gaps.append(f"{parameter} = {one} against {other}")
    if gaps:
        yield _Finding(
            "disagree",
            f"the two methods disagree, houdayer against harada: {listed(gaps)}.",
            serious=not study.options.corrections,
        )


def _crossing(study: Study) -> Iterator[_Finding]:
    if not study.crossings.pairs:
        yield _Finding(
            "crossing",
            "the curves of different sizes do not cross, within their errors, near the fitted "
            "p_c. There may be no transition in this range of p, or too few samples to show it.",
        )


def _undecided(study: Study, method: str) -> Iterator[_Finding]:
    if study.data.upper is None:
        return
    curves = study.data.observables["P"]
    unknown = (study.data.upper - curves.y) * (curves.size >= (study.options.min_size or 0))
    lower, upper = study.chains[method].lead, study.upper.get(method)
    moved = upper and any(
        lower.parameters[name].differs_from(upper.lead.parameters[name].value, 0.5)
        for name in lower.fitted
    )
    if moved or np.any(unknown > 2 * curves.error):
        worst = np.argmax(unknown)
        bound = f" If all of them had trails, p_c would be {upper.lead.p_c}." if upper else ""
        yield _Finding(
            "unknown",
            f"unknown samples are many enough to matter: up to {unknown[worst]:.1%}, at "
            f"L = {curves.size[worst]:g} and p = {curves.p[worst]:g}. The fit counts them as "
            f"having no trail.{bound} Raise the engine's budget to decide them.",
        )
