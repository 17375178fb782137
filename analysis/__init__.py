"""Finite-size scaling of zwmpi's results, or of any table. Never imports MPI."""

from importlib import import_module
from typing import TYPE_CHECKING

from analysis._core.errors import DataError

if TYPE_CHECKING:
    from analysis._analysis import Analysis, analyse
    from analysis._api import Fit, fit, fit_jointly, log_likelihood, quality
    from analysis._core.estimate import Estimate, Recommended

_MODULES = {
    "Analysis": "_analysis",
    "Estimate": "_core.estimate",
    "Fit": "_api",
    "Recommended": "_core.estimate",
    "analyse": "_analysis",
    "fit": "_api",
    "fit_jointly": "_api",
    "log_likelihood": "_api",
    "quality": "_api",
}
__all__ = [
    "Analysis",
    "DataError",
    "Estimate",
    "Fit",
    "Recommended",
    "analyse",
    "fit",
    "fit_jointly",
    "log_likelihood",
    "quality",
]

if not TYPE_CHECKING:
    # The names load when first used, so that a command can prepare for Ctrl-C before NumPy loads.
    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'analysis' has no attribute {name!r}")
        return getattr(import_module(f"analysis.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
