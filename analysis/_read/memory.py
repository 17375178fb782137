"""Tables in memory: a pandas DataFrame, or a dict of columns."""

from typing import Any

import numpy as np

from analysis._core.errors import DataError
from analysis._read.table import MOST_ROWS, Line, Table, too_large


def read_memory(table: Any) -> Table:
    """Its rows are numbered from 1. A single value stands for a whole column."""
    if not hasattr(table, "items"):
        raise DataError(f"expected a DataFrame or a dict of columns, not {type(table).__name__}")
    # pivot and groupby leave the sizes or the control parameter in a named index.
    if hasattr(table, "reset_index") and any(
        name is not None and name not in table for name in table.index.names
    ):
        table = table.reset_index()
    header = [_name(name) for name, _ in table.items()]
    columns = [np.asarray(column, dtype=object) for _, column in table.items()]
    shapes = {column.shape for column in columns if column.ndim}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or shape == (0,):
        raise DataError("the columns must be flat, equally long and not empty")
    if shape[0] > MOST_ROWS:
        raise too_large(f"{MOST_ROWS:,} rows")
    rows = zip(*(np.broadcast_to(column, shape) for column in columns), strict=True)
    lines = [Line(index, list(map(str, row))) for index, row in enumerate(rows, start=1)]
    # A DataFrame made from an array numbers its columns from 0.
    return Table(None if header == list(map(str, range(len(header)))) else header, lines)


def _name(label: object) -> str:
    levels = label if isinstance(label, tuple) else (label,)
    return "_".join(filter(None, map(str, levels)))
