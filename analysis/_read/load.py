"""From file names to data sets: what kind each file is, and which files belong together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from analysis._core.curves import Curves, clean
from analysis._core.dataset import DataSet, from_curves
from analysis._core.errors import DataError
from analysis._core.estimate import Floats
from analysis._data import observables as own_observables
from analysis._data.results import pooled, read
from analysis._read.columns import extract
from analysis._read.own import is_own, read_own
from analysis._read.text import Line, Table, read_table
from zwmpi import Results

_NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


@dataclass(frozen=True)
class Group:
    """Files that form one data set. `load` raises DataError if they are unusable."""

    paths: list[Path]
    load: Callable[[], DataSet]


@dataclass(frozen=True, eq=False)
class _Columns:
    path: Path
    rows: Floats
    line_numbers: list[int]


@dataclass(frozen=True, kw_only=True)
class Loader:
    columns: Sequence[str] | None = None
    bootstrap: bool = False
    # Whether general tables are observables of one data set.
    joint: bool = False

    def groups(self, paths: Sequence[Path]) -> list[Group]:
        """Pool results files of one measurement, and join tables that hold one size each."""
        results: list[dict[Path, Results]] = []
        tables: dict[Hashable, list[_Columns]] = defaultdict(list)
        groups = []
        for path in dict.fromkeys(paths):
            try:
                if _is_results(path):
                    _add_to_its_measurement(results, path, read(path))
                elif is_own(table := read_table(path)) and not self.columns:
                    groups.append(Group([path], partial(self._own, path, table)))
                else:
                    rows = extract(table, path, self.columns)
                    one_size = len(np.unique(rows[np.isfinite(rows[:, 0]), 0])) == 1
                    lines = [line.number for line in table.lines]
                    tables[None if one_size else path].append(_Columns(path, rows, lines))
            except DataError as error:
                groups.append(Group([path], partial(_fail, error)))
        for files in results:
            groups.append(Group(list(files), partial(self._results, files)))
        sets = [list(tables.values())] if self.joint else [[each] for each in tables.values()]
        for observables in filter(None, sets):
            members = [each.path for parts in observables for each in parts]
            groups.append(Group(members, partial(self._general, observables)))
        return sorted(groups, key=lambda group: paths.index(group.paths[0]))

    def from_memory(self, table: Any) -> DataSet:
        """The data set in a pandas DataFrame or a dict of columns."""
        header = list(table.keys())
        rows = zip(*(table[name] for name in header), strict=True)
        lines = [Line(index, list(map(str, row))) for index, row in enumerate(rows, start=1)]
        path = Path("table")
        points = extract(Table(list(map(str, header)), lines), path, self.columns)
        return self._general([[_Columns(path, points, [line.number for line in lines])]])

    def _results(self, files: dict[Path, Results]) -> DataSet:
        name = _common_name(list(files))
        return own_observables.from_results(
            name, pooled(list(files.values())), bootstrap=self.bootstrap
        )

    def _own(self, path: Path, table: Table) -> DataSet:
        return own_observables.from_table(path.stem, read_own(table), bootstrap=self.bootstrap)

    def _general(self, observables: list[list[_Columns]]) -> DataSet:
        several = sum(map(len, observables)) > 1
        curves: dict[str, Curves] = {}
        notes = []
        for parts in observables:
            places = [
                f"{part.path} line {number}" if several else f"line {number}"
                for part in parts
                for number in part.line_numbers
            ]
            name = _common_name([part.path for part in parts]) if len(observables) > 1 else "y"
            name = distinct(name, list(curves))
            curves[name], repairs = clean(
                np.vstack([part.rows for part in parts]), places.__getitem__
            )
            notes += repairs
        name = _common_name([part.path for parts in observables for part in parts])
        return from_curves(name, curves, notes, bootstrap=self.bootstrap)


def _add_to_its_measurement(
    groups: list[dict[Path, Results]], path: Path, results: Results
) -> None:
    for group in groups:
        if not next(iter(group.values())).identity.differences(results.identity):
            group[path] = results
            return
    groups.append({path: results})


def distinct(name: str, taken: Sequence[str]) -> str:
    """`name`, with a number added if it is taken."""
    numbered = (f"{name}_{count}" for count in range(2, len(taken) + 3))
    return next(each for each in (name, *numbered) if each not in taken)


def _fail(error: DataError) -> DataSet:
    raise error


def _is_results(path: Path) -> bool:
    if path.suffix.lower() == ".nc":
        return True
    try:
        # Peeking into a pipe would use up its first bytes.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _NETCDF_SIGNATURES
    except OSError:
        return False


def _common_name(paths: Sequence[Path]) -> str:
    """
    >>> _common_name([Path("order_L128.dat"), Path("order_L16.dat")])
    'order'
    """
    stems = [path.stem for path in paths]
    if len(set(stems)) == 1:
        return stems[0]
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*stems, strict=False))
    shared = "".join(letters[0] for letters in alike).rstrip("0123456789=").removesuffix("L")
    return shared.rstrip("_-. ") or stems[0]
