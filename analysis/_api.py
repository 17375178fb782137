"""The Python interface: plain arrays in, plain numbers out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis._core.activity import Activity
from analysis._core.curves import Curves, clean
from analysis._core.dataset import from_curves
from analysis._core.errors import DataError
from analysis._core.estimate import Estimate
from analysis._fit import quality as _quality
from analysis._fit.gaussian_process import HYPERPARAMETERS, Process
from analysis._fit.options import Options
from analysis._study.doubts import diagnose
from analysis._study.study import analyse


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The parameters of y = L^y_exponent · F[(p − p_c) L^(1/nu)], and how far to trust them."""

    p_c: Estimate
    nu: Estimate
    y_exponent: Estimate
    # The Houdayer–Hartmann quality at these parameters, whichever method found them.
    S: float
    # The exponent of the correction to scaling, if one was fitted.
    omega: Estimate | None
    # False if a warning means that the errors cannot be taken at face value.
    reliable: bool
    warnings: tuple[str, ...]


def fit(
    size: ArrayLike,
    p: ArrayLike,
    y: ArrayLike,
    error: ArrayLike,
    *,
    method: str = "harada",
    fix: Mapping[str, float] | None = None,
    min_size: float | None = None,
    window: tuple[float, float] | None = None,
    corrections: bool = False,
    bootstrap: bool = False,
    mcmc: bool = False,
) -> Fit:
    """Collapse one observable. No starting values are needed.

    The four arrays are broadcast together and hold one entry for each point, in any order. The
    keywords act as the options of `python -m analysis.fss` do. Raises DataError, a ValueError,
    if the data cannot be fitted.

    >>> size, p = np.array([[16], [32], [64]]), np.linspace(0.4, 0.6, 21)
    >>> y = np.tanh((p - 0.5) * size**0.75) + np.random.default_rng(1).normal(0, 0.002, (3, 21))
    >>> result = fit(size, p, y, 0.002, fix={"y_exponent": 0})
    >>> round(result.p_c.value, 3), round(result.nu.value, 1), result.reliable
    (0.5, 1.3, True)
    """
    return fit_jointly(
        {"y": (size, p, y, error)},
        method=method,
        fix=fix,
        min_size=min_size,
        window=window,
        corrections=corrections,
        bootstrap=bootstrap,
        mcmc=mcmc,
    )["y"]


def fit_jointly(
    observables: Mapping[str, Sequence[ArrayLike]],
    *,
    method: str = "harada",
    fix: Mapping[str, float] | None = None,
    min_size: float | None = None,
    window: tuple[float, float] | None = None,
    corrections: bool = False,
    bootstrap: bool = False,
    mcmc: bool = False,
) -> dict[str, Fit]:
    """Collapse observables that share p_c and nu, each given as (size, p, y, error).

    Their errors are taken to be independent. `fix={"M.y_exponent": -0.125}` fixes the y exponent
    of the observable named M. The rest is as for `fit`.
    """
    options = Options(
        methods=(method,),
        fixed=dict(fix or {}),
        min_size=min_size,
        window=window,
        corrections=corrections,
        joint=True,
        bootstrap=bootstrap,
        mcmc=mcmc,
    )
    if not observables:
        raise DataError("there are no observables")
    cleaned = {name: _curves(*arrays) for name, arrays in observables.items()}
    notes = [note for _, repairs in cleaned.values() for note in repairs]
    curves = {name: each for name, (each, _) in cleaned.items()}
    data = from_curves("arrays", curves, notes, bootstrap=bootstrap)
    study = analyse(data, options, Activity(visible=False))
    if len(study.first.collapses) < len(observables):
        raise DataError(" ".join(study.first.notes))
    diagnosis = diagnose(study)
    return {
        name: Fit(
            **{key: value.estimate() for key, value in collapse.parameters.items()},
            S=collapse.quality,
            omega=collapse.correction.omega if corrections and collapse.correction else None,
            reliable=(method, name) not in diagnosis.doubtful,
            warnings=tuple(diagnosis.warnings),
        )
        for name, collapse in study.first.collapses.items()
    }


def quality(
    size: ArrayLike,
    p: ArrayLike,
    y: ArrayLike,
    error: ArrayLike,
    *,
    p_c: float,
    nu: float,
    y_exponent: float = 0.0,
    window: tuple[float, float] | None = None,
) -> float:
    """The Houdayer–Hartmann quality S of a given collapse, as autoScale defines it."""
    # Options refuses values out of range.
    Options(fixed={"p_c": p_c, "nu": nu, "y_exponent": y_exponent}, window=window)
    curves, _ = _curves(size, p, y, error)
    score, scored = _quality.quality(curves, p_c, 1 / nu, y_exponent, window)
    if not scored:
        raise DataError("no point lies within another size's curve, so S is not defined")
    return score


def log_likelihood(
    size: ArrayLike,
    p: ArrayLike,
    y: ArrayLike,
    error: ArrayLike,
    *,
    p_c: float,
    nu: float,
    y_exponent: float = 0.0,
    theta: Sequence[float],
    omega: float | None = None,
) -> float:
    """Harada's log likelihood of a given collapse, as BSA defines it.

    `theta` holds θ0 to θ2, or with `omega` θ0 to θ4. To compare different y exponents, add the
    Jacobian −y_exponent Σ ln(L / L_max), as `fit` does.
    """
    if len(theta) != (3 if omega is None else 5):
        raise DataError("theta needs three numbers, or five together with omega")
    kernel = [*theta] if omega is None else [*theta, omega]
    fixed = {"p_c": p_c, "nu": nu, "y_exponent": y_exponent}
    Options(fixed=fixed | dict(zip(HYPERPARAMETERS, kernel, strict=False)), corrections=True)
    process = Process(_curves(size, p, y, error)[0], jitter=0)
    parameters = np.array([p_c, 1 / nu, y_exponent, *np.log(kernel)])
    evaluation = process.evaluate(parameters, gradient=False)
    return float(evaluation.log_likelihood - process.log_jacobian(y_exponent))


def _curves(*arrays: ArrayLike) -> tuple[Curves, list[str]]:
    try:
        size, p, y, error = np.broadcast_arrays(*(np.asarray(each, float) for each in arrays))
    except (TypeError, ValueError) as cause:
        raise DataError(
            f"size, p, y and error must be numbers of matching shapes: {cause}"
        ) from None
    return clean(np.stack([size, p, y, error], axis=-1).reshape(-1, 4), "index {}".format)
