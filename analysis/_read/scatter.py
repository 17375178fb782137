"""Errors for values that have none, from their scatter about a smooth curve for each size.

Short pieces of each curve are fitted by polynomials. The scale on which the curves are smoothest
and the way that the noise varies along them are weighed by likelihood. Whatever a polynomial
misses on a coarse grid counts as noise, so there the errors come out too large.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from analysis._core.curves import Indices, Mask
from analysis._core.estimate import Floats

_LONGEST_PIECE = 11
_HIGHEST_DEGREE = 7
_LEAST_FREEDOM = 3
_MODELS_AVERAGED = 20
# A size's own scatter is averaged with that of all sizes, which counts as this many residuals.
_POOLED_WEIGHT = 8
# No interpolation between sizes is better than this share of the values' range.
_FLOOR = 3e-4


class _Model(NamedTuple):
    x: Floats
    # The values on a scale where they may be smoother, and the slope of that scale.
    straightened: Floats
    slope: Floats
    # What the errors are proportional to.
    shape: Floats


def scatter_errors(size: Floats, p: Floats, y: Floats) -> Floats | None:
    """An error for each point, NaN where it is incomplete. None if the points are too few."""
    known = np.isfinite(size) & np.isfinite(p) & (abs(y) < 1e60)
    if not known.any() or np.ptp(y[known]) == 0:
        return None
    found = _errors(np.unique(size[known], return_inverse=True)[1], p[known], y[known])
    if found is None:
        return None
    errors = np.full(len(y), np.nan)
    errors[known] = np.maximum(found, last_digit(y[known]).min() / np.sqrt(12))
    return errors


def last_digit(values: Floats) -> Floats:
    """The unit of each value's last decimal.

    >>> last_digit(np.array([0.25, 3.0])).tolist()
    [0.01, 1.0]
    """
    unit = np.zeros(len(values))
    for decimals in range(12, -1, -1):
        unit[abs(np.round(values, decimals) - values) <= 1e-14 * abs(values)] = 10.0**-decimals
    return unit


def _errors(curve: Indices, p: Floats, y: Floats) -> Floats | None:
    # A probability that has reached 0 or 1 does not scatter.
    saturated = ((y == 0) | (y == 1)) & (y.min() >= 0) & (y.max() <= 1)
    pieces = _pieces(curve, p, ~saturated)
    if sum(len(rows) * (rows.shape[1] - 2) for rows in pieces) < _LEAST_FREEDOM:
        return None
    fitted = np.concatenate([rows.ravel() for rows in pieces])
    trials = []
    for model in _models(curve, p, y):
        for squares, freedom in zip(*_residuals(model, pieces, curve), strict=True):
            if (total := freedom.sum()) >= _LEAST_FREEDOM:
                variance = max(squares.sum() / total, 1e-300)
                # A small scatter among few residuals may be luck, so it must win by a margin.
                cost = np.log(variance) / 2 + np.log(model.shape[fitted]).mean() + 3 / total**0.5
                trials.append((cost, model.shape, squares, freedom))
    trials.sort(key=lambda trial: trial[0])
    costs, shapes, squares, freedoms = zip(*trials[:_MODELS_AVERAGED], strict=True)
    # Few residuals cannot tell the models apart, and the best alone would be too sure of itself.
    weights = np.exp(-(np.array(costs) - costs[0]) * freedoms[0].sum() / 4)
    variances = [_variance(*fit, curve) for fit in zip(shapes, squares, freedoms, strict=True)]
    errors = np.sqrt(np.average(variances, axis=0, weights=weights))
    return np.maximum(errors, _FLOOR * np.ptp(y) * shapes[0] / shapes[0].max())


def _variance(shape: Floats, squares: Floats, freedom: Floats, curve: Indices) -> Floats:
    total = freedom.sum()
    by_size = (squares + _POOLED_WEIGHT * squares.sum() / total) / (freedom + _POOLED_WEIGHT)
    # Student's widening for an estimated variance, and as much again for the choice of model.
    return by_size[curve] * (shape * total / (total - 2)) ** 2


def _pieces(curve: Indices, p: Floats, usable: Mask) -> list[Indices]:
    """Runs of neighbouring points of one size: an array of pieces × points for each length."""
    order = np.lexsort((p, curve))
    order = order[usable[order]]
    by_length = defaultdict(list)
    for rows in np.split(order, np.flatnonzero(np.diff(curve[order])) + 1):
        if len(rows) >= 3:
            for piece in np.array_split(rows, -(-len(rows) // _LONGEST_PIECE)):
                by_length[len(piece)].append(piece)
    return [np.array(each) for each in by_length.values()]


def _models(curve: Indices, p: Floats, y: Floats) -> Iterator[_Model]:
    ones = np.ones(len(y))
    height = (y - y.min()) / np.ptp(y)
    magnitude = np.sqrt(np.bincount(curve, y**2) / np.bincount(curve))[curve]
    for shape in (ones, height + 0.2, 1.2 - height, magnitude + 1e-9 * magnitude.max()):
        yield _Model(p, y, ones, shape)
    if y.min() < 0:
        return
    positive = np.maximum(y, y[y > 0].min())
    for x in (p, np.log(p)) if p.min() > 0 else (p,):
        for shape in (ones, np.sqrt(positive), positive):
            yield _Model(x, np.log(positive), 1 / positive, shape)
    if y.max() <= 1:
        share = np.minimum(positive, max(y[y < 1].max(), 0.5))
        variance = share * (1 - share)
        for shape in (ones, np.sqrt(variance)):
            yield _Model(p, special.logit(share), 1 / variance, shape)
        yield _Model(p, y, ones, np.sqrt(variance))


def _residuals(model: _Model, pieces: list[Indices], curve: Indices) -> tuple[Floats, Floats]:
    """The sums of squared residuals and their degrees of freedom, as degrees × sizes."""
    squares, freedom = np.zeros((2, _HIGHEST_DEGREE, curve.max() + 1))
    for rows in pieces:
        x, weight = model.x[rows], 1 / (model.slope * model.shape)[rows]
        x = (x - x.mean(axis=1, keepdims=True)) / (np.ptp(x, axis=1, keepdims=True) + 1e-300)
        length = rows.shape[1]
        powers = np.polynomial.polynomial.polyvander(x, min(_HIGHEST_DEGREE, length - 2))
        columns = np.dstack([powers, model.straightened[rows]]) * weight[..., None]
        # The last column of R holds what each power explains, and then what none of them does.
        explained = np.asarray(np.linalg.qr(columns, mode="r"))[..., -1] ** 2
        owner = curve[rows[:, 0]]
        for degree in range(1, _HIGHEST_DEGREE + 1):
            terms = min(degree + 1, length - 1)
            np.add.at(squares[degree - 1], owner, explained[:, terms:].sum(axis=1))
            np.add.at(freedom[degree - 1], owner, length - terms)
    return squares, freedom
