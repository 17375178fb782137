"""Whether the samples with a zero-weight trail are less ordered than those without."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis._compare.shared import mean_of
from analysis._core.estimate import Estimate, independent_difference
from analysis._data.results import ABSENT, FOUND
from analysis._data.tabulate import share_error

FREE_ENERGY = "wall_free_energy"


@dataclass(frozen=True)
class Order:
    """Of a group of samples. An estimate is None for want of samples, or of free energies."""

    samples: int
    with_wall: Estimate | None
    free_energy: Estimate | None


def order_with_and_without(
    trails: Mapping[str, NDArray], walls: Mapping[str, NDArray]
) -> tuple[Order, Order]:
    """Samples whose wall is unknown are left out."""
    decided = np.isin(walls["verdict"], (FOUND, ABSENT))
    has_trail = trails["verdict"] == FOUND
    return _order(walls, decided & has_trail), _order(walls, decided & ~has_trail)


def _order(walls: Mapping[str, NDArray], group: NDArray[np.bool_]) -> Order:
    count, found = int(group.sum()), int(np.count_nonzero(walls["verdict"][group] == FOUND))
    share = Estimate(found / count, share_error(found, count)) if count else None
    return Order(count, share, mean_of(walls[FREE_ENERGY][group]) if FREE_ENERGY in walls else None)


def difference(one: Estimate | None, other: Estimate | None) -> Estimate | None:
    if one is None or other is None:
        return None
    return independent_difference(one, other)
