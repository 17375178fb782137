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
_FITS_AVERAGED = 20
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


class _Fit(NamedTuple):
    shape: Floats
    # For each size: the sum of its squared residuals, and their degrees of freedom.
    squares: Floats
    freedom: Floats
    # The log of the volume that noise of this shape fills in the space of the residuals.
    log_volume: float

    def cost(self) -> float:
        """Minus the restricted log likelihood of a residual, with a margin against luck."""
        total = self.freedom.sum()
        variance = max(self.squares.sum() / total, 1e-300)
        return float(np.log(variance) / 2 + self.log_volume / total + 3 / total**0.5)

    def variances(self, curve: Indices) -> Floats:
        total = self.freedom.sum()
        pooled = _POOLED_WEIGHT * self.squares.sum() / total
        by_size = (self.squares + pooled) / (self.freedom + _POOLED_WEIGHT)
        # Student's widening for an estimated variance, and as much again for the choice of model.
        return by_size[curve] * (self.shape * total / (total - 2)) ** 2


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
    fits = [
        fit
        for model in (_models(curve, p, y) if pieces else ())
        for fit in _fits(model, pieces, curve)
        if fit.freedom.sum() >= _LEAST_FREEDOM
    ]
    if not fits:
        return None
    fits = sorted(fits, key=_Fit.cost)[:_FITS_AVERAGED]
    best = fits[0]
    # Few residuals cannot tell the models apart, and the best alone would be too sure of itself.
    weights = [np.exp((best.cost() - fit.cost()) * best.freedom.sum() / 4) for fit in fits]
    errors = np.sqrt(np.average([fit.variances(curve) for fit in fits], axis=0, weights=weights))
    return np.maximum(errors, _FLOOR * np.ptp(y) * best.shape / best.shape.max())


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


def _fits(model: _Model, pieces: list[Indices], curve: Indices) -> list[_Fit]:
    """One for each degree of the polynomials."""
    squares, freedom = np.zeros((2, _HIGHEST_DEGREE, curve.max() + 1))
    log_volume = np.zeros(_HIGHEST_DEGREE)
    for rows in pieces:
        length, owner = rows.shape[1], curve[rows[:, 0]]
        explained, log_gain = _decompose(model, rows)
        for degree in range(1, _HIGHEST_DEGREE + 1):
            terms = min(degree + 1, length - 1)
            np.add.at(squares[degree - 1], owner, explained[:, terms:].sum(axis=1))
            np.add.at(freedom[degree - 1], owner, length - terms)
            log_volume[degree - 1] += np.log(model.shape[rows]).sum() + log_gain[:, :terms].sum()
    return [_Fit(model.shape, *each) for each in zip(squares, freedom, log_volume, strict=True)]


def _decompose(model: _Model, rows: Indices) -> tuple[Floats, Floats]:
    """For each piece, the squares that each power of p explains, and last those that none does.

    Also the log of how much the weights stretch each power, which the likelihood needs.
    """
    x, shape = model.x[rows], model.shape[rows]
    extent = np.ptp(x, axis=1, keepdims=True)
    x = (x - x.min(axis=1, keepdims=True)) / np.where(extent > 0, extent, 1)
    powers = np.polynomial.chebyshev.chebvander(2 * x - 1, min(_HIGHEST_DEGREE, x.shape[1] - 2))
    columns = np.dstack([powers, model.straightened[rows]]) / model.slope[rows][..., None]
    plain, weighted = (
        abs(np.asarray(np.linalg.qr(each, mode="r")))
        for each in (columns, columns / shape[..., None])
    )
    before, after = (np.diagonal(each, axis1=1, axis2=2)[:, :-1] for each in (plain, weighted))
    # Where points repeat, a power adds nothing new, and its ratio would be rounding over rounding.
    is_new = (before > 1e-12 * before[:, :1]) & (after > 0)
    gain = np.where(is_new, after / np.where(is_new, before, 1), 1 / shape.mean(axis=1)[:, None])
    return weighted[..., -1] ** 2, np.log(gain)
