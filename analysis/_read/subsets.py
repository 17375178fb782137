"""Tables that hold several data sets, such as one for each decoder."""

import numpy as np

from analysis._core.curves import Indices
from analysis._core.errors import listed
from analysis._core.estimate import Floats
from analysis._read.choice import Choice
from analysis._read.filenames import distinct
from analysis._read.table import Column, combined, determines, printable
from analysis._read.vocabulary import SIZES, Meaning, meaning

_MOST_SUBSETS = 100
_SETTINGS = (Meaning.CATEGORY, Meaning.CONTROL, Meaning.UNKNOWN, *SIZES[:2])


def subsets(choice: Choice, size: Floats, size_name: str) -> dict[str, Indices]:
    """The rows of each data set, by a label such as "decoder=mwpm". This fills `choice.by`."""
    control = choice.taken["control"]
    keys = list(choice.by)
    groups = combined(np.zeros(len(size), np.intp), *(key.codes for key in keys))
    curves = np.unique(size, return_inverse=True)[1]
    if not keys and "by" not in choice.declined:
        # The decoder comes first, since the other settings may follow from it.
        for column in sorted(
            choice.free, key=lambda each: meaning(each.name) is not Meaning.CATEGORY
        ):
            if not _may_be_setting(column, choice):
                continue
            key = _relative(column, size, size_name, control)
            if _separates(key, meaning(column.name), groups, curves, control.codes):
                choice.by.append(column)
                keys.append(key)
                groups = combined(groups, key.codes)
    if groups.max() >= _MOST_SUBSETS:
        raise choice.question(
            f"{listed(keys)} would part the rows into over {_MOST_SUBSETS} data sets",
            [{"by": "none"}],
        )
    parts = sorted((np.flatnonzero(groups == each) for each in range(groups.max() + 1)), key=min)
    labels: dict[str, Indices] = {}
    for rows in parts:
        label = printable(", ".join(f"{key}={key.cells[rows[0]]}" for key in keys))
        labels[distinct(label, list(labels))] = rows
    return labels


def _may_be_setting(column: Column, choice: Choice) -> bool:
    kind = meaning(column.name)
    if not (column.name and column.codes.any()) or kind is Meaning.REPLICATE:
        return False
    if column.is_setting or (column.is_text and kind is not Meaning.BOOKKEEPING):
        return kind is not Meaning.TRIALS
    leaves_a_value = "value" in choice.taken or any(
        not other.is_text for other in choice.free if other is not column
    )
    return kind in _SETTINGS and leaves_a_value and column.codes.max() < len(column.cells) / 6


def _relative(column: Column, size: Floats, size_name: str, control: Column) -> Column:
    """The column, or the rule behind it if that has fewer values, as in rounds = d or 3d."""
    if column.is_text:
        return column
    rules = {
        f"{column}/{size_name}": column.values / size,
        f"{column}/{control}": column.values / control.values,
    }
    choices = [np.unique(column.values[size == each]) for each in np.unique(size)[:_MOST_SUBSETS]]
    if len({*map(len, choices)}) == 1:
        rank = np.full(len(size), np.nan)
        for each, entries in zip(np.unique(size), choices, strict=False):
            rank[size == each] = np.searchsorted(entries, column.values[size == each]) + 1
        rules[f"rank of {column}"] = rank
    for name, values in rules.items():
        cells = tuple(f"{value:.6g}" for value in values)
        if np.isfinite(values).all() and len(set(cells)) <= column.codes.max():
            column = Column(name, column.number, cells, column.line_numbers, column.is_setting)
    return column


def _separates(
    key: Column, kind: Meaning, groups: Indices, curves: Indices, control: Indices
) -> bool:
    """Whether the key tells different studies apart, within the groups found so far."""
    if determines(groups, key.codes):
        return False
    if kind is Meaning.CATEGORY and key.is_text:
        return True
    parts = combined(groups, key.codes)
    if not determines(combined(groups, curves, control), key.codes):
        # It tells rows of one point apart. A measurement would differ in every row.
        return parts.max() < (combined(parts, curves, control).max() + 1) / 3
    # Or each study has points of its own, enough for a fit.
    sizes, steps = (_count_in_each(parts, axis) for axis in (curves, control))
    if sizes.min() < 2 or steps.min() < 3:
        return False
    if determines(combined(groups, curves), key.codes):
        return key.is_setting and key.is_text and kind is not Meaning.BOOKKEEPING
    if key.is_setting or kind in (Meaning.CONTROL, Meaning.CATEGORY):
        return True
    # A remark such as "ordered" covers one stretch of the control parameter.
    changes = np.count_nonzero(np.diff(key.codes[np.argsort(control, kind="stable")]))
    return key.is_text and changes > 2 * key.codes.max()


def _count_in_each(parts: Indices, axis: Indices) -> Indices:
    """How many different values the axis has in each part."""
    return np.bincount(parts[np.unique(combined(parts, axis), return_index=True)[1]])
