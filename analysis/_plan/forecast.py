"""What further samples would cost, and what error on p_c they would give."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis._core.curves import Curves, clean
from analysis._core.estimate import Floats
from analysis._fit.options import Options
from analysis._fit.spline import Smoother, best_terms, most_terms
from analysis._study.recommendation import Recommendation, recommend
from zwmpi import Results

CROSSING = Options(fixed={"y_exponent": 0})
# The middles of seven equally likely ranges of a Gaussian.
_SURPRISES = (-1.47, -0.79, -0.37, 0, 0.37, 0.79, 1.47)


@dataclass(frozen=True)
class Grid:
    """The samples that a job asks for at one size."""

    p: Floats
    samples: int


Design = Mapping[int, Grid]


class Forecast:
    def __init__(self, results: Results, fit: Recommendation) -> None:
        self.fit, self._results = fit, results
        # The largest sizes are the nearest to those still to come.
        curves = fit.curves.select(fit.curves.size >= fit.curves.sizes[-2])
        x, y, error = curves.scaled(*fit.values)
        self._reach = x.min(), x.max()
        self._master = Smoother(x, error, best_terms(x, y, error, most_terms(curves.size))).curve(y)

    def share(self, x: Floats) -> Floats:
        """P at scaled distances x from p_c."""
        return self._master(np.clip(x, *self._reach)).clip(1e-3, 1 - 1e-3)

    def scaled(self, size: float, p: Floats) -> Floats:
        return (p - self.fit.p_c.value) * size**self.fit.inverse_nu.value

    def half_width(self) -> float:
        """The x within which P stays well away from 0 and 1."""
        x = np.linspace(0, max(np.abs(self._reach)), 400)
        middle = float(self.share(x[:1])[0])
        change = abs(self.share(x) - self.share(-x)) / 2
        return float(x[np.argmax(change >= min(0.65 * min(middle, 1 - middle), change.max()))])

    def seconds_a_sample(self, size: int, p: Floats) -> float:
        """At like distances from p_c, by a power of L through the nearest three sizes."""
        curves, costs = self.fit.curves, []
        for known, span in zip(curves.sizes.astype(int), curves.spans, strict=True):
            each = [
                self._results.cpu_seconds(known, at)
                / len(self._results.samples(known, at)["verdict"])
                for at in curves.p[span]
            ]
            x = self.scaled(known, curves.p[span])
            costs.append(max(np.interp(self.scaled(size, p), x, each).mean(), 1e-9))
        distances = np.log(curves.sizes / size)
        nearest = np.argsort(abs(distances))[:3]
        # No engine's cost grows more slowly than the number of bonds.
        power = max(2.0, np.polyfit(distances[nearest], np.log(costs)[nearest], 1)[0])
        return float(np.exp(np.mean((np.log(costs) - power * distances)[nearest[:2]])))

    def seconds(self, design: Design) -> float:
        return sum(
            self.seconds_a_sample(size, grid.p) * len(grid.p) * grid.samples
            for size, grid in design.items()
        )

    def error(self, design: Design, *, pooled: bool) -> float:
        """The typical recommended error in rehearsals with made-up noise."""
        errors = [
            recommend(self._rehearsal(design, seed, surprise, pooled=pooled), CROSSING).p_c.error
            for seed, surprise in enumerate(_SURPRISES)
        ]
        return float(np.exp(np.mean(np.log(errors))))

    def _rehearsal(self, design: Design, seed: int, surprise: float, *, pooled: bool) -> Curves:
        """Larger sizes reveal a p_c that is `surprise` errors from the estimate so far."""
        random, old = np.random.default_rng(seed), self.fit.curves
        parts = [np.array([old.size, old.p, old.y, old.error])] if pooled else []
        for size, grid in design.items():
            revealed = max(0, 1 - (old.sizes[-1] / size) ** (1 + self.fit.inverse_nu.value))
            share = self.share(self.scaled(size, grid.p - surprise * revealed * self.fit.p_c.error))
            error = np.sqrt(share * (1 - share) / grid.samples)
            values = random.normal(share, error)
            parts.append(np.array([np.full(len(share), size), grid.p, values, error]))
        return clean(np.hstack(parts).T, str)[0]
