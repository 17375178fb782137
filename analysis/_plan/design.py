"""Each size's values of p and its samples, for a budget or for a wanted error."""

from collections.abc import Callable, Sequence

import numpy as np

from analysis._core.errors import DataError
from analysis._core.estimate import Floats
from analysis._plan.forecast import Design, Forecast, Grid

_POINTS = 7
FEWEST_SAMPLES = 50
# What one results file can hold.
_MOST_SAMPLES = 2 * 10**8
_MOST_TRIES = 20


def _values_of_p(forecast: Forecast, size: int) -> Floats:
    """Across the transition, wherever within two errors of the estimate it turns out to lie."""
    p_c = forecast.fit.p_c
    half_width = np.hypot(
        forecast.half_width() / size**forecast.fit.inverse_nu.value, 2 * p_c.error
    )
    half_width = min(half_width, 0.9 * p_c.value, 0.9 * (1 - p_c.value))
    step = float(f"{2 * half_width / (_POINTS - 1):.2g}")
    places = 1 - int(np.floor(np.log10(step)))
    steps = range(-(_POINTS // 2), _POINTS // 2 + 1)
    return np.array([round(round(p_c.value, places) + step * at, places) for at in steps])


def for_budget(forecast: Forecast, sizes: Sequence[int], seconds: float) -> Design:
    """A crossing is sharpest for its cost if samples go as 1 / √(the cost of one)."""
    grids = {size: _values_of_p(forecast, size) for size in sizes}
    roots = {size: forecast.seconds_a_sample(size, p) ** 0.5 for size, p in grids.items()}
    scale = seconds / (_POINTS * sum(roots.values()))
    wanted = {size: max(scale / root, FEWEST_SAMPLES) for size, root in roots.items()}
    if _POINTS * sum(wanted.values()) > _MOST_SAMPLES:
        raise DataError(
            f"that takes more than the {_MOST_SAMPLES:,} samples that a results file can hold;"
            " ask for less, or for larger sizes"
        )
    return {size: Grid(grids[size], round(float(f"{wanted[size]:.2g}"))) for size in sizes}


def for_error(
    forecast: Forecast, sizes: Sequence[int], wanted: float, error_of: Callable[[Design], float]
) -> Design:
    """The cheapest design tried that meets the error."""
    least = forecast.seconds(for_budget(forecast, sizes, 0))
    too_little, enough, seconds = 0.0, np.inf, 30 * least
    for _ in range(_MOST_TRIES):
        error = error_of(for_budget(forecast, sizes, seconds))
        if error <= wanted:
            enough = seconds
        else:
            too_little = seconds
        if 0.9 * wanted < error <= wanted or enough < max(1.2 * too_little, 1.01 * least):
            break
        seconds = max(least, seconds * np.clip((error / (0.95 * wanted)) ** 2, 0.03, 30))
        if not too_little < seconds < enough:
            seconds = np.sqrt(too_little * enough)
    if enough == np.inf:
        raise DataError(f"these sizes cannot reach an error of {wanted:g}; add a larger one")
    return for_budget(forecast, sizes, enough)
