"""The collapse quality S of Houdayer and Hartmann, Phys. Rev. B 70, 014418, as in autoScale."""

import numpy as np
from scipy import sparse

from analysis._core.curves import Curves, Window, inside
from analysis._core.estimate import Floats


def residual_operator(
    curves: Curves, x: Floats, error: Floats, window: Window | None
) -> sparse.csr_array:
    """The matrix that takes scaled values to (y − Y) / √(dy² + dY²), a row for each scored point.

    Y is the weighted straight line through the two points that bracket x in every other size.
    """
    candidates = np.flatnonzero(inside(x, window))
    scored, left = [], []
    for span in curves.spans:
        others = candidates[(candidates < span.start) | (candidates >= span.stop)]
        below = span.start + np.searchsorted(x[span], x[others], side="right") - 1
        bracketed = (below >= span.start) & (below < span.stop - 1)
        scored.append(others[bracketed])
        left.append(below[bracketed])
    points, row = np.unique(np.concatenate(scored * 2), return_inverse=True)
    column = np.concatenate(left + [below + 1 for below in left])

    weight = error[column] ** -2
    offset = x[column] - x[points][row]
    total = np.bincount(row, weight)
    centre = np.bincount(row, weight * offset) / total
    offset -= centre[row]
    moment = np.bincount(row, weight * offset**2)
    line = weight * (1 / total[row] - centre[row] * offset / moment[row])
    sigma = np.sqrt(error[points] ** 2 + 1 / total + centre**2 / moment)
    return sparse.csr_array(
        (
            np.concatenate([1 / sigma, -line / sigma[row]]),
            (np.concatenate([np.arange(len(points)), row]), np.concatenate([points, column])),
        ),
        shape=(len(points), len(curves)),
    )


def quality(
    curves: Curves, p_c: float, inverse_nu: float, y_exponent: float, window: Window | None
) -> tuple[float, int]:
    """S and the number of points that it scores. S is infinite if there are none."""
    x, y, error = curves.scaled(p_c, inverse_nu, y_exponent)
    residuals = residual_operator(curves, x, error, window) @ y
    return (float(np.mean(residuals**2)) if len(residuals) else np.inf), len(residuals)
