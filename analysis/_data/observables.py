"""P, P_inf and chi as a data set, from samples or from the rows of `analysis.table`."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from analysis._core.curves import Curves, gaussian_replicas
from analysis._core.dataset import DataSet
from analysis._core.errors import DataError, listed
from analysis._data import resample
from analysis._data.own_table import OwnTable
from analysis._data.tabulate import COLUMNS, Row, tabulate
from zwmpi import Identity, Results

# Below these, a point's errors are too uncertain to weight it by.
MIN_SAMPLES = 20
_MIN_TRAILS = 5


def from_results(name: str, results: Results, *, bootstrap: bool) -> DataSet:
    table = OwnTable(tabulate(results), results.identity, results.missing, [])
    noises = resample.from_samples(results, bootstrap=bootstrap)
    return _data_set(name, table, noises, "bootstrap" if bootstrap else "jackknife")


def from_table(name: str, table: OwnTable, *, bootstrap: bool) -> DataSet:
    noises = resample.from_rows(table.rows)
    if bootstrap:
        return _data_set(name, table, gaussian_replicas(noises), "parametric bootstrap")
    return _data_set(name, table, noises, "propagation")


def _unfinished(rows: Sequence[Row], source: Identity | None, missing: int) -> tuple[str, bool]:
    """What to say of a partial run, and whether it biases P."""
    held = sum(row.samples for row in rows)
    text = f"The run is unfinished: {held:,} samples are done, {missing:,} are not."
    if not (source and source.proves_absence and source.has_trails):
        return text, False
    return (
        f"{text} Trails are found sooner than they are ruled out, so the samples done are biased"
        " towards found, and p_c is too low. Let the run finish."
    ), True


def _data_set(
    name: str, table: OwnTable, noises: Sequence[sparse.csr_array], resampling: str
) -> DataSet:
    rows, source, notes = table.rows, table.source, list(table.notes)
    doubts: list[str] = []
    if not rows:
        raise DataError("there are no samples yet; let the run go on")
    if table.missing:
        text, biased = _unfinished(rows, source, table.missing)
        (doubts if biased else notes).append(text)
    column = {key: np.array([getattr(row, key) for row in rows], float) for key in COLUMNS}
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
    bracketed = source and source.proves_absence and source.has_trails
    return DataSet(
        name=name,
        observables=observables,
        resampling=resampling,
        notes=notes,
        doubts=doubts,
        rows=[row for row, kept in zip(rows, usable, strict=True) if kept],
        source=source,
        upper=column["P_upper"][usable] if bracketed else None,
    )
