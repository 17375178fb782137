"""From anyone's table to points, with an account of which columns were taken as what."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis._core.curves import Indices
from analysis._core.errors import listed
from analysis._core.estimate import Floats
from analysis._read.axes import find_control, find_size
from analysis._read.choice import Choice, Request
from analysis._read.filenames import NamedSize, named_size
from analysis._read.sinter import is_sinter, with_metadata
from analysis._read.subsets import subsets
from analysis._read.table import Column, Table, combined
from analysis._read.uncertainty import Values, values_of
from analysis._read.value import Measured
from analysis._read.vocabulary import Meaning, meaning
from analysis._read.wide import lengthened


@dataclass(frozen=True)
class Origin:
    path: Path
    # Only in a workbook with several tables.
    sheet: str = ""

    def __str__(self) -> str:
        return f"{self.path} sheet {self.sheet}" if self.sheet else str(self.path)

    @property
    def alias(self) -> Path:
        """A path whose name says all that the file's and the sheet's names do."""
        if not self.sheet:
            return self.path
        title = f"L{self.sheet}" if self.sheet.isdigit() else self.sheet.replace("/", "_")
        return self.path.with_name(f"{self.path.stem}_{title}{self.path.suffix}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Points:
    """One observable from one table."""

    origin: Origin
    # Which of the table's data sets this is, such as "decoder=mwpm"; empty if it has only one.
    subset: str
    size_name: str
    control_name: str
    value_name: str
    line_numbers: Indices
    size: Floats
    p: Floats
    y: Floats
    # None where the table has no errors, and where the value is no share of trials.
    error: Floats | None
    trials: Floats | None
    reading: list[str]

    @property
    def sizes(self) -> set[float]:
        return set(self.size[np.isfinite(self.size)].tolist())


@np.errstate(all="ignore")
def extract(table: Table, origin: Origin, request: Request) -> list[Points]:
    """The points of each data set in the table."""
    in_name = named_size(origin.alias)
    table = _long(table, request, in_name)
    choice = Choice(table.columns(), request)
    choice.take_requested(size_is_known=bool(in_name or _has_size_label(choice)))
    taken = choice.taken
    source = taken.get("size") or find_size(choice, in_name)
    if isinstance(source, Column):
        taken["size"], size, size_name = source, source.numbers(), source.name or "L"
    else:
        size, size_name = np.full(len(table.lines), float(source.value)), source.symbol or "L"
    curves = np.unique(size, return_inverse=True)[1]
    control = taken["control"] = taken.get("control") or find_control(choice, curves)
    p = control.numbers()
    parts = subsets(choice, size, size_name)
    measured = Measured(choice, combined(*(column.codes for column in choice.by), curves))
    measured.take_counts()
    measured.take_value()
    values = values_of(choice, measured)
    reading = [*filter(None, [table.layout]), *_account(choice, values, size_name)]
    return [
        Points(
            origin=origin,
            subset=subset,
            size_name=size_name,
            control_name=control.name or "p",
            value_name=values.name,
            line_numbers=control.line_numbers[rows],
            size=size[rows],
            p=p[rows],
            y=values.y[rows],
            error=None if values.error is None else values.error[rows],
            trials=None if values.trials is None else values.trials[rows],
            reading=[*reading, f"This data set has the rows with {subset}."] if subset else reading,
        )
        for subset, rows in parts.items()
    ]


def _long(table: Table, request: Request, in_name: NamedSize | None) -> Table:
    if is_sinter(table):
        return with_metadata(table)
    header = table.header or []
    if request.in_order and all(name in header or name.isdecimal() for name in request.in_order):
        return table
    return lengthened(table, file_names_size=bool(in_name and in_name.symbol))


def _has_size_label(choice: Choice) -> bool:
    """Whether a label gives the size, and three columns in order therefore do not."""
    return any(
        column.is_setting
        and column.name not in choice.request.in_order
        and meaning(column.name) is Meaning.LENGTH
        for column in choice.columns
    )


def _account(choice: Choice, values: Values, size_name: str) -> list[str]:
    taken = choice.taken
    size = taken.get("size") or f"{size_name} from the file's name"
    value = (
        f"{taken['events']} {values.account}"
        if "events" in taken
        else f"{taken['value']} as the value, {values.account}"
    )
    sentences = [
        f"Took {size} as the size, {taken['control']} as the control parameter and {value}."
    ]
    if left := [column for column in choice.free if column.name or not column.is_setting]:
        sentences.append(f"Left unused: {listed(left, most=12)}.")
    if meaning(size_name) is Meaning.SITES:
        sentences.append(
            f"The size is {size_name}, so ν and the y exponent are in terms of {size_name}: if "
            f"{size_name} = L^d, divide ν by d and multiply the y exponent by d to have them for L."
        )
    return sentences
