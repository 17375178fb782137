"""Observables that are analysed together, however they were stored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from analysis._core.curves import Curves, gaussian_replicas, independent_noise
from analysis._core.estimate import Floats

if TYPE_CHECKING:
    from analysis._data.tabulate import Row
    from zwmpi import Identity


@dataclass(frozen=True)
class Names:
    """What a table calls its columns. This is users' text: escape it wherever it is written."""

    size: str = "L"
    control: str = "p"
    # By the observable's key. One that is not listed goes by its key.
    values: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class DataSet:
    name: str
    # The first leads: the others take p_c and ν from it, unless the fit is joint.
    observables: Mapping[str, Curves]
    # What the replicas are, for the report.
    resampling: str
    names: Names = Names()
    # Sentences that say which columns were taken as what. Always shown, and no warnings.
    reading: Sequence[str] = ()
    # Warnings that leave the numbers trustworthy, and those that cast doubt on all of them.
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    files: Sequence[str] = ()
    # The lines of `analysis.table`, if the observables are this project's P, P_inf and chi.
    rows: Sequence[Row] = ()
    source: Identity | None = None
    # For an engine that proves absence: 1 − absent/n at each point of P.
    upper: Floats | None = None

    @property
    def lead(self) -> str:
        return next(iter(self.observables))

    @property
    def native(self) -> bool:
        return bool(self.rows)


def from_curves(
    name: str, observables: Mapping[str, Curves], notes: Sequence[str], *, bootstrap: bool
) -> DataSet:
    """A data set of observables whose errors are taken to be independent."""
    noise = independent_noise(np.concatenate([curves.error for curves in observables.values()]))
    edges = np.cumsum([0, *map(len, observables.values())])
    noises = [noise[start:stop] for start, stop in pairwise(edges)]
    if bootstrap:
        noises = gaussian_replicas(noises)
    return DataSet(
        name=name,
        observables={
            key: replace(curves, noise=own)
            for (key, curves), own in zip(observables.items(), noises, strict=True)
        },
        resampling="parametric bootstrap" if bootstrap else "propagation",
        notes=notes,
    )
