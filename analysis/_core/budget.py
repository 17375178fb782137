"""A number whose error has a statistical and a systematic part."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from analysis._core.estimate import Recommended, Tracked


@dataclass(frozen=True, eq=False)
class Budgeted:
    """Arithmetic respects the correlations of both parts."""

    tracked: Tracked
    # The signed effect of each independent source of systematic error.
    effects: Mapping[object, float] = field(default_factory=dict)

    @property
    def value(self) -> float:
        return float(self.tracked.value)

    @property
    def statistical(self) -> float:
        return self.tracked.error

    @property
    def systematic(self) -> float:
        return math.hypot(*self.effects.values())

    @property
    def error(self) -> float:
        return math.hypot(self.statistical, self.systematic)

    def estimate(self, *, reliable: bool = True) -> Recommended:
        return Recommended(self.value, self.error, self.statistical, self.systematic, reliable)

    def inverse(self) -> Budgeted:
        return propagated(1 / self.value, [(-(self.value**-2), self)])

    def __add__(self, other: Budgeted) -> Budgeted:
        return propagated(self.value + other.value, [(1, self), (1, other)])

    def __mul__(self, other: Budgeted) -> Budgeted:
        return propagated(self.value * other.value, [(other.value, self), (self.value, other)])

    def __str__(self) -> str:
        return str(self.estimate())


def exact(value: float) -> Budgeted:
    return Budgeted(Tracked(value))


def propagated(value: float, derivatives: Iterable[tuple[float, Budgeted]]) -> Budgeted:
    """`value`, with the errors that follow from its derivative by each input."""
    tracked = Tracked(value)
    effects: dict[object, float] = defaultdict(float)
    for derivative, operand in derivatives:
        tracked += Tracked(0, derivative * operand.tracked.shifts)
        for source, effect in operand.effects.items():
            effects[source] += derivative * effect
    return Budgeted(tracked, effects)
