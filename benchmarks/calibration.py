"""How often the 1σ intervals of the analysis cover planted values. They should in 68% of cases.

python -m benchmarks.calibration [--sets 250]
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import analysis
from analysis import _dataset, _pool
from analysis._chain import run_chain
from analysis._collapse import Solver
from analysis._command import Progress
from analysis._curves import Curves, independent_noise
from analysis._estimate import Estimate, Floats
from analysis._options import METHODS, Options
from analysis._quality import quality
from benchmarks._planted import D_F, NU, P_C, binomial, mesh, paper_study, probability

TARGET = (0.60, 0.76)
TRUTH = {
    "p_c": P_C,
    "nu": NU,
    "beta_over_nu": 2 - D_F,
    "gamma_over_nu": 2 * D_F - 2,
    "d_f": D_F,
    "(2 beta + gamma)/nu": 2,
    "d_f + beta/nu": 2,
}
CONTROL = "lowest S"

# Each method's estimates from one data set.
Trial = Iterator[tuple[str, dict[str, Estimate]]]


def from_samples(seed: int) -> Trial:
    """The whole chain, with the jackknife over samples."""
    pool = _pool.pool([(Path("planted"), paper_study(seed))])
    data = _dataset.from_pool("planted", pool, bootstrap=False)
    for method in METHODS:
        chain = run_chain(data, Solver(method, Options(), Progress(visible=False), thorough=False))
        quantities = chain.lead.parameters | chain.derived | chain.checks
        yield method, {name: quantities[name].estimate() for name in TRUTH}


def from_table(
    sizes: tuple[int, ...], grid: Floats, samples: int, fix: dict[str, float], seed: int
) -> Trial:
    columns = binomial(seed, sizes=sizes, grid=grid, samples=samples)
    for method in METHODS:
        fit = analysis.fit(*columns, method=method, fix=fix)
        yield method, {"p_c": fit.p_c, "nu": fit.nu}


def lowest_quality(seed: int) -> Trial:
    """The usual recipe, as a control: minimise S itself and jackknife that minimum."""
    groups, samples = 10, 1000
    size, p = mesh((30, 32, 34, 36, 44, 48), np.linspace(0.07, 0.1, 16))
    found = np.random.default_rng(seed).binomial(samples, probability(size, p), (groups, len(p)))
    whole = found.mean(axis=0) / samples
    error = np.sqrt(whole * (1 - whole) / (groups * samples))

    def lowest(share: Floats, start: Floats) -> Floats:
        curves = Curves(size, p, share, error, independent_noise(error))
        unit = np.array([2e-4, 0.03])

        def score(steps: Floats) -> float:
            p_c, nu = start + steps * unit
            return quality(curves, p_c, 1 / nu, 0, None)[0]

        options = {"initial_simplex": [[0, 0], [1, 0], [0, 1]], "xatol": 0.02, "fatol": np.inf}
        return start + minimize(score, [0, 0], method="Nelder-Mead", options=options).x * unit

    best = lowest(whole, np.array([P_C, NU]))
    replicas = [lowest((groups * whole - one / samples) / (groups - 1), best) for one in found]
    errors = np.std(replicas, axis=0) * np.sqrt(groups - 1)
    yield CONTROL, dict(zip(("p_c", "nu"), map(Estimate, best, errors), strict=True))


FIXED = {"y_exponent": 0.0}
DESIGNS: dict[str, Callable[[int], Trial]] = {
    "samples: L = 30..48, 16 p, n = 10,000": from_samples,
    "control: the same sizes, p and n": lowest_quality,
    "coarse and saturating: L = 16..256, 21 p, n = 2,000": partial(
        from_table, (16, 32, 64, 128, 256), np.linspace(0.02, 0.14, 21), 2000, FIXED
    ),
    "y exponent free: L = 16..48, 13 p, n = 4,000": partial(
        from_table, (16, 24, 32, 48), np.linspace(0.06, 0.105, 13), 4000, {}
    ),
    "few samples: L = 12..32, 9 p, n = 200": partial(
        from_table, (12, 16, 24, 32), np.linspace(0.05, 0.115, 9), 200, FIXED
    ),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=250, help="data sets for each design")
    sets = parser.parse_args().sets
    print(
        f"Coverage over {sets} data sets (±{np.sqrt(0.68 * 0.32 / sets):.1%}), and median bias in σ"
    )
    misses = 0
    for design, trial in DESIGNS.items():
        pulls: dict[tuple[str, str], list[float]] = defaultdict(list)
        for seed in range(sets):
            for method, estimates in trial(seed):
                for name, each in estimates.items():
                    pulls[name, method].append((each.value - TRUTH[name]) / (each.error or 1e-12))
        print(f"\n{design}")
        for (name, method), values in pulls.items():
            coverage = np.mean(np.abs(values) <= 1)
            outside = not TARGET[0] <= coverage <= TARGET[1]
            misses += outside and method != CONTROL
            note = "  outside 60 to 76%" if outside else ""
            print(
                f"  {method:9} {name:20} {coverage:5.0%} {np.median(values):+6.2f}{note}",
                flush=True,
            )
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
