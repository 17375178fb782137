"""Observables that are analysed together, however they were stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from analysis import _resample
from analysis._curves import Curves, DataError, independent_noise, listed
from analysis._estimate import Floats
from analysis._pool import Pool
from analysis._source import Source
from analysis._tabulate import Row, tabulate

# Below these, a point's errors are too uncertain to weight it by.
MIN_SAMPLES = 20
_MIN_TRAILS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class DataSet:
    name: str
    # The first leads: the others take p_c and ν from it, unless the fit is joint.
    observables: Mapping[str, Curves]
    # What the replicas are, for the report.
    resampling: str
    notes: Sequence[str] = ()
    files: Sequence[str] = ()
    # Whether the observables are this project's P, P_inf and chi, and not a general y.
    native: bool = False
    source: Source | None = None
    # For an engine that proves absence: 1 − absent/n at each point of P.
    upper: Floats | None = None

    @property
    def lead(self) -> str:
        return next(iter(self.observables))


def from_curves(
    name: str, observables: Mapping[str, Curves], notes: Sequence[str], *, bootstrap: bool
) -> DataSet:
    """A data set of observables whose errors are taken to be independent."""
    noise = independent_noise(np.concatenate([curves.error for curves in observables.values()]))
    edges = np.cumsum([0, *map(len, observables.values())])
    noises = [noise[start:stop] for start, stop in pairwise(edges)]
    if bootstrap:
        noises = _resample.gaussian_replicas(noises)
    return DataSet(
        name=name,
        observables={
            key: replace(curves, noise=own)
            for (key, curves), own in zip(observables.items(), noises, strict=True)
        },
        resampling="parametric bootstrap" if bootstrap else "propagation",
        notes=notes,
    )


def from_pool(name: str, pool: Pool, *, bootstrap: bool) -> DataSet:
    rows = tabulate(pool)
    notes = []
    if pool.missing:
        held = sum(row.samples for row in rows)
        notes.append(f"The run is unfinished: {held:,} samples are done, {pool.missing:,} are not.")
    noises = _resample.from_samples(pool, bootstrap=bootstrap)
    return _native(
        name, rows, noises, pool.source, notes, "bootstrap" if bootstrap else "jackknife"
    )


def from_rows(
    name: str, rows: Sequence[Row], source: Source | None, notes: Sequence[str], *, bootstrap: bool
) -> DataSet:
    noises = _resample.from_rows(rows)
    if bootstrap:
        noises = _resample.gaussian_replicas(noises)
    resampling = "parametric bootstrap" if bootstrap else "propagation"
    return _native(name, rows, noises, source, list(notes), resampling)


def _native(
    name: str,
    rows: Sequence[Row],
    noises: Sequence[sparse.csr_array],
    source: Source | None,
    notes: list[str],
    resampling: str,
) -> DataSet:
    if not rows:
        raise DataError("there are no samples yet; let the run go on")
    column = dict(zip(Row._fields, np.array(rows, dtype=float).T, strict=True))
    usable = column["samples"] >= MIN_SAMPLES
    if not usable.all():
        few = (
            f"{np.count_nonzero(~usable)} of {len(rows)} points have fewer than {MIN_SAMPLES} "
            f"samples (L = {listed(np.unique(column['L'][~usable]))})"
        )
        _, counts = np.unique(column["L"][usable], return_counts=True)
        if np.count_nonzero(counts >= 3) < 2:
            raise DataError(
                f"{few}; a fit needs that many at three values of p for each of two sizes. "
                "Let the run go on, or ask for more samples"
            )
        notes.append(f"{few}: left out.")
    if source and column["p"].min() < 0.5 < column["p"].max():
        notes.append("Points with p > 1/2 mirror those below 1/2: left out.")
        usable &= column["p"] <= 0.5

    observables = {}
    has_lengths = column["P_inf"].any()
    for key, noise in zip(("P", "P_inf", "chi") if has_lengths else ("P",), noises, strict=False):
        curves = Curves(column["L"], column["p"], column[key], column[f"{key}_err"], noise)
        enough = (column["found"] >= _MIN_TRAILS) & (curves.error > 0) if key != "P" else True
        observables[key] = curves.select(usable & enough)
    bracketed = source and source.proves_absence and not source.domain_wall
    return DataSet(
        name=name,
        observables=observables,
        resampling=resampling,
        notes=notes,
        native=True,
        source=source,
        upper=column["P_upper"][usable] if bracketed else None,
    )
