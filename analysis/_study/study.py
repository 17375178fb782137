"""The whole analysis of one data set: each method's chain, and the side fits that test it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from analysis._core.activity import Activity
from analysis._core.dataset import DataSet
from analysis._core.errors import DataError
from analysis._fit.collapse import MANY_POINTS, Solver
from analysis._fit.options import Options
from analysis._study.exponents import Chain, run_chain
from analysis._study.local import Crossings, crossings

_MOST_SIZES_DROPPED = 5


@dataclass(frozen=True, eq=False)
class Study:
    data: DataSet
    options: Options
    # By method, as are the next two.
    chains: dict[str, Chain]
    # The chain again, with one more of the smallest sizes left out each time.
    drift: dict[str, list[Chain]]
    # The fit of P with the undecided samples of an exact engine counted as found.
    upper: dict[str, Chain]
    crossings: Crossings

    @property
    def first(self) -> Chain:
        return next(iter(self.chains.values()))

    @property
    def shown(self) -> Chain:
        """The chain that the figures draw."""
        return self.chains["harada"] if self.options.corrections else self.first


def analyse(data: DataSet, options: Options, activity: Activity) -> Study:
    chains, drift, upper = {}, {}, {}
    # The matrices are small: BLAS threads only get in each other's way.
    with threadpool_limits(1):
        for method in options.methods:
            solver = Solver(method, options, activity)
            try:
                chains[method] = chain = run_chain(data, solver)
            except np.linalg.LinAlgError as error:
                raise DataError(f"the {method} fit broke down on these data: {error}") from None
            quick = replace(solver, thorough=False)
            drift[method] = _drift(data, quick, chain)
            if data.upper is not None and np.any(data.upper != data.observables["P"].y):
                bound = {"P": replace(data.observables["P"], y=data.upper)}
                with suppress(DataError, np.linalg.LinAlgError):
                    upper[method] = run_chain(replace(data, observables=bound), quick)
        lead = next(iter(chains.values())).lead
        pairs = crossings(lead, options.fixed.get("omega", 1.0))
    return Study(data, options, chains, drift, upper, pairs)


def _drift(data: DataSet, solver: Solver, whole: Chain) -> list[Chain]:
    curves = whole.lead.curves
    if not any(collapse.fitted for collapse in whole.collapses.values()):
        return []
    slow = solver.method == "harada" and len(curves) > MANY_POINTS
    # Two sizes alone say little, so they are tried only when there is nothing else to compare.
    steps = min(max(len(curves.sizes) - 3, 1), 1 if slow else _MOST_SIZES_DROPPED)
    chains = []
    for size in curves.sizes[1 : steps + 1]:
        narrowed = replace(solver, options=replace(solver.options, min_size=size))
        with suppress(DataError, np.linalg.LinAlgError):
            chains.append(run_chain(data, narrowed))
    return chains
