"""The subsets of the points that are tried: by the smallest size, and by the reach in x."""

import numpy as np
from scipy import sparse

from analysis._core.curves import Curves, Mask
from analysis._core.estimate import Floats

_SHARES = (1, 0.8, 0.62, 0.46, 0.33, 0.22, 0.14)
_MOST_SMALLEST_SIZES = 6
_LEAST_POINTS = 15
_MOST_POINTS = 640


def cuts(curves: Curves, x: Floats) -> dict[tuple[int, int], Mask]:
    """The points kept, by the steps taken in the smallest size and in narrowing the window."""
    least_sizes = min(3, len(curves.sizes))
    candidates = curves.sizes[: len(curves.sizes) - least_sizes + 1]
    chosen = np.linspace(0, len(candidates) - 1, min(len(candidates), _MOST_SMALLEST_SIZES))
    found = {(0, 0): np.ones(len(curves), dtype=bool)}
    for size_step, smallest in enumerate(candidates[chosen.round().astype(int)]):
        large = curves.size >= smallest
        for window_step, share in enumerate(_SHARES):
            kept = large & (abs(x) <= np.quantile(abs(x[large]), share))
            _, counts = np.unique(curves.size[kept], return_counts=True)
            if kept.sum() >= _LEAST_POINTS and np.count_nonzero(counts >= 3) >= least_sizes:
                found[size_step, window_step] = kept
    return found


def binned(curves: Curves) -> Curves:
    """The curves with neighbouring points merged, if there are too many to fit quickly."""
    if len(curves) <= _MOST_POINTS:
        return curves
    most = max(8, _MOST_POINTS // len(curves.sizes))
    merges, centres = zip(
        *(_merge(curves.p[span], curves.error[span], most) for span in curves.spans), strict=True
    )
    merge = sparse.csr_array(sparse.block_diag(merges))
    size = np.repeat(curves.sizes, [len(each) for each in centres])
    error = np.sqrt(merge**2 @ curves.error**2)
    return Curves(size, np.concatenate(centres), merge @ curves.y, error, merge @ curves.noise)


def _merge(p: Floats, error: Floats, most: int) -> tuple[sparse.csr_array, Floats]:
    """The matrix that takes one size's values to those of its bins, and the p of each bin."""
    if len(p) <= most:
        return sparse.csr_array(sparse.identity(len(p))), p
    bin_of = np.arange(len(p)) * most // len(p)
    weight = error**-2 / np.bincount(bin_of, error**-2)[bin_of]
    mean = sparse.csr_array((weight, (bin_of, np.arange(len(p)))))
    centres = mean @ p
    # A mean lies off a curved line by half its second derivative times the variance of p.
    slope = np.asarray(np.gradient(np.eye(most), centres, axis=0, edge_order=2))
    bias = (mean @ (p - centres[bin_of]) ** 2)[:, None] / 2 * (slope @ slope)
    return sparse.csr_array(np.eye(most) - bias) @ mean, centres
