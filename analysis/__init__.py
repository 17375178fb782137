"""Finite-size scaling of zwmpi's results, or of any table. Never imports MPI."""

from analysis._api import Fit, fit, fit_jointly, log_likelihood, quality
from analysis._curves import DataError
from analysis._estimate import Estimate

__all__ = ["DataError", "Estimate", "Fit", "fit", "fit_jointly", "log_likelihood", "quality"]
