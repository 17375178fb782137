"""How far apart two searches put p_c, from their lightest weights on the same samples.

A search that is heavier by a gap needs a p that is higher by gap / |d⟨W⟩/dp| to find as much.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import zwmpi
from analysis._compare.shared import Shared, mean_of
from analysis._core.estimate import Estimate
from analysis._data.tabulate import WEIGHT

# Enough for a slope that is good to a few percent.
_MOST_LATTICES = 3000
# Points whose mean weight is more spreads than this from 0 say little of the threshold.
_FARTHEST = 2


@dataclass(frozen=True)
class Bias:
    size: int
    samples: int
    # A's weight less B's, the slope d⟨W⟩/dp, and A's p_c less B's. None for want of samples.
    gap: Estimate | None
    slope: Estimate | None
    shift: Estimate | None


def bias_at_size(points: Sequence[Shared], source: zwmpi.Results) -> Bias:
    """The slope is taken from all the samples that `source` has at these points."""

    def is_near(point: Shared) -> bool:
        weights = source.samples(point.size, point.p)[WEIGHT]
        return bool(abs(weights.mean()) <= _FARTHEST * weights.std())

    near = list(filter(is_near, points)) or points
    gaps = np.concatenate([point.a[WEIGHT] - point.b[WEIGHT] for point in near])
    gap, slope = mean_of(gaps), _slope(near, source)
    if gap is None or slope is None or abs(slope.value) < 3 * slope.error:
        return Bias(near[0].size, len(gaps), gap, slope, None)
    shift = -gap.value / slope.value
    error = float(np.hypot(gap.error, shift * slope.error) / abs(slope.value))
    return Bias(near[0].size, len(gaps), gap, slope, Estimate(shift, error))


def _slope(points: Sequence[Shared], source: zwmpi.Results) -> Estimate | None:
    """Against each lattice's own share of negative bonds, so that one value of p is enough."""
    about, pairs = source.identity, []
    periodic = about.boundary == "periodic"
    for point in points:
        samples, most = source.samples(point.size, point.p), 1 + _MOST_LATTICES // len(points)
        for index, weight in zip(samples["index"][:most], samples[WEIGHT][:most], strict=True):
            lattice = zwmpi.Lattice.random(point.size, point.p, about.seed, index, periodic)
            pairs.append((np.mean(np.append(lattice.horizontal, lattice.vertical) < 0), weight))
    share, weight = np.transpose(pairs)
    if len(pairs) < 5 or np.ptp(share) == 0:
        return None
    (slope, _), covariance = np.polyfit(share - share.mean(), weight, 1, cov=True)
    return Estimate(float(slope), float(np.sqrt(covariance[0, 0])))
