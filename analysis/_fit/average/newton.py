"""Gauss–Newton steps under Gaussian priors, for a stack of fits. A width of 0 holds a term."""

import numpy as np

from analysis._core.estimate import Floats


def pulls_of(terms: Floats, centres: Floats, widths: Floats) -> Floats:
    """Each term's distance from its prior's centre, in widths."""
    return (terms - centres) / np.where(widths > 0, widths, 1)


def curvature_of(jacobian: Floats, widths: Floats) -> Floats:
    """Half the cost's second derivatives, by terms measured in their priors' widths."""
    curvature = (jacobian.transpose(0, 2, 1) @ jacobian) * widths[:, None] * widths[:, :, None]
    diagonal = np.einsum("fii->fi", curvature)
    # The second part keeps the matrix invertible under rounding when the errors are tiny.
    diagonal += 1 + 1e-14 * diagonal
    return curvature


def newton_step(
    jacobian: Floats, residuals: Floats, pulls: Floats, widths: Floats
) -> tuple[Floats, Floats]:
    """The step to the lowest cost if the fit were linear, and the cost that it would save."""
    downhill = (residuals[:, None] @ jacobian)[:, 0] * widths - pulls
    step = np.linalg.solve(curvature_of(jacobian, widths), downhill[..., None])[..., 0]
    return step * widths, np.sum(step * downhill, axis=1)
