"""Data with planted critical parameters, as arrays and as results files."""

import numpy as np
from scipy.special import expit

from zwmpi._model import ABSENT, FOUND, UNKNOWN, p_to_key
from zwmpi._results import Identity, Results, Samples, write_results

P_C, NU, D_F = 0.082, 1.4, 1.2
SIZES = (16, 24, 36, 54)
GRID = np.linspace(0.06, 0.105, 10)
IDENTITY = {
    "engine": "fast",
    "revision": 1,
    "criterion": "cross",
    "boundary": "open",
    "seed": 1,
    "settings": {"effort": 3},
}


def probability(size, p):
    return expit(8 * (p - P_C) * size ** (1 / NU))


def mesh(sizes=SIZES, grid=GRID):
    return (each.ravel() for each in np.meshgrid(np.array(sizes, float), grid, indexing="ij"))


def binomial(seed=0, *, sizes=SIZES, grid=GRID, samples=10_000, truth=probability):
    """Columns L, p, P and its plain binomial error."""
    size, p = mesh(sizes, grid)
    share = np.random.default_rng(seed).binomial(samples, truth(size, p)) / samples
    return size, p, share, np.sqrt(share * (1 - share) / samples)


def gaussian(truth, error, seed=0, *, sizes=SIZES, grid=GRID):
    size, p = mesh(sizes, grid)
    y = truth(size, p) + np.random.default_rng(seed).normal(0, error, len(p))
    return size, p, y, np.full(len(p), error)


def trails(seed=0, *, sizes=SIZES, grid=GRID, samples=3000, undecided=None):
    """Samples whose trails have lengths ∝ L^D_F, so β/ν = 2 − D_F and γ/ν = 2 D_F − 2.

    With `undecided`, that share of the samples is unknown and the others without a trail absent.
    """
    random = np.random.default_rng(seed)
    points = {}
    for size, p in zip(*mesh(sizes, grid), strict=True):
        found = random.random(samples) < probability(size, p)
        verdicts = np.where(found, FOUND, UNKNOWN if undecided is None else ABSENT)
        verdicts[random.random(samples) < (undecided or 0)] = UNKNOWN
        lengths = np.rint(size**D_F * random.gamma(16, 1 / 8, samples)) * (verdicts == FOUND)
        points[int(size), p_to_key(p)] = Samples.of(verdicts, lengths)
    return points


def results(points, **identity):
    return Results(Identity(**IDENTITY | identity), points)


def save(path, points, **identity):
    path.parent.mkdir(exist_ok=True)
    write_results(path, results(points, **identity))
    return path
