"""From file names to data sets: what kind each file is, and which files belong together."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis._core.dataset import DataSet
from analysis._core.errors import DataError, listed
from analysis._read import general, source, xlsx
from analysis._read.choice import Request
from analysis._read.families import families
from analysis._read.filenames import common_name, distinct, stem
from analysis._read.memory import read_memory
from analysis._read.points import Origin, Points, extract
from analysis._read.table import NoTableError, Table
from analysis._read.text import decode, read_text

if TYPE_CHECKING:
    from zwmpi import Results

__all__ = ["Group", "Loader", "distinct"]

# The readers of our own files are imported where they are used: they load NetCDF, which other
# people's tables do not need.


@dataclass(frozen=True)
class Group:
    """Files that form one data set. `load` raises DataError if they are unusable."""

    paths: list[Path]
    load: Callable[[], DataSet]


@dataclass
class _Found:
    """What the files read so far hold."""

    paths: list[Path] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    measurements: list[dict[Path, Results]] = field(default_factory=list)
    tables: list[Points] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)

    def fail(self, path: Path, error: DataError) -> None:
        self.groups.append(Group([path], partial(_fail, error)))


@dataclass(frozen=True, kw_only=True)
class Loader:
    # As for --columns, whole or split at its commas; or a mapping from roles to columns.
    columns: str | Sequence[str] | Mapping[str, str] | None = None
    bootstrap: bool = False
    # Whether general tables are observables of one data set.
    joint: bool = False

    def groups(self, paths: Sequence[Path]) -> list[Group]:
        """Pool results files of one measurement, and join tables that hold one size each."""
        found = _Found()
        for path in paths:
            if source.is_folder(path):
                self._add_folder(path, found)
            else:
                self._add_file(path, found, in_folder=False)
        for files in found.measurements:
            found.groups.append(Group(list(files), partial(self._results, files)))
        place = {path: index for index, path in enumerate(found.paths)}
        observables = families(found.tables, pool=("by", "none") in self._request.roles)
        observables.sort(key=lambda tables: min(map(found.tables.index, tables)))
        for members in filter(None, [observables] if self.joint else [[o] for o in observables]):
            files_read = {points.origin.path for tables in members for points in tables}
            load = partial(self._general, members, found.passed_over)
            found.groups.append(Group(sorted(files_read, key=place.__getitem__), load))
        return sorted(found.groups, key=lambda group: place[group.paths[0]])

    def from_memory(self, table: Any) -> DataSet:
        """The data set in a pandas DataFrame or a dict of columns."""
        cells = read_memory(table)
        if self._is_own(cells):
            return self._own(Path("table"), cells)
        tables = extract(cells, Origin(Path("table")), self._request)
        if len(tables) > 1 and not self.joint:
            subsets = listed(each.subset for each in tables)
            raise DataError(f"the table holds several data sets ({subsets}); give the rows of one")
        return self._general([[points] for points in tables], [])

    @property
    def _request(self) -> Request:
        return Request.parse(self.columns)

    def _add_folder(self, folder: Path, found: _Found) -> None:
        try:
            files = source.files_in(folder)
            for path in files:
                self._add_file(path, found, in_folder=True)
            if set(files) <= set(found.passed_over):
                raise DataError("the folder holds no table and no results file")
        except DataError as error:
            found.paths.append(folder)
            found.fail(folder, error)

    def _add_file(self, path: Path, found: _Found, *, in_folder: bool) -> None:
        if path in found.paths:
            return
        found.paths.append(path)
        try:
            if source.is_results(path):
                _add_to_its_measurement(found.measurements, path)
                return
            data = source.read_bytes(path)
            is_workbook = data.startswith(xlsx.SIGNATURE)
            tables = xlsx.read_workbook(data) if is_workbook else {"": read_text(decode(data))}
        except DataError as error:
            if in_folder and isinstance(error, NoTableError):
                found.passed_over.append(path)
            else:
                found.fail(path, error)
            return
        for sheet, table in tables.items():
            origin = Origin(path, sheet if len(tables) > 1 else "")
            try:
                self._add_table(table, origin, found)
            except DataError as error:
                found.fail(path, DataError(f"sheet {sheet}: {error}") if origin.sheet else error)

    def _add_table(self, table: Table | DataError, origin: Origin, found: _Found) -> None:
        if isinstance(table, DataError):
            raise table
        if self._is_own(table):
            found.groups.append(Group([origin.path], partial(self._own, origin.alias, table)))
        else:
            found.tables += extract(table, origin, self._request)

    def _is_own(self, table: Table) -> bool:
        names = [name.lower().replace(" ", "_") for name in table.header or []]
        if self._request.entries or "p_inf_err" not in names:
            return False
        from analysis._read.own import is_own

        return is_own(table)

    def _own(self, path: Path, table: Table) -> DataSet:
        from analysis._data.observables import from_table
        from analysis._read.own import read_own

        data = from_table(stem(path), read_own(table), bootstrap=self.bootstrap)
        took = f"Read as the CSV of analysis.table: took L, p and {listed(data.observables)}."
        return replace(data, reading=[took, *data.reading])

    def _results(self, files: dict[Path, Results]) -> DataSet:
        from analysis._data.observables import from_results
        from analysis._data.results import pooled

        results = pooled(list(files.values()))
        return from_results(common_name(list(files)), results, bootstrap=self.bootstrap)

    def _general(self, observables: list[list[Points]], passed_over: list[Path]) -> DataSet:
        data = general.data_set(observables, bootstrap=self.bootstrap)
        if not passed_over:
            return data
        skipped = f"Passed over, for holding no table: {listed(passed_over)}."
        return replace(data, reading=[*data.reading, skipped])


def _add_to_its_measurement(measurements: list[dict[Path, Results]], path: Path) -> None:
    from analysis._data.results import read

    results = read(path)
    for files in measurements:
        if not next(iter(files.values())).identity.differences(results.identity):
            files[path] = results
            return
    measurements.append({path: results})


def _fail(error: DataError) -> DataSet:
    raise error
