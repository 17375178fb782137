"""Which columns hold the size and the control parameter: by name, and else by their numbers."""

import numpy as np

from analysis._core.curves import Indices
from analysis._core.errors import DataError, listed
from analysis._read.choice import Choice
from analysis._read.filenames import NamedSize
from analysis._read.table import Column, combined, determines
from analysis._read.vocabulary import (
    SIZES,
    UNCERTAINTIES,
    Meaning,
    is_about,
    is_prefixed_error,
    meaning,
)

# By the kind of name, and whether the column varies. Beside a constant L, a varying width is the
# size of a strip, but a varying N counts samples.
_SUREST_FIRST = (
    (Meaning.LENGTH, True),
    (Meaning.WIDTH, True),
    (Meaning.LENGTH, False),
    (Meaning.SITES, True),
    (Meaning.WIDTH, False),
    (Meaning.SITES, False),
)
_NEVER_CONTROL = (
    Meaning.TRIALS,
    Meaning.DISCARDS,
    Meaning.REPLICATE,
    Meaning.FAILURES,
    Meaning.SUCCESSES,
)


def find_size(choice: Choice, in_name: NamedSize | None) -> Column | NamedSize:
    """The column of sizes, or the one size that the file's name gives."""
    named = [column for column in choice.free if _is_named_size(column)]
    labels = [column for column in named if column.is_setting and not column.varies]
    named = [column for column in named if column not in labels]
    if in_name and _is_one_curve(choice):
        # Beside a size in the file's name, n counts samples.
        named = [column for column in named if not _yields_to(column, in_name)]
    if named and not _first_column_is_surer(choice, named):
        return _surest(choice, named)
    if unnamed := _size_by_numbers(choice, in_name):
        return unnamed
    lengths = [column for column in labels if meaning(column.name) is Meaning.LENGTH]
    if in_name and (in_name.symbol or not lengths):
        return in_name
    if labels:
        return _surest(choice, labels)
    if alike := [column for column in choice.free if _like_sizes(column)]:
        raise choice.question(
            "no name or place marks the size", [{"size": column} for column in alike]
        )
    raise choice.lack(
        "the size. Add a column L, or a line such as # L = 64 above each block, "
        "or give one file for each size, named like data_L64.dat"
    )


def _repeats(column: Column) -> bool:
    return len(np.unique(column.finite)) <= len(column.finite) / 2


def _like_sizes(column: Column) -> bool:
    if column.is_text or not len(column.finite) or not _repeats(column):
        return False
    return bool(column.finite.min() >= 0 if column.is_whole else column.finite.min() > 1)


def _is_named_size(column: Column) -> bool:
    if meaning(column.name) is Meaning.LENGTH:
        return column.is_whole or _repeats(column)
    return meaning(column.name) in SIZES and column.is_whole and _repeats(column)


def _is_one_curve(choice: Choice) -> bool:
    controls = [column for column in choice.columns if meaning(column.name) is Meaning.CONTROL]
    return not all(map(_repeats, controls or choice.columns[:1]))


def _yields_to(column: Column, in_name: NamedSize) -> bool:
    is_the_same = bool(np.all(column.finite == in_name.value))
    return meaning(column.name) is not Meaning.LENGTH and not is_the_same


def _first_column_is_surer(choice: Choice, named: list[Column]) -> bool:
    """Whether rows with no header start with their size, under labels such as # N = 1000."""
    first = choice.columns[0]
    return not first.name and _like_sizes(first) and determines(named[0].codes, first.codes)


def _surest(choice: Choice, named: list[Column]) -> Column:
    def rank(column: Column) -> tuple[int, bool, bool]:
        place = _SUREST_FIRST.index((meaning(column.name), column.varies))
        return place, column.is_setting, column.name != "L"

    first, *others = sorted(named, key=rank)
    rivals = [each for each in others if rank(each) == rank(first) and not _equivalent(first, each)]
    has_control = any(meaning(column.name) is Meaning.CONTROL for column in choice.columns)
    if (
        meaning(first.name) is not Meaning.LENGTH
        and not has_control
        and "control" not in choice.taken
    ):
        # Of N and d, either may be the size and the other the control parameter.
        rivals += [each for each in others if not determines(first.codes, each.codes)]
    if rivals:
        sizes = [*dict.fromkeys([first, *rivals])]
        raise choice.question(
            f"the size may be {listed(sizes)}", [{"size": each} for each in sizes]
        )
    return first


def _equivalent(one: Column, other: Column) -> bool:
    return determines(one.codes, other.codes) and determines(other.codes, one.codes)


def _size_by_numbers(choice: Choice, in_name: NamedSize | None) -> Column | None:
    unknown = [column for column in choice.free if meaning(column.name) is Meaning.UNKNOWN]
    first = choice.columns[0]
    alike = [
        column
        for column in unknown
        if _like_sizes(column) and (column is first or (column.varies and column.is_whole))
    ]
    if not alike:
        # The usual four columns, with so few rows that no size repeats.
        is_usual = len(choice.columns) == 4 and first in unknown and first.is_whole
        return first if is_usual and not in_name else None
    size = alike[0]
    # Whole numbers in a file such as m_L16.dat with three columns are the control parameter.
    is_control = in_name and in_name.symbol and size.varies and len(choice.columns) < 4
    if is_control or (size is not first and (in_name or not size.name)):
        return None
    rivals = [column for column in alike[1:] if is_grid(column, size.codes)]
    # Studies have fewer sizes than values of the control parameter.
    doubtful = [
        column
        for column in rivals
        if column.finite.min() > 1 and (size.is_setting or column.codes.max() <= size.codes.max())
    ]
    if not size.is_whole and choice.free[1:]:
        second = choice.free[1]
        if second.is_whole or second.codes.max() <= size.codes.max():
            doubtful += [second] if _like_sizes(second) else []
    if doubtful:
        raise choice.question(
            f"{size} and {doubtful[0]} both look like sizes",
            [{"size": size, "control": doubtful[0]}, {"size": doubtful[0], "control": size}],
        )
    return size


def is_grid(column: Column, curves: Indices) -> bool:
    """Whether its values look chosen, not measured: shared between sizes, or evenly spaced."""
    _, rows, repeats = np.unique(
        combined(curves, column.codes), return_index=True, return_counts=True
    )
    sizes_with = np.bincount(column.codes[rows])[column.codes[rows]]
    if np.mean(sizes_with == curves.max() + 1) > 0.9 and curves.any():
        return True
    if np.bincount(repeats).max() < 0.7 * len(repeats):
        return False
    steps = np.diff(np.unique(column.values[(curves == curves[0]) & np.isfinite(column.values)]))
    is_even = len(steps) >= 3 and np.mean(abs(steps / np.median(steps) - 1) < 0.02) > 0.6
    return bool(is_even or np.mean(sizes_with > 1) > 0.6)


def find_control(choice: Choice, curves: Indices) -> Column:
    """`curves` numbers each row's size."""
    possible = _possible_controls(choice, curves)
    grids = [column for column in possible if is_grid(column, curves)]
    named = [column for column in possible if _is_named_control(column, choice)]
    if named_grids := [column for column in named if column in grids]:
        return _scanned(choice, named_grids)
    # Rounded errors can look like a grid, but they do not come first.
    exempt = [*named, possible[0]] if possible[0] in grids else named
    plain = [each for each in possible if each in exempt or not _is_uncertainty(each, choice)]
    # What has an error of its own was measured.
    plain = [each for each in plain if each in grids or not _has_error(each, choice)] or plain
    plain = plain or possible
    grids, named = ([column for column in some if column in plain] for some in (grids, named))
    first = plain[0]
    # Of two columns, one on a grid is the control, whatever the other is called.
    if len(plain) == 2 and len(grids) == 1 and first.name:
        return grids[0]
    if len(plain) == 2 and not grids and _leads_to_error(first, choice):
        # The order p, value, error does not hold, so the place of a column tells nothing.
        if first in named:
            raise _which_control(choice, plain)
        return plain[1]
    if named and (first in named or (first not in grids and _is_measured(first))):
        return named[0]
    if not named and (first in grids or not grids):
        return first
    if not named and len(grids) == 1 and first.name:
        return grids[0]
    raise _which_control(choice, [*dict.fromkeys([first, *named, *grids])])


def _possible_controls(choice: Choice, curves: Indices) -> list[Column]:
    numeric = [
        column
        for column in choice.free
        if not column.is_text and meaning(column.name) not in _NEVER_CONTROL
    ]
    if not numeric:
        raise choice.lack("the control parameter")
    varying = [column for column in numeric if not determines(curves, column.codes)]
    possible = [column for column in varying if column.codes.max() >= 2] or varying or numeric
    # A time is the control only where nothing else can be.
    others = [column for column in possible if meaning(column.name) is not Meaning.BOOKKEEPING]
    has_both = sum(not _is_uncertainty(column, choice) for column in others) > 1
    return others if has_both or any(_is_named_control(c, choice) for c in others) else possible


def _is_uncertainty(column: Column, choice: Choice) -> bool:
    return meaning(column.name) in UNCERTAINTIES or any(
        is_prefixed_error(column.name, other.name) for other in choice.columns
    )


def _is_named_control(column: Column, choice: Choice) -> bool:
    """Beside another uncertainty, sigma is the strength of the noise."""
    if column.name.lower() in ("sigma", "σ"):
        return any(_is_uncertainty(other, choice) for other in choice.free if other is not column)
    return meaning(column.name) is Meaning.CONTROL


def _leads_to_error(column: Column, choice: Choice) -> bool:
    following = choice.columns[column.number : column.number + 1]
    return any(
        _is_uncertainty(each, choice) and not _is_named_control(each, choice) for each in following
    )


def _is_measured(column: Column) -> bool:
    return meaning(column.name) in (Meaning.OBSERVABLE, Meaning.RATE)


def _has_error(column: Column, choice: Choice) -> bool:
    """Whether an uncertainty is named after it in its own letter case, as P_err is not after p."""
    return column.own_errors is not None or any(
        column.name in other.name and is_about(other.name, column.name)
        for other in choice.free
        if other is not column and _is_uncertainty(other, choice)
    )


def _scanned(choice: Choice, grids: list[Column]) -> Column:
    first = next((column for column in grids if column.name == "p"), grids[0])
    if first.is_setting and first.name == "p":
        return first
    if all(determines(first.codes, column.codes) for column in grids):
        return first
    raise _which_control(choice, grids)


def _which_control(choice: Choice, columns: list[Column]) -> DataError:
    return choice.question(
        f"the control parameter may be {listed(columns)}", [{"control": each} for each in columns]
    )
