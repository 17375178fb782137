"""The passes of `fast`, for each size, criterion and effort. cython_src/engines/fast.pyx runs them.

`python -m benchmarks.tune_schedule` searched the tables for L = 48. The others follow their trend,
adjusted on training lattices. All is in whole numbers, so every platform gets the same passes. A
change here changes results: raise the revisions of `fast` and `exact` with it.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import isqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The kinds of pass, as in fast.pxd. An open pass is like the scout, but may run upward.
SCOUT, OPEN, CORRIDOR, SHORTLIST = range(4)


class Pass(NamedTuple):
    kind: int
    # It is skipped if the lightest trail so far is more than this above the target.
    gate: int
    # With n rows to go, a label's weight plus its bound may exceed the target by
    # slack + slope · n / 200 + √(root · n / 10).
    slack: int
    slope: int
    root: int = 0
    # The order of labels is by weight + tilt · rows done / 16.
    tilt: int = 6
    # A label this much heavier than another at its site is dropped, whatever it remembers.
    gap: int = 5
    # Whether it first forgets all bonds. It then remembers those that closed a loop of at most
    # `longest` steps in the last pass, in a box margin + √(spread · steps / 10) beyond the loop.
    # The scout remembers nothing. For `cross`, its ceiling falls by 8 in every `margin` rows that a
    # trail strays to the wrong side of the window's row.
    forget: int = 0
    longest: int = 48
    margin: int = 2
    spread: int = 1


# Effort 2 at a few sizes. Others lie between these, or follow the last. The scout's tilt decides
# which trail is met first, and so its length: lengths scale only if all sizes share it.
_SPAN = {
    16: [
        Pass(SCOUT, 0, 7, 0, 2, 0, 0, 0, 0, 0, 0),
        Pass(CORRIDOR, 4, 4, 4, 0, 6, 4, 0, 24, 2, 0),
        Pass(CORRIDOR, 2, 3, 2, 0, 10, 6, 0, 64, 4, 1),
        Pass(CORRIDOR, 1, 3, 0, 0, 2, 8, 0, 64, 3, 6),
        Pass(CORRIDOR, 0, 2, 0, 0, 0, 8, 0, 64, 4, 6),
        Pass(CORRIDOR, 1, 2, 0, 0, 0, 8, 0, 64, 4, 6),
    ],
    48: [
        Pass(SCOUT, 0, 11, 4, 2, 0, 0, 0, 0, 0, 0),
        Pass(CORRIDOR, 5, 6, 4, 0, 6, 3, 0, 88, 2, 1),
        Pass(CORRIDOR, 2, 4, 2, 0, 10, 7, 0, 112, 2, 1),
        Pass(CORRIDOR, 1, 5, 0, 0, 0, 9, 0, 92, 1, 6),
        Pass(CORRIDOR, 0, 2, 0, 0, 2, 9, 0, 100, 2, 6),
        Pass(CORRIDOR, 2, 2, 0, 0, 6, 9, 0, 100, 0, 6),
    ],
    128: [
        Pass(SCOUT, 0, 16, 0, 4, 0, 0, 0, 0, 0, 0),
        Pass(CORRIDOR, 12, 9, 4, 0, 4, 3, 0, 92, 2, 1),
        Pass(CORRIDOR, 8, 7, 2, 0, 4, 5, 0, 124, 2, 1),
        Pass(CORRIDOR, 5, 5, 1, 0, 4, 6, 0, 160, 3, 2),
        Pass(CORRIDOR, 4, 4, 1, 0, 0, 6, 0, 160, 3, 2),
        Pass(CORRIDOR, 3, 4, 0, 0, 12, 6, 0, 220, 3, 2),
    ],
    256: [
        Pass(SCOUT, 0, 20, 0, 4, 0, 0, 0, 0, 0, 0),
        Pass(CORRIDOR, 17, 12, 5, 0, 6, 3, 0, 92, 2, 1),
        Pass(CORRIDOR, 11, 8, 3, 0, 6, 5, 0, 124, 2, 1),
        Pass(CORRIDOR, 7, 4, 1, 0, 6, 6, 0, 160, 3, 2),
        Pass(CORRIDOR, 5, 3, 1, 0, 2, 6, 0, 160, 3, 2),
        Pass(CORRIDOR, 4, 3, 0, 0, 14, 6, 0, 220, 3, 2),
    ],
}
# A trail on its way to the window and back gets in its own way, so `cross` has a second, short
# round for the samples that came nearest.
_CROSS = {
    16: [
        Pass(SCOUT, 0, 7, -2, 2, 0, 0, 0, 0, 3, 0),
        Pass(CORRIDOR, 4, 5, 4, 0, 2, 1, 0, 64, 3, 1),
        Pass(CORRIDOR, 2, 4, 2, 0, 4, 2, 0, 64, 2, 1),
        Pass(CORRIDOR, 2, 3, 2, 0, 6, 6, 0, 64, 3, 5),
        Pass(CORRIDOR, 0, 2, 4, 0, 0, 7, 0, 64, 3, 5),
        Pass(CORRIDOR, 0, 2, 2, 0, 14, 7, 0, 64, 3, 4),
        Pass(OPEN, 0, 9, 0, 0, 10, 1, 1, 0, 3, 4),
        Pass(CORRIDOR, 0, 5, 4, 0, 12, 2, 0, 64, 3, 0),
        Pass(CORRIDOR, 0, 3, 2, 0, 14, 4, 0, 64, 3, 4),
    ],
    32: [
        Pass(SCOUT, 0, 10, -3, 2, 0, 0, 0, 0, 5, 0),
        Pass(CORRIDOR, 5, 7, 0, 0, 2, 1, 0, 136, 3, 1),
        Pass(CORRIDOR, 3, 4, 2, 0, 4, 2, 0, 100, 2, 1),
        Pass(CORRIDOR, 2, 4, 0, 0, 6, 6, 0, 136, 4, 5),
        Pass(CORRIDOR, 0, 2, 7, 0, 0, 7, 0, 136, 3, 5),
        Pass(CORRIDOR, 0, 2, 2, 0, 14, 7, 0, 182, 3, 4),
        Pass(OPEN, 0, 12, 0, 0, 10, 1, 1, 0, 4, 4),
        Pass(CORRIDOR, 0, 6, 4, 0, 12, 2, 0, 148, 3, 0),
        Pass(CORRIDOR, 0, 5, 2, 0, 14, 4, 0, 182, 4, 4),
    ],
    48: [
        Pass(SCOUT, 0, 12, -4, 2, 0, 0, 0, 0, 8, 0),
        Pass(CORRIDOR, 7, 10, 4, 0, 2, 1, 0, 248, 3, 1),
        Pass(CORRIDOR, 3, 8, 2, 0, 4, 3, 0, 200, 2, 1),
        Pass(CORRIDOR, 2, 6, 6, 0, 6, 6, 0, 236, 5, 5),
        Pass(CORRIDOR, 2, 5, 2, 0, 0, 7, 0, 236, 4, 5),
        Pass(CORRIDOR, 2, 2, 2, 0, 14, 7, 0, 300, 4, 4),
        Pass(OPEN, 1, 14, 0, 0, 10, 1, 1, 0, 4, 4),
        Pass(CORRIDOR, 1, 7, 4, 0, 12, 2, 0, 248, 3, 0),
        Pass(CORRIDOR, 1, 6, 2, 0, 14, 4, 0, 300, 4, 4),
    ],
}
# For each effort from 2 up, the further rounds that follow those passes.
_ROUNDS = (0, 2, 6, 16, 40)


def schedule(size: int, cross: bool, periodic: bool, effort: int) -> list[Pass]:
    """Each effort starts with the passes of the one below, and so finds all that it does."""
    passes = tuned_passes(size, cross)
    if effort == 1:
        return passes[:1]
    if cross and periodic:
        # With a way round the back, passes miss a third more trails.
        passes[1:] = [
            each._replace(gate=each.gate + 1, slack=each.slack + 2, gap=each.gap + 1)
            for each in passes[1:]
        ]
    passes += closing_passes(size)
    for number in range(_ROUNDS[effort - 2]):
        passes += _further_round(size, number, cross)
    return passes


def as_array(passes: Sequence[Pass]) -> NDArray[np.int32]:
    return np.array(passes, np.int32).reshape(-1, len(Pass._fields))


def tuned_passes(size: int, cross: bool) -> list[Pass]:
    """The passes of effort 2 before those on the shortlist."""
    if not cross:
        return _interpolated(_SPAN, size)
    # Beyond its own tables `cross` takes those of `span`, a little wider for its longer trails.
    wider = {
        at: [each._replace(gate=each.gate + 1, slack=each.slack + 1) for each in passes]
        + [_widened_if_open(at, each) for each in _CROSS[48][len(passes) :]]
        for at, passes in _SPAN.items()
        if at > max(_CROSS)
    }
    scout, *corridors = _interpolated(_CROSS | wider, size)
    return [scout._replace(margin=max(scout.margin, size // 6)), *corridors]


def _widened_if_open(size: int, line: Pass) -> Pass:
    return line._replace(slack=_open_slack(size)) if line.kind == OPEN else line


def _open_slack(size: int) -> int:
    """With no bound to guide it, an open pass must allow for the spread of the weights."""
    return 9 + isqrt(2 * size)


def _interpolated(tables: dict[int, list[Pass]], size: int) -> list[Pass]:
    sizes = sorted(tables)
    for small, large in pairwise(sizes):
        if size <= large:
            step, width = max(size - small, 0), large - small
            mixed = as_array(tables[small]) * (width - step) + as_array(tables[large]) * step
            return [Pass(*line) for line in ((mixed + width // 2) // width).tolist()]
    # The scout's error grows almost as L does, and the spread of the weights more slowly.
    largest = sizes[-1]
    scout, *corridors = tables[largest]
    return [
        scout._replace(slack=scout.slack * (size + largest) // (2 * largest)),
        *(each._replace(gate=each.gate * size // largest) for each in corridors),
    ]


def closing_passes(size: int, gate: int = 0) -> list[Pass]:
    """Passes on the shortlist. The first only meets the conflicts that the others remember."""
    gate = gate or 2 + size // 48
    line = Pass(SHORTLIST, gate, 5, 4, gap=7, longest=4 * size + 200, margin=4, spread=10)
    return [line._replace(forget=1, longest=0), *[line] * (2 + min(size // 100, 3))]


def _further_round(size: int, number: int, cross: bool) -> list[Pass]:
    """A fresh start in another order and direction, which fails in other places."""
    # Rarely, a trail climbs high and wins it all back in one cluster of negative bonds.
    wide_gate = 6 + size // 16 + 2 * number
    gate = 3 + size // 48 + number // 2
    tilt = (3, 10, 0, 6, 14)[number % 5]
    start = Pass(OPEN, wide_gate, _open_slack(size) + number, 0, tilt=tilt, forget=1, longest=0)
    if cross and number == 0:
        # The scout's ceiling can hide every way to the window, which leaves no weight to judge by.
        start = start._replace(gate=size)
    corridor = Pass(
        CORRIDOR, gate, 0, 0, tilt=tilt, longest=100 + 50 * number, margin=(4, 3, 6)[number % 3]
    )
    widths = ((9, 8), (6, 3), (4, 2), (3, 1))
    corridors = [
        corridor._replace(slack=slack + number // 4, slope=slope) for slack, slope in widths
    ]
    corridors[0] = corridors[0]._replace(gate=wide_gate)
    return [start, *corridors, *closing_passes(size, gate + 1)]
