"""Curves of the lightest trail's weight W, from each point's histogram of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from analysis._core.curves import Curves, Indices
from analysis._core.estimate import Floats

if TYPE_CHECKING:  # Fitting plain arrays must not load NetCDF.
    from analysis._data.tabulate import Row

# From the weights and their shares: a statistic, and its derivative by each share.
Statistic = Callable[[Floats, Floats], tuple[float, Floats]]


def histogram(row: Row) -> tuple[Floats, Floats]:
    """The weights that occur, and the share of the samples that has each."""
    weights, counts = np.array(list(row.weight_counts.items()), float).T
    return weights, counts / row.samples


def mean(weights: Floats, shares: Floats) -> tuple[float, Floats]:
    value = float(shares @ weights)
    return value, weights - value


def spread(weights: Floats, shares: Floats) -> tuple[float, Floats]:
    variance, influence = mean(mean(weights, shares)[1] ** 2, shares)
    return variance**0.5, influence / (2 * variance**0.5)


def mean_over_spread(weights: Floats, shares: Floats) -> tuple[float, Floats]:
    (top, by_top), (bottom, by_bottom) = mean(weights, shares), spread(weights, shares)
    return top / bottom, (by_top - by_bottom * top / bottom) / bottom


def share_up_to(cut: int) -> Statistic:
    return lambda weights, shares: mean((weights <= cut).astype(float), shares)


class WeightCurves:
    """All its curves share the columns of their noise, so their fits keep their correlations."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = [row for row in rows if len(row.weight_counts) > 1]
        self._starts = np.cumsum([0, *(len(row.weight_counts) for row in self.rows)])

    def of(self, statistic: Statistic) -> Curves:
        values, noise = [], []
        for row in self.rows:
            weights, shares = histogram(row)
            value, influence = statistic(weights, shares)
            values.append(value)
            noise.append(influence * np.sqrt(shares / row.samples))
        columns = np.arange(self._starts[-1])
        return self._curves(values, np.concatenate(noise), columns, self._starts)

    def length(self) -> Curves:
        """The table does not give its correlation with the weight, so it counts as having none."""
        values, errors = (
            [row.means.get(name, 0.0) for row in self.rows]
            for name in ("lightest_length", "lightest_length_err")
        )
        starts = np.arange(len(self.rows) + 1)
        return self._curves(values, np.array(errors), self._starts[-1] + starts[:-1], starts)

    def _curves(
        self, values: list[float], noise: Floats, columns: Indices, starts: Indices
    ) -> Curves:
        shape = len(self.rows), self._starts[-1] + len(self.rows)
        matrix = sparse.csr_array((noise, columns, starts), shape)
        error = np.sqrt((matrix * matrix).sum(axis=1))
        size, p = np.array([(row.L, row.p) for row in self.rows], float).T
        return Curves(size, p, np.array(values), error, matrix).select(error > 1e-12)
