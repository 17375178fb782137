"""What can be wrong with any fit of one observable, in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from analysis._core.curves import Curves, order_reverses
from analysis._core.dataset import Names
from analysis._core.errors import listed
from analysis._core.estimate import Estimate


@dataclass(frozen=True)
class Finding:
    # A few words for it. Findings on one topic and observable are told once.
    topic: str
    text: str
    # Whether it means that the errors cannot be taken at face value.
    serious: bool = True


def spoken(parameter: str, names: Names) -> str:
    """A parameter's name in the table's own terms."""
    return f"{names.control}_c" if parameter == "p_c" else parameter


def overlap(scored: int, chosen: int, names: Names) -> Iterator[Finding]:
    if scored < max(8, chosen / 2):
        yield Finding(
            "little overlap",
            f"there is little overlap: only {scored} of {chosen} points lie within "
            f"another size's curve after scaling. Add points near {names.control}_c.",
        )


def resolution(curves: Curves, names: Names) -> Iterator[Finding]:
    each_y = [curves.y[span] for span in curves.spans]
    if np.median([abs(np.diff(y)).max() / (np.ptp(y) or 1) for y in each_y]) > 0.6:
        yield Finding(
            "unresolved transition",
            f"the grid of {names.control} does not resolve the transition: most of each curve's "
            f"change lies in one step. Add points near {names.control}_c.",
        )


def edge(curves: Curves, fitted: Mapping[str, Estimate], names: Names) -> Iterator[Finding]:
    grids = [curves.p[span] for span in curves.spans]
    low = np.median([grid[0] + 0.08 * np.ptp(grid) for grid in grids])
    high = np.median([grid[-1] - 0.08 * np.ptp(grid) for grid in grids])
    if "p_c" in fitted and not low <= fitted["p_c"].value <= high:
        yield Finding(
            "at the edge of the data",
            f"{names.control}_c = {fitted['p_c']} is at or beyond the edge of the data, which run "
            f"from {curves.p.min():g} to {curves.p.max():g}. Extend the range of {names.control}.",
        )


def determination(
    curves: Curves, fitted: Mapping[str, Estimate], names: Names
) -> Iterator[Finding]:
    def bearable(name: str) -> float:
        return {"p_c": np.ptp(curves.p) / 6, "nu": fitted[name].value / 3}.get(name, 0.5)

    open_ones = [
        f"{spoken(name, names)} = {estimate}"
        for name, estimate in fitted.items()
        if estimate.error > bearable(name)
    ]
    if open_ones:
        yield Finding(
            "undetermined",
            f"undetermined by these data: {listed(open_ones)}. Add a larger size.",
        )


def crossing(curves: Curves, y_exponent: Estimate, names: Names) -> Iterator[Finding]:
    # A y exponent that is only noise must not lend the curves a crossing.
    clear = abs(y_exponent.value) > 2 * y_exponent.error
    if not order_reverses(curves) and not (clear and order_reverses(curves, y_exponent.value)):
        yield Finding(
            "no crossing",
            "the curves of different sizes do not cross, within their errors, so they show no "
            f"transition. Extend the range of {names.control}.",
        )
