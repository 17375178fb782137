"""From counts, variances, intervals and the like to values with 1σ errors."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis._core.curves import Mask
from analysis._core.errors import DataError, listed
from analysis._core.estimate import Floats
from analysis._read.choice import UNCERTAINTY_ROLES, Choice
from analysis._read.scatter import last_digit
from analysis._read.table import Column
from analysis._read.value import Measured
from analysis._read.vocabulary import (
    UNCERTAINTIES,
    Meaning,
    beyond,
    confidence_level,
    is_percent,
    meaning,
    uncertainty_mark,
    words,
)

_USUAL_LEVEL = 95.0


@dataclass(frozen=True, eq=False)
class Values:
    name: str
    y: Floats
    # None if the errors must come from the scatter.
    error: Floats | None
    # Where the errors come from, to follow "as the value, ".
    account: str
    # For a share of trials, so that rows of one point can be added up.
    trials: Floats | None = None


def binomial_error(share: Floats, trials: Floats) -> Floats:
    """At 0 and 1 it is Wilson's 1σ bound, 1 / (n + 1), as for our own results."""
    error = np.sqrt(share * (1 - share) / trials)
    return np.where(error == 0, 1 / (trials + 1), error)


def values_of(choice: Choice, measured: Measured) -> Values:
    taken = choice.taken
    if "events" in taken:
        return _from_events(choice)
    value = taken["value"]
    y = value.numbers()
    is_open = not taken.keys() & {*UNCERTAINTY_ROLES} and "error" not in choice.declined
    if is_open and value.own_errors is not None:
        error = value.own_errors / _sigmas(choice.request.level or 68)
        return Values(_name(value), y, error, "with the errors written beside it")
    if is_open:
        _take_uncertainty(choice, measured)
    if taken.keys() & {*UNCERTAINTY_ROLES}:
        if "spread" not in taken:
            _release_trials(choice)
        return Values(_name(value), y, *_stated_error(choice))
    if "error" not in choice.declined and _is_share(choice):
        return _from_share(choice, _name(value), y / _full_scale(value))
    _release_trials(choice)
    if value.varies and np.isin(value.finite, (0, 1)).all():
        ones = np.ones(len(y))
        return Values(_name(value), y, binomial_error(y, ones), "with each row as one trial", ones)
    return Values(_name(value), y, None, "with errors from its scatter")


def _name(value: Column) -> str:
    return value.name or "y"


def _release_trials(choice: Choice) -> None:
    for role in ("trials", "discards"):
        choice.taken.pop(role, None)


def _trials(choice: Choice) -> tuple[Floats, str]:
    """The trials that count in each row, NaN where there are none; and their formula."""
    taken = choice.taken
    if "other_events" in taken:
        first, second = taken["events"], taken["other_events"]
        trials, formula = first.numbers() + second.numbers(), f"{first} + {second}"
    elif "trials" in taken:
        trials, formula = taken["trials"].numbers(), str(taken["trials"])
    else:
        whole = [column for column in choice.free if column.is_whole]
        if whole:
            raise choice.question("no name marks the trials", [{"trials": each} for each in whole])
        raise choice.lack("the number of trials")
    if "discards" in taken:
        trials, formula = trials - taken["discards"].numbers(), f"{formula} − {taken['discards']}"
    _refuse(trials < 0, choice, f"the number of trials, {formula}, is negative")
    return np.where(trials > 0, trials, np.nan), formula


def _refuse(wrong: Mask, choice: Choice, problem: str) -> None:
    if wrong.any():
        raise DataError(f"line {choice.columns[0].line_numbers[np.argmax(wrong)]}: {problem}")


def _from_events(choice: Choice) -> Values:
    events = choice.taken["events"]
    trials, formula = _trials(choice)
    share = events.numbers() / trials
    _refuse((share < 0) | (share > 1), choice, f"{events} is not between 0 and {formula}")
    denominator = f"({formula})" if " + " in formula or " − " in formula else formula
    return Values(
        f"{events.name} rate".removeprefix("errors ").lstrip(),
        share,
        binomial_error(share, trials),
        f"over {denominator} as the value, with binomial errors",
        trials,
    )


def _from_share(choice: Choice, name: str, share: Floats) -> Values:
    trials, formula = _trials(choice)
    account = f"with binomial errors from the trials in {formula}"
    if _full_scale(choice.taken["value"]) == 100:
        account = f"divided by 100, {account}"
    return Values(name, share, binomial_error(share, trials), account, trials)


def _full_scale(value: Column) -> int:
    return 100 if is_percent(value.name) and value.finite.max() > 1 else 1


def _is_share(choice: Choice) -> bool:
    """Whether the value is a share of the trials, and no mean such as a magnetisation."""
    value, trials = choice.taken["value"], choice.taken.get("trials")
    if trials is None:
        return False
    share = value.values / _full_scale(value)
    if np.any((share < 0) | (share > 1)):
        return False
    is_requested = "trials" in dict(choice.request.roles)
    if is_requested or meaning(value.name) in (Meaning.RATE, Meaning.FAILURES, Meaning.SUCCESSES):
        return True
    # Whatever its name, a share times its trials is a whole number, to within its rounding.
    count = share * _trials(choice)[0]
    rounding = (last_digit(value.values) / _full_scale(value) / 2 + 1e-9) * trials.values
    could_tell = np.any(rounding < 0.25) or value.name == "p" or "err" in value.name.lower()
    return bool(could_tell and not np.any(abs(count - np.round(count)) > rounding))


def _take_uncertainty(choice: Choice, measured: Measured) -> None:
    """Give a role to the most direct of the value's uncertainties, if it has any."""
    taken = choice.taken
    by_kind: dict[Meaning, list[Column]] = {}
    for column in measured.uncertainties_of(taken["value"]):
        kind = uncertainty_mark(_marks(column, choice)) or measured.kinds[column]
        by_kind.setdefault(kind, []).append(column)
    if not by_kind:
        return
    kind = min(by_kind, key=UNCERTAINTIES.index)
    first = by_kind[kind][0]
    # Of several columns with the same bare name, the nearest is this value's.
    rivals = [column for column in by_kind[kind] if column.name != first.name]
    if rivals and kind not in (Meaning.LOW, Meaning.HIGH):
        role = "variance" if kind is Meaning.VARIANCE else "error"
        raise choice.question(
            f"the error of {taken['value']} may be {listed([first, *rivals])}",
            [{role: column} for column in (first, *rivals)],
        )
    is_interval = kind in (Meaning.HALF_WIDTH, Meaning.LOW, Meaning.HIGH)
    # The trials say more than an interval of unknown level.
    if is_interval and not _level(first, choice) and _is_share(choice):
        return
    if kind is Meaning.LOW and Meaning.HIGH in by_kind:
        taken["low"], taken["high"] = first, by_kind[Meaning.HIGH][0]
    elif kind in (Meaning.LOW, Meaning.HIGH):
        raise choice.question(
            f"{first} is one end of an interval that has no other",
            [{"error": first}, {"error": "none"}],
        )
    elif kind in (Meaning.DEVIATION, Meaning.VARIANCE):
        taken[_role_of_deviation(choice, measured, first)] = first
    else:
        taken["error"] = first


def _role_of_deviation(choice: Choice, measured: Measured, column: Column) -> str:
    """Beside a number of samples, a std may be that of the mean or that of single samples."""
    is_variance = uncertainty_mark(_marks(column, choice)) is Meaning.VARIANCE
    of_the_mean = "variance" if is_variance else "error"
    if "trials" not in choice.taken:
        return of_the_mean
    value, trials = choice.taken["value"], _trials(choice)[0]
    deviation = np.sqrt(abs(column.values)) if is_variance else column.values
    is_share = _is_share(choice) and _full_scale(value) == 1
    noise = binomial_error(value.values, trials) if is_share else measured.scatter(value.values)
    if noise is None or not (usable := (deviation > 0) & np.isfinite(noise * trials)).any():
        return of_the_mean
    # The noise is the deviation itself, or smaller by √trials: take the nearer, if it is near.
    ratio, gain = np.median(noise[usable] / deviation[usable]), np.median(trials[usable]) ** 0.5
    if ratio > max(0.35, gain**-0.5):
        return of_the_mean
    if 1 / 3 < ratio * gain < 3:
        return "spread"
    raise choice.question(
        f"{column} may be that of the mean, or the spread of single samples",
        [{of_the_mean: column}, {"spread": column}],
    )


def _sigmas(level: float) -> float:
    """Half the width of a normal interval of this percentage, in σ."""
    return 1.0 if level == 68 else float(special.ndtri(0.5 + level / 200))


def _root(column: Column, choice: Choice) -> Floats:
    _refuse(column.numbers() < 0, choice, "the variance is negative")
    return np.sqrt(column.values)


def _stated_error(choice: Choice) -> tuple[Floats, str]:
    taken = choice.taken
    if column := taken.get("variance"):
        return _root(column, choice), f"with {column} as its variance"
    if column := taken.get("spread"):
        trials, formula = _trials(choice)
        is_variance = uncertainty_mark(_marks(column, choice)) is Meaning.VARIANCE
        spread = _root(column, choice) if is_variance else column.numbers()
        what = "variance" if is_variance else "spread"
        return spread / np.sqrt(trials), f"with {column} as the {what} of {formula} single samples"
    if "low" in taken:
        return _from_ends(choice)
    column, value = taken["error"], taken["value"]
    error, what, marks = column.numbers(), "error", _marks(column, choice)
    in_percent = is_percent(marks) and not is_percent(value.name)
    if in_percent or not {"rel", "relative"}.isdisjoint(words(marks)):
        error = error * abs(value.values) / (100 if is_percent(marks) else 1)
        what = "relative error"
    if not (uncertainty_mark(marks) is Meaning.HALF_WIDTH or _level(column, choice)):
        return error, f"with {column} as its {what}"
    sigmas, interval = _interval(column, choice)
    if "width" in words(marks):
        return error / 2 / sigmas, f"with {column} as the full width of {interval}"
    return error / sigmas, f"with {column} as the half-width of {interval}"


def _marks(column: Column, choice: Choice) -> str:
    return beyond(column.name, choice.taken["value"].name)


def _level(column: Column, choice: Choice) -> float | None:
    return choice.request.level or confidence_level(_marks(column, choice))


def _interval(column: Column, choice: Choice) -> tuple[float, str]:
    level = _level(column, choice)
    sigmas = _sigmas(level or _USUAL_LEVEL)
    text = f"a {level or _USUAL_LEVEL:g}% interval, which is ±{sigmas:.3g}σ"
    return sigmas, text if level else f"{text} (assumed; --columns level=68 would make it ±1σ)"


def _from_ends(choice: Choice) -> tuple[Floats, str]:
    value, low, high = (choice.taken[role] for role in ("value", "low", "high"))
    lower, upper = low.numbers(), high.numbers()
    outside = (value.values < lower) | (value.values > upper)
    marks = words(_marks(low, choice))
    # Otherwise they are the lengths of the lower and the upper error bar.
    are_ends = np.mean(outside) < 0.2
    if not are_ends and np.mean(abs(lower) + upper > abs(value.values)) > 0.8:
        _refuse(outside, choice, f"{value} is not between {low} and {high}")
    half = (upper - lower) / 2 if are_ends else (abs(lower) + abs(upper)) / 2
    both = f"{low} and {high} as the {'ends' if are_ends else 'two sides'} of"
    if _level(low, choice) or any(word.startswith(("ci", "conf", "lcl")) for word in marks):
        sigmas, interval = _interval(low, choice)
        return half / sigmas, f"with {both} {interval}"
    if any(word.endswith(("err", "error", "sigma", "std", "sem")) for word in marks):
        return half, f"with {both} its error bar"
    raise choice.question(
        f"{low} and {high} give an interval but not its level", [{"level": "95"}, {"level": "68"}]
    )
