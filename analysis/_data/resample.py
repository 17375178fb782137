"""Replicas of the data, in the form of `Curves.noise`: observables × points × replicas."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from analysis._core.curves import REPLICAS
from analysis._core.estimate import Floats
from analysis._data.results import FOUND, chunks
from analysis._data.tabulate import Row
from zwmpi import Results


def from_samples(results: Results, *, bootstrap: bool) -> list[sparse.csr_array]:
    """The noise of P, P_inf and chi, by leaving out or redrawing groups of samples."""
    random = np.random.default_rng(0)
    noise = np.zeros((3, len(results.points), REPLICAS))
    for row, (size, p) in enumerate(results.points):
        groups = _group_sums(results.samples(size, p))
        total = groups.sum(axis=1, keepdims=True)
        filled = groups[:, groups[0] > 0]
        count = filled.shape[1]
        if count < 2:
            continue
        if bootstrap:
            draws = random.multinomial(count, np.full(count, 1 / count), size=REPLICAS)
            replicas, scale = filled @ draws.T, REPLICAS**-0.5
        else:
            replicas, scale = total - groups, np.sqrt((count - 1) / count)
        noise[:, row] = scale * (_observables(replicas, size) - _observables(total, size))
    return [sparse.csr_array(each) for each in noise]


def _group_sums(samples: Mapping[str, NDArray]) -> Floats:
    """Samples, trails, Σl and Σl² in each group. A sample's group is its index modulo REPLICAS."""
    sums = np.zeros((4, REPLICAS))
    indices, verdicts, lengths = samples["index"], samples["verdict"], samples["length"]
    for rows in chunks(len(indices)):
        group, length = indices[rows] % REPLICAS, lengths[rows].astype(float)
        terms = (None, verdicts[rows] == FOUND, length, length**2)
        sums += [np.bincount(group, term, REPLICAS) for term in terms]
    return sums


def _observables(sums: Floats, size: int) -> Floats:
    share, mean, square = sums[1:] / sums[0]
    return np.array([share, mean / size**2, (square - mean**2) / size**2])


def from_rows(rows: Sequence[Row]) -> list[sparse.csr_array]:
    """The noise of P, P_inf and chi, from the covariance that a table determines."""
    roots = np.zeros((len(rows), 3, 3))
    for root, row in zip(roots, rows, strict=True):
        errors = np.array([row.P_err, row.P_inf_err, row.chi_err])
        correlation = np.eye(3)
        if errors.all():
            # These follow from l = 0 in every sample without a trail.
            with_p = np.array([row.P_inf, row.chi - (row.P_inf * row.L) ** 2])
            correlation[1:, 0] = (1 - row.P) * with_p / (row.samples * errors[0] * errors[1:])
            correlation[2, 1] = row.P_inf_chi_corr
        eigenvalues, vectors = np.linalg.eigh(correlation.clip(-1, 1), UPLO="L")
        unit = vectors * np.sqrt(eigenvalues.clip(0))
        root[:] = unit * (errors / np.linalg.norm(unit, axis=1))[:, None]
    columns = np.arange(3 * len(rows))
    starts = np.arange(0, len(columns) + 1, 3)
    return [sparse.csr_array((roots[:, index].ravel(), columns, starts)) for index in range(3)]
