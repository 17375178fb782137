"""Synthetic data with known critical parameters, for the benchmarks and tests of the analysis."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit

from analysis._core.estimate import Floats
from zwmpi._identity import Point
from zwmpi._model import ABSENT, FOUND, UNKNOWN, p_to_key
from zwmpi._results import Contents, Identity, Samples

P_C, NU, D_F = 0.0823, 1.4, 1.2
SIZES = (16, 24, 36, 54)
GRID = np.linspace(0.06, 0.105, 10)
IDENTITY = Identity(
    engine="fast",
    revision=1,
    criterion="cross",
    boundary="open",
    seeds=(1,),
    settings={"effort": 3},
)

Columns = tuple[Floats, Floats, Floats, Floats]


def probability(size: Floats, p: Floats) -> Floats:
    return expit(8 * (p - P_C) * size ** (1 / NU))


def mesh(sizes: Sequence[float], grid: Floats) -> tuple[Floats, Floats]:
    return np.repeat(np.array(sizes, float), len(grid)), np.tile(grid, len(sizes))


def binomial(
    seed: int = 0,
    *,
    sizes: Sequence[float] = SIZES,
    grid: Floats = GRID,
    samples: int = 10_000,
    truth: Callable[[Floats, Floats], Floats] = probability,
) -> Columns:
    """L, p, P and its plain binomial error, which is 0 where P saturates."""
    size, p = mesh(sizes, grid)
    share = np.random.default_rng(seed).binomial(samples, truth(size, p)) / samples
    return size, p, share, np.sqrt(share * (1 - share) / samples)


def trails(
    seed: int = 0,
    *,
    sizes: Sequence[float] = SIZES,
    grid: Floats = GRID,
    samples: int = 3000,
    undecided: float | None = None,
) -> dict[Point, Samples]:
    """Samples whose trails have lengths ∝ L^D_F, so β/ν = 2 − D_F and γ/ν = 2 D_F − 2.

    With `undecided`, that share of the samples is unknown, and the rest are found or absent.
    """
    random = np.random.default_rng(seed)
    points = {}
    for size, p in zip(*mesh(sizes, grid), strict=True):
        found = random.random(samples) < probability(size, p)
        verdicts = np.where(found, FOUND, UNKNOWN if undecided is None else ABSENT)
        if undecided:
            verdicts[random.random(samples) < undecided] = UNKNOWN
        lengths = np.rint(size**D_F * random.gamma(16, 1 / 8, samples)) * (verdicts == FOUND)
        points[int(size), p_to_key(p)] = Samples.of(verdicts, lengths)
    return points


def paper_study(seed: int = 0) -> Contents:
    """Samples on the sizes and grid of jobs/cross.toml."""
    sizes, grid = (30, 32, 34, 36, 44, 48), np.linspace(0.07, 0.1, 16)
    return Contents(IDENTITY, trails(seed, sizes=sizes, grid=grid, samples=10_000))
