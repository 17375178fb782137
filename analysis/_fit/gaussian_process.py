"""The Gaussian-process likelihood of a collapse, and its gradient.

After K. Harada, Phys. Rev. E 84, 056704. The hyperparameters are handled as logarithms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from analysis._core.curves import Curves
from analysis._core.estimate import Floats

# Extra scatter; height and width of the scaling function; the same for the correction; its decay.
HYPERPARAMETERS = ("theta0", "theta1", "theta2", "theta3", "theta4", "omega")
PLAIN_COUNT = 3
# Keeps the covariance positive definite under rounding, relative to its diagonal.
_JITTER = 1e-13


@dataclass(frozen=True, eq=False)
class Evaluation:
    # Includes the Jacobian of the rescaling of y, without which y exponents are not comparable.
    log_likelihood: float
    # By p_c, 1/ν, the y exponent and the logarithms of the hyperparameters.
    gradient: Floats
    # By each measured y.
    data_gradient: Floats


class Process:
    """One observable in Harada's units, in which the largest size spans −1 to 1 in x and y."""

    def __init__(self, curves: Curves, jitter: float = _JITTER) -> None:
        self._jitter = jitter
        self.curves = curves
        p, y = curves.p[curves.spans[-1]], curves.y[curves.spans[-1]]
        self._x_unit = (np.ptp(p) or np.ptp(curves.p) or 2.0) / 2
        self._y_unit = (np.ptp(y) or np.ptp(curves.y) or 2.0) / 2
        self._y_origin = (y.max() + y.min()) / 2
        self._log_ratio = np.log(curves.size / curves.sizes[-1])
        self._log_growth = np.log(curves.size / curves.sizes[0])

    def log_jacobian(self, y_exponent: float) -> float:
        return float(-y_exponent * self._log_ratio.sum())

    def _points(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """X, Y, and the factors by which p and y were scaled."""
        p_c, inverse_nu, y_exponent = parameters[:3]
        x_factor = np.exp(inverse_nu * self._log_ratio) / self._x_unit
        y_factor = np.exp(-y_exponent * self._log_ratio) / self._y_unit
        y = self.curves.y * y_factor - self._y_origin / self._y_unit
        return (self.curves.p - p_c) * x_factor, y, x_factor, y_factor

    def _factorise(
        self, squares: Floats, error: Floats, theta: Floats
    ) -> tuple[Floats, list[Floats]]:
        """The Cholesky factor of the covariance, and its one or two smooth terms."""
        terms = [_bell(squares, theta[1], theta[2])]
        if len(theta) > PLAIN_COUNT:
            decay = np.exp(-theta[5] * self._log_growth)
            terms.append(_bell(squares, theta[3], theta[4]) * np.outer(decay, decay))
        covariance = np.sum(terms, axis=0)
        diagonal = np.einsum("ii->i", covariance)
        diagonal += self._jitter * diagonal + error**2 + theta[0] ** 2
        factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        return factor, terms

    def evaluate(self, parameters: Floats, *, gradient: bool = True) -> Evaluation:
        theta = np.exp(parameters[3:])
        x, y, x_factor, y_factor = self._points(parameters)
        error = self.curves.error * y_factor
        gaps = x[:, None] - x
        squares = gaps**2
        factor, terms = self._factorise(squares, error, theta)
        alpha, _ = lapack.dpotrs(factor, y, lower=True)
        value = -y @ alpha / 2 - np.log(np.diag(factor)).sum() - len(y) * np.log(2 * np.pi) / 2
        value += self.log_jacobian(parameters[2])
        if not gradient:
            return Evaluation(value, np.empty(0), np.empty(0))

        # d(log likelihood) = Σ sensitivity ∘ dK / 2 − alpha · dY
        triangle, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
        sensitivity = np.outer(alpha, alpha) - triangle - triangle.T
        diagonal = np.einsum("ii->i", sensitivity)
        diagonal += np.diag(triangle)
        by_x = np.zeros(len(x))
        by_theta = [theta[0] ** 2 * diagonal.sum()]
        for term, width in zip(terms, theta[2::2], strict=True):
            term *= sensitivity
            by_x -= np.einsum("ij,ij->i", term, gaps) / width**2
            by_theta += [term.sum(), np.vdot(term, squares) / (2 * width**2)]
        if len(terms) > 1:
            by_theta.append(-theta[5] * self._log_growth @ terms[1].sum(axis=1))
        by_exponent = self._log_ratio @ (alpha * self.curves.y * y_factor - diagonal * error**2 - 1)
        by_scaling = [-by_x @ x_factor, by_x @ (x * self._log_ratio), by_exponent]
        return Evaluation(value, np.array(by_scaling + by_theta), -alpha * y_factor)

    def predict(
        self, parameters: Floats, at: Floats, *, correction: bool = False
    ) -> tuple[Floats, Floats]:
        """The mean and standard deviation of F(x), for x = (p − p_c) L^(1/ν) in `at`.

        With `correction`, those of G(x) in y L^−b = F(x) + (L / L_min)^−ω G(x).
        """
        theta = np.exp(parameters[3:])
        x, y, _, y_factor = self._points(parameters)
        factor, _ = self._factorise((x[:, None] - x) ** 2, self.curves.error * y_factor, theta)
        largest = self.curves.sizes[-1]
        targets = at / (largest ** parameters[1] * self._x_unit)
        height, width = theta[3:5] if correction else theta[1:3]
        cross = _bell((x[:, None] - targets) ** 2, height, width)
        if correction:
            cross *= np.exp(-theta[5] * self._log_growth)[:, None]
        whitened, _ = lapack.dtrtrs(factor, np.column_stack([y, cross]), lower=True)
        mean = whitened[:, 0] @ whitened[:, 1:] * self._y_unit + self._y_origin * (not correction)
        variance = np.maximum(height**2 - np.sum(whitened[:, 1:] ** 2, axis=0), 0)
        unscale = largest ** -parameters[2]
        return mean * unscale, np.sqrt(variance) * self._y_unit * unscale


def _bell(squares: Floats, height: float, width: float) -> Floats:
    # The floor keeps subnormal numbers, which are slow, out of the linear algebra.
    return height**2 * np.exp(np.maximum(squares * (-0.5 / width**2), -100.0))
