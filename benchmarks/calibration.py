"""How often the 1σ intervals of the analysis cover planted values. They should in 68% of cases.

python -m benchmarks.calibration [samples] [tables] [control] [--sets N]
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from analysis._core.activity import Activity
from analysis._core.curves import clean, fittable
from analysis._core.dataset import DataSet, from_curves
from analysis._core.estimate import Estimate, Floats
from analysis._data.observables import from_results
from analysis._fit.collapse import Solver
from analysis._fit.options import METHODS, Options
from analysis._fit.quality import quality
from analysis._study.exponents import fit_exponents
from tests.analysis_tests.planted import D_F, NU, P_C, binomial, paper_study
from zwmpi import Results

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
CONTROL_GROUPS = 10

# Each method's estimates from one data set.
Trial = Iterator[tuple[str, dict[str, Estimate]]]


def both_methods(data: DataSet, options: Options) -> Trial:
    for method in METHODS:
        chain = fit_exponents(
            data, Solver(method, options, Activity(visible=False), thorough=False)
        )
        quantities = chain.lead.parameters | chain.derived | chain.identities
        yield method, {name: quantities[name].estimate() for name in TRUTH if name in quantities}


def from_samples(seed: int) -> Trial:
    """The whole chain, with the jackknife over samples."""
    pool = Results._of("planted", paper_study(seed))
    return both_methods(from_results("planted", pool, bootstrap=False), Options())


@dataclass(frozen=True)
class Design:
    sizes: tuple[int, ...]
    grid: Floats
    samples: int
    free_exponent: bool = False

    def __str__(self) -> str:
        text = f"L = {self.sizes[0]} to {self.sizes[-1]}, {len(self.grid)} p, n = {self.samples:,}"
        return text + (", y exponent free" if self.free_exponent else "")

    def from_table(self, seed: int) -> Trial:
        columns = binomial(seed, sizes=self.sizes, grid=self.grid, samples=self.samples)
        curves, _ = clean(np.column_stack(columns), str)
        data = from_curves("planted", {"y": curves}, [], bootstrap=False)
        return both_methods(data, Options(fixed={} if self.free_exponent else {"y_exponent": 0}))

    def lowest_quality(self, seed: int) -> Trial:
        """The usual recipe: minimise S itself, here from the truth, and jackknife that minimum."""
        count = CONTROL_GROUPS
        groups = [
            binomial(
                seed * count + group,
                sizes=self.sizes,
                grid=self.grid,
                samples=self.samples // count,
            )
            for group in range(count)
        ]
        size, p, whole, _ = np.mean(groups, axis=0)
        error = np.sqrt(whole * (1 - whole) / self.samples)

        def lowest(share: Floats, start: Floats) -> Floats:
            curves, _ = fittable(clean(np.column_stack([size, p, share, error]), str)[0], None)
            unit = np.array([2e-4, 0.03])

            def score(steps: Floats) -> float:
                p_c, nu = start + steps * unit
                return quality(curves, p_c, 1 / nu, 0, None)[0]

            options = {"initial_simplex": [[0, 0], [1, 0], [0, 1]], "xatol": 0.02, "fatol": np.inf}
            return start + minimize(score, [0, 0], method="Nelder-Mead", options=options).x * unit

        best = lowest(whole, np.array([P_C, NU]))
        replicas = [lowest((count * whole - group[2]) / (count - 1), best) for group in groups]
        errors = np.std(replicas, axis=0) * np.sqrt(count - 1)
        yield CONTROL, dict(zip(("p_c", "nu"), map(Estimate, best, errors), strict=True))


PAPER = Design((30, 32, 34, 36, 44, 48), np.linspace(0.07, 0.1, 16), 10_000)
SATURATING = Design((16, 32, 64, 128, 256), np.linspace(0.02, 0.14, 21), 2000)
FREE = Design((16, 24, 32, 48), np.linspace(0.06, 0.105, 13), 4000, free_exponent=True)
SPARSE = Design((12, 16, 24, 32), np.linspace(0.05, 0.115, 9), 200)

# For each part, the number of data sets and the trials.
PARTS: dict[str, tuple[int, dict[str, Callable[[int], Trial]]]] = {
    "samples": (250, {str(PAPER): from_samples}),
    "tables": (1000, {str(each): each.from_table for each in (SATURATING, FREE, SPARSE)}),
    "control": (100, {str(each): each.lowest_quality for each in (PAPER, SATURATING)}),
}


def measure(trial: Callable[[int], Trial], sets: int) -> int:
    """Print the coverage of each quantity, and return how many miss the target."""
    estimates: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for seed in range(sets):
        for method, found in trial(seed):
            for name, each in found.items():
                estimates[method, name].append((each.value - TRUTH[name], each.error))
    misses = 0
    for (method, name), pairs in estimates.items():
        deviations, errors = np.array(pairs).T
        coverage = np.mean(abs(deviations) <= errors)
        outside = not TARGET[0] <= coverage <= TARGET[1]
        misses += outside and method != CONTROL
        print(
            f"  {method:9} {name:20} covers {coverage:.0%}; median error {np.median(errors):.2g}, "
            f"bias {np.median(deviations) / np.median(errors):+.2f} of it"
            + ("; outside 60 to 76%" if outside else ""),
            flush=True,
        )
    return misses


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default: the first two")
    parser.add_argument("--sets", type=int, help="data sets for each design")
    given = parser.parse_args()
    if not set(given.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    misses = 0
    for part in given.parts or ("samples", "tables"):
        sets, trials = PARTS[part]
        for design, trial in trials.items():
            print(f"{part}: {design}; {given.sets or sets} data sets")
            misses += measure(trial, given.sets or sets)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
