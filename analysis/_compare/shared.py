"""The samples that two results files both hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis._core.errors import DataError, listed
from analysis._core.estimate import Estimate
from zwmpi import Identity, Results


@dataclass(frozen=True, eq=False)
class Shared:
    """At one point: each file's fields, sample by sample."""

    size: int
    p: float
    indices: NDArray[np.int64]
    a: Mapping[str, NDArray]
    b: Mapping[str, NDArray]


def check_same_lattices(a: Identity, b: Identity) -> None:
    """Two searches for trails must also ask one question."""
    pairs = {"seed": (a.seed, b.seed), "boundary": (a.boundary, b.boundary)}
    if a.has_trails and b.has_trails:
        pairs["criterion"] = a.criterion, b.criterion
        pairs["window"] = a.settings.get("window", "not set"), b.settings.get("window", "not set")
    if differences := [f"{name} ({x} against {y})" for name, (x, y) in pairs.items() if x != y]:
        raise DataError(
            "the files must ask one question of the same lattices, but they differ in "
            + listed(differences)
        )


def shared_samples(a: Results, b: Results) -> Iterator[Shared]:
    none = True
    for point in sorted(set(a.points) & set(b.points)):
        these, those = a.samples(*point), b.samples(*point)
        indices, here, there = np.intersect1d(
            these["index"], those["index"], assume_unique=True, return_indices=True
        )
        if len(indices):
            none = False
            ours = {name: these[name][here] for name in a.fields}
            yield Shared(*point, indices, ours, {name: those[name][there] for name in b.fields})
    if none:
        raise DataError("the files have no sample in common: none with the same L, p and index")


def mean_of(values: NDArray) -> Estimate | None:
    """None for fewer than two values. If all are equal, the error is the effect of one unit."""
    if len(values) < 2:
        return None
    error = float(np.std(values, ddof=1) / np.sqrt(len(values)))
    return Estimate(float(np.mean(values)), error or 1 / len(values))
