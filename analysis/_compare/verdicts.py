"""Which samples each of two engines found, and where they contradict each other."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from analysis._compare.shared import Shared
from analysis._data.results import ABSENT, FOUND
from analysis._data.tabulate import WEIGHT
from zwmpi import Results

COLUMNS = ("samples", "both", "only_A", "only_B", "neither", "contradictions")


def contradictions(shared: Shared) -> NDArray[np.bool_]:
    """Where one file has a checked trail that the other's proof rules out."""
    clash = np.zeros(len(shared.indices), bool)
    for one, other in ((shared.a, shared.b), (shared.b, shared.a)):
        clash |= (one["verdict"] == FOUND) & (other["verdict"] == ABSENT)
        if WEIGHT in one and WEIGHT in other:
            clash |= (one[WEIGHT] < other[WEIGHT]) & (other["lightest_proved"] == 1)
    return clash


def counts(shared: Shared, clash: NDArray[np.bool_]) -> NDArray[np.int64]:
    in_a, in_b = shared.a["verdict"] == FOUND, shared.b["verdict"] == FOUND
    kinds = (in_a & in_b, in_a & ~in_b, in_b & ~in_a, ~in_a & ~in_b, clash)
    return np.array([len(in_a), *map(np.count_nonzero, kinds)])


def described(shared: Shared, clash: NDArray[np.bool_]) -> Iterator[str]:
    for at in np.flatnonzero(clash):
        a, b = (
            Results.VERDICTS[each["verdict"][at]]
            + (f" with lightest weight {each[WEIGHT][at]}" if WEIGHT in each else "")
            for each in (shared.a, shared.b)
        )
        place = f"L = {shared.size}, p = {shared.p}, index {shared.indices[at]}"
        yield f"{place}: {a} in A but {b} in B"
