"""A number with its error, and the 0.0821(3) notation."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Estimate:
    """A value and its error. `float` and a format such as `.2f` give the value alone.

    Attributes:
        value: The estimate.
        error: Its 1σ error, which is 0 for a fixed parameter.

    Example:
        >>> print(Estimate(0.08213, 0.00031), Estimate(453.2, 27), Estimate(0.75, 0))
        0.0821(3) 453(27) 0.75
        >>> nu = Estimate(1.263, 0.012)
        >>> float(nu), f"{nu:.2f}", f"{nu:>10}"
        (1.263, '1.26', ' 1.263(12)')
    """

    value: float
    error: float

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        only_layout = re.fullmatch(r"(.?[<>^])?([1-9]\d*)?s?", spec)
        return format(str(self) if only_layout else self.value, spec)

    def __str__(self) -> str:
        if self.error == 0:
            return f"{self.value + 0.0:.8g}"
        if not math.isfinite(self.value + self.error):
            return f"{self.value:g}({self.error:g})"
        # One digit of the error, or two if the first is a 1 or the units would be lost.
        leading, exponent = f"{self.error:.1e}".split("e")
        last_place = int(exponent) - (leading.startswith("1") or self.error >= 10)
        digits = round(self.error / 10.0**last_place)
        if last_place >= 0:
            return f"{round(self.value, -last_place) + 0.0:.0f}({digits * 10**last_place})"
        value = f"{round(self.value, -last_place) + 0.0:.{-last_place}f}"
        return f"{value}({self.error:.1f})" if self.error >= 1 else f"{value}({digits})"


@dataclass(frozen=True)
class Recommended(Estimate):
    """An `Estimate` whose error includes the choice of sizes, window and form.

    Attributes:
        value: The estimate.
        error: Its total 1σ error: the next two, added in quadrature.
        statistical: The part that comes from the noise of the data.
        systematic: The rest.
        reliable: False if a warning means that the error cannot be taken at face value.

    Example:
        >>> print(Recommended(1.25, 0.05, statistical=0.03, systematic=0.04, reliable=True))
        1.25(5)
    """

    statistical: float
    systematic: float
    reliable: bool


@dataclass(frozen=True, eq=False)
class Tracked:
    """A value and how it moves in each replica of the data, scaled so the norm is its error.

    All quantities of one analysis share their replicas, so arithmetic respects correlations.
    """

    value: float
    shifts: Floats = field(default_factory=lambda: np.zeros(1))

    @property
    def error(self) -> float:
        return math.sqrt(self.shifts @ self.shifts)

    def estimate(self) -> Estimate:
        return Estimate(float(self.value), self.error)

    def differs_from(self, value: float, sigmas: float) -> bool:
        return abs(self.value - value) > sigmas * self.error

    def inverse(self) -> Tracked:
        return Tracked(1 / self.value, -self.shifts / self.value**2)

    def __add__(self, other: Tracked) -> Tracked:
        return Tracked(self.value + other.value, self.shifts + other.shifts)

    def __neg__(self) -> Tracked:
        return Tracked(-self.value, -self.shifts)

    def __sub__(self, other: Tracked) -> Tracked:
        return self + -other

    def __mul__(self, other: Tracked) -> Tracked:
        shifts = self.shifts * other.value + other.shifts * self.value
        return Tracked(self.value * other.value, shifts)

    def __str__(self) -> str:
        return str(self.estimate())


def combine(weights: Floats, terms: list[Tracked]) -> Tracked:
    """The sum of `weights[i] * terms[i]`."""
    return sum((Tracked(w) * term for w, term in zip(weights, terms, strict=True)), Tracked(0.0))


def independent_difference(one: Estimate, other: Estimate) -> Estimate:
    return Estimate(one.value - other.value, math.hypot(one.error, other.error))
