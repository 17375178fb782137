"""The paper's analysis by one method: p_c and ν from P, then P_inf, chi and what they imply."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis._core.curves import Curves, Window, fittable
from analysis._core.dataset import DataSet
from analysis._core.errors import DataError, listed
from analysis._core.estimate import Tracked
from analysis._fit.collapse import Collapse, Solver
from analysis._fit.options import Options
from analysis._fit.problem import Problem
from analysis._study.local import Dimension, dimension

# Path lengths scale only near p_c, so by default they are fitted where P lies in this range.
CRITICAL_REGION = (0.1, 0.9)
_LEAST_WINDOW_POINTS_A_SIZE = 4


@dataclass(frozen=True, eq=False)
class Chain:
    collapses: dict[str, Collapse]
    dimension: Dimension | None
    # beta_over_nu, gamma_over_nu, beta, gamma and d_f, as far as the observables give them.
    derived: dict[str, Tracked]
    # Combinations that equal 2 if the scaling relations hold, by their formulas.
    checks: dict[str, Tracked]
    notes: list[str]

    @property
    def lead(self) -> Collapse:
        return next(iter(self.collapses.values()))


def run_chain(data: DataSet, solver: Solver) -> Chain:
    options = solver.options
    exponents = _fixed_exponents(data, options)
    leading, notes = fittable(data.observables[data.lead], options.min_size)

    def solve(curves: Mapping[str, Curves], leader: Collapse | None) -> dict[str, Collapse]:
        task = "fit" if solver.thorough else "check"
        solver.activity.begin(f"{data.name}: {solver.method} {task} of {listed(curves)}")
        problem = Problem(
            tuple(curves.values()),
            tuple(options.window if name == data.lead else window for name in curves),
            np.array(
                [
                    options.fixed.get("p_c", np.nan),
                    1 / options.fixed.get("nu", np.nan),
                    *(exponents.get(name, np.nan) for name in curves),
                ]
            ),
            options.fixed_hyperparameters,
        )
        return dict(zip(curves, solver.solve(problem, leader), strict=True))

    window = options.window
    collapses = solve({data.lead: leading}, None)
    leader = collapses[data.lead]
    if data.native:
        window = window or _critical_window(leader)
    for name, curves in list(data.observables.items())[1:]:
        try:
            usable, _ = fittable(curves, options.min_size)
            collapses |= solve({name: usable}, leader)
        except DataError as error:
            notes.append(f"{name} was not fitted: {error}.")
    if options.joint and len(collapses) > 1:
        collapses = solve({name: collapse.curves for name, collapse in collapses.items()}, None)
    return _derive(collapses, notes) if data.native else Chain(collapses, None, {}, {}, notes)


def _fixed_exponents(data: DataSet, options: Options) -> dict[str, float]:
    exponents = {"P": 0.0} if data.native else {}
    for key, value in options.fixed.items():
        name, _, parameter = key.rpartition(".")
        if parameter == "y_exponent":
            if name and name not in data.observables:
                raise DataError(f"cannot fix {key}: the observables are {listed(data.observables)}")
            exponents[name or data.lead] = value
    return exponents


def _critical_window(leader: Collapse) -> Window:
    curves = leader.curves
    x = curves.x(*leader.values[:2])
    low, high = CRITICAL_REGION
    # Counting the points below each level is far less noisy than taking the outermost one.
    order = np.sort(x)
    first, last = np.count_nonzero(curves.y < low), np.count_nonzero(curves.y <= high) - 1
    centre = np.searchsorted(order, 0)
    least = _LEAST_WINDOW_POINTS_A_SIZE * len(curves.sizes) // 2
    first, last = np.clip([min(first, centre - least), max(last, centre + least)], 0, len(x) - 1)
    borders = np.concatenate([[-np.inf], (order[:-1] + order[1:]) / 2, [np.inf]])
    return float(borders[first]), float(borders[last + 1])


def _derive(collapses: dict[str, Collapse], notes: list[str]) -> Chain:
    nu = collapses["P"].inverse_nu.inverse()
    derived, checks, line = {}, {}, None
    if "P_inf" in collapses:
        derived["beta_over_nu"] = -collapses["P_inf"].y_exponent
        derived["beta"] = derived["beta_over_nu"] * nu
    if "chi" in collapses:
        derived["gamma_over_nu"] = collapses["chi"].y_exponent
        derived["gamma"] = derived["gamma_over_nu"] * nu
    if "beta" in derived and "gamma" in derived:
        checks["(2 beta + gamma)/nu"] = (
            Tracked(2) * derived["beta_over_nu"] + derived["gamma_over_nu"]
        )
    if "P_inf" in collapses:
        if line := dimension(collapses["P_inf"]):
            derived["d_f"] = line.d_f
            checks["d_f + beta/nu"] = line.d_f + derived["beta_over_nu"]
        else:
            notes.append("d_f was not fitted: it needs two sizes with trails on both sides of p_c.")
    return Chain(collapses, line, derived, checks, notes)
