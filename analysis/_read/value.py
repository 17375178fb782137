"""Which column holds the value to fit, and which ones hold its counts or its uncertainty."""

import numpy as np

from analysis._core.curves import Indices
from analysis._core.errors import DataError, listed
from analysis._core.estimate import Floats
from analysis._read.choice import UNCERTAINTY_ROLES, Answer, Choice
from analysis._read.scatter import last_digit, scatter_errors
from analysis._read.table import Column, determines
from analysis._read.vocabulary import (
    UNCERTAINTIES,
    Meaning,
    is_about,
    is_prefixed_error,
    meaning,
    subject,
    uncertainty_mark,
    words,
)

_EVENTS = (Meaning.FAILURES, Meaning.SUCCESSES)
_NO_VALUES = (Meaning.TRIALS, Meaning.DISCARDS, Meaning.REPLICATE, Meaning.BOOKKEEPING)
_SOMETIMES_ERRORS = ("d", "e", "u", "eps", "epsilon")


class Measured:
    """The columns that are left beside the size and the control parameter."""

    def __init__(self, choice: Choice, curves: Indices) -> None:
        self._choice, self._curves = choice, curves
        self._numeric = [
            column
            for column in choice.free
            if not (column.is_text or column.is_setting) and len(column.finite)
        ]
        self.kinds = {column: self._kind(column) for column in self._numeric}

    def _kind(self, column: Column) -> Meaning:
        """The meaning of its name, corrected by its numbers and by the other names."""
        kind, mark = meaning(column.name), uncertainty_mark(column.name)
        given = [self._choice.taken["value"]] if "value" in self._choice.taken else []
        others = [other for other in (*self._numeric, *given) if other is not column]
        if column.own_errors is not None:
            return Meaning.OBSERVABLE
        # As with var_E beside var_E_err, or time beside time_err.
        if kind in (Meaning.VARIANCE, Meaning.BOOKKEEPING) and any(
            uncertainty_mark(other.name) and _extends(other, column) for other in others
        ):
            return Meaning.OBSERVABLE
        if kind in _EVENTS and not column.is_whole:
            return mark or Meaning.RATE
        if kind is Meaning.RATE and mark and any(_extends(column, other) for other in others):
            return mark
        if not mark and any(is_prefixed_error(column.name, other.name) for other in others):
            return Meaning.ERROR if column.finite.min() >= 0 else kind
        return kind

    def _of_kind(self, *kinds: Meaning) -> list[Column]:
        free = self._choice.free
        return [column for column, kind in self.kinds.items() if kind in kinds and column in free]

    def take_counts(self) -> None:
        """Fill the roles trials, discards and, where they stand in for the trials, other_events."""
        taken = self._choice.taken
        if "trials" in self._choice.declined:
            return
        trials = self._of_kind(Meaning.TRIALS) or [*filter(self._counts_samples, self._numeric)]
        if "trials" not in taken and trials:
            differ = any(not np.array_equal(trials[0].finite, each.finite) for each in trials)
            if not differ:
                taken["trials"] = trials[0]
            elif not self._of_kind(*UNCERTAINTIES) and not taken.keys() & {*UNCERTAINTY_ROLES}:
                raise self._choice.question(
                    f"the trials may be {listed(trials)}", [{"trials": each} for each in trials]
                )
        if "trials" in taken and (discards := self._of_kind(Meaning.DISCARDS)):
            taken["discards"] = discards[0]
        outcomes = self._of_kind(*_EVENTS)
        is_open = not taken.keys() & {"trials", "value", "events"}
        if is_open and len(outcomes) == 2 and {self.kinds[each] for each in outcomes} == {*_EVENTS}:
            taken["events"], taken["other_events"] = outcomes

    def _counts_samples(self, column: Column) -> bool:
        if column.name.lower() not in ("n", "count", "counts") or not column.is_whole:
            return False
        others = [other for other in self._numeric if other is not column]
        if column.name.lower() != "n":
            # Beside an n, or with no other measurement, a count is one of events.
            return bool(others) and all(other.name.lower() != "n" for other in others)
        by_size = column.values[np.unique(self._curves, return_index=True)[1]]
        like_sites = column.varies and determines(self._curves, column.codes)
        like_sites = like_sites and bool(np.all(np.diff(by_size) > 0))
        return not like_sites or any(map(self._names_events, others))

    def _names_events(self, column: Column) -> bool:
        is_named = self.kinds[column] in _EVENTS or column.name.lower() in ("k", "count", "counts")
        return is_named and column.is_whole

    def take_value(self) -> None:
        """Fill the role value or events, and error too if its place alone marks it."""
        taken = self._choice.taken
        if "value" in taken and self._is_events(taken["value"]) and not self._has_uncertainty():
            taken["events"] = taken.pop("value")
        if taken.keys() & {"value", "events"}:
            return
        possible = self._possible_values()
        if len(possible) == 2 and not self._has_uncertainty():
            if self._may_be_counts(*possible):
                raise self._which_value(possible)
            if self._is_error(*possible):
                taken["value"], taken["error"] = possible
                return
        if any(column.name for column in possible):
            possible = self._narrowed(possible)
        if len(possible) > 1:
            raise self._which_value(possible)
        value = taken["value"] = possible[0]
        if self._is_events(value) and (self._names_events(value) or not self._has_uncertainty()):
            taken["events"] = taken.pop("value")

    def _has_uncertainty(self) -> bool:
        return bool(
            self._of_kind(*UNCERTAINTIES)
            or self._choice.taken.keys() & {*UNCERTAINTY_ROLES}
            or any(column.own_errors is not None for column in self._numeric)
        )

    def _possible_values(self) -> list[Column]:
        free = [column for column in self._numeric if column in self._choice.free]
        plain = [column for column in free if self.kinds[column] not in UNCERTAINTIES]
        if likely := [column for column in plain if self.kinds[column] not in _NO_VALUES]:
            return likely
        uncertainties = self._of_kind(*UNCERTAINTIES)
        # As in "p, logical_err, shots" or "W, sigma_xx, err".
        if uncertainties and ("trials" in self._choice.taken or len(uncertainties) > 1):
            return uncertainties[:1]
        if plain and uncertainties:
            return plain
        if free:
            raise self._choice.question(
                f"the name of {listed(free)} is not that of a value",
                [{"value": column} for column in free],
            )
        if texts := [column for column in self._choice.free if not column.is_setting]:
            texts[0].numbers()
        raise self._choice.lack(
            "the value. A fit needs the size, the control parameter and a value"
        )

    def _narrowed(self, possible: list[Column]) -> list[Column]:
        """Keep the columns that pass each test in turn, unless none does."""
        has_uncertainty = self._has_uncertainty()
        counts = [column for column in possible if self._is_events(column)]
        rates = [each for each in possible if any(self._is_rate_of(each, n) for n in counts)]
        rest = [each for each in counts[1:] if self._is_complement(each, counts[0])]
        # A rate and its count say the same; the count has more digits, the rate has the errors.
        redundant = [*rest, *((counts if has_uncertainty else rates) if rates else [])]
        for test in (
            lambda column: self._is_measurement(column) or self._has_named_uncertainty(column),
            lambda column: column not in redundant,
            self._has_named_uncertainty,
            lambda column: column.name.lower() == "value" and has_uncertainty,
        ):
            possible = [*filter(test, possible)] or possible
        return possible

    def _is_measurement(self, column: Column) -> bool:
        """Whether it is more than a constant, a switch, N = L² or 1/T."""
        control = self._choice.taken["control"].codes
        is_shared = control.max() + 1 < 0.6 * len(control)
        follows_control = is_shared and determines(control, column.codes)
        is_switch = column.codes.max() < 2
        return not (determines(self._curves, column.codes) or follows_control or is_switch)

    def _is_events(self, column: Column) -> bool:
        trials = self._choice.taken.get("trials")
        if trials is None or not column.is_whole or column.own_errors is not None:
            return False
        if meaning(column.name) in _EVENTS:
            return True
        within = not np.any((column.values < 0) | (column.values > trials.values))
        return within and meaning(column.name) not in (Meaning.OBSERVABLE, Meaning.RATE)

    def _is_rate_of(self, rate: Column, events: Column) -> bool:
        share = events.values / np.maximum(self._choice.taken["trials"].values, 1)
        slack = last_digit(rate.values) + 1e-6
        return not rate.is_whole and any(
            not np.any(abs(rate.values - form) > slack) for form in (share, 1 - share, 100 * share)
        )

    def _is_complement(self, one: Column, other: Column) -> bool:
        return np.array_equal(one.values + other.values, self._choice.taken["trials"].values)

    def _has_named_uncertainty(self, value: Column) -> bool:
        taken = self._choice.taken
        given = [taken[role] for role in UNCERTAINTY_ROLES if role in taken]
        marked = given or self._of_kind(*UNCERTAINTIES)
        return value.own_errors is not None or any(_is_about(each, value) for each in marked)

    def _may_be_counts(self, one: Column, other: Column) -> bool:
        """Whether these could be events and trials, in either order, though no name says so."""
        return "trials" not in self._choice.taken and any(
            events.is_whole
            and self._is_measurement(events)
            and self.kinds[trials] is Meaning.UNKNOWN
            and _could_be_trials(events, trials)
            for events, trials in ((one, other), (other, one))
        )

    def _is_error(self, value: Column, error: Column) -> bool:
        """Whether the last of the usual four columns is an error, though no name says so."""
        if "error" in self._choice.declined or _could_be_trials(value, error):
            return False
        typical, extent = float(np.median(error.finite)), float(np.ptp(value.finite))
        # An error is small beside the range of the values, and about as large as their scatter.
        if not error.name:
            return typical <= extent / 2 or extent == 0
        is_other = self.kinds[error] is not Meaning.UNKNOWN and error.name not in _SOMETIMES_ERRORS
        if is_other or error.finite.min() < 0 or not self._is_measurement(value):
            return False
        scatter = self.scatter(value.values)
        fits_scatter = scatter is None or typical < 5 * float(np.nanmedian(scatter))
        return typical < extent / 4 and fits_scatter

    def scatter(self, values: Floats) -> Floats | None:
        control = self._choice.taken["control"].values
        return scatter_errors(self._curves.astype(float), control, values)

    def _which_value(self, possible: list[Column]) -> DataError:
        doubt = f"the value to fit may be {listed(possible)}"
        answers: list[Answer] = []
        if not self._has_uncertainty():
            doubt += ", and no name marks an error"
            first, second = possible[:2]
            for share, trials in ((first, second), (second, first)):
                if _could_be_trials(share, trials):
                    answers.append(
                        {"events" if share.is_whole else "value": share, "trials": trials}
                    )
            if self.kinds[second] is Meaning.UNKNOWN and second.finite.min() >= 0:
                answers.append({"value": first, "error": second})
        return self._choice.question(doubt, [*answers, *({"value": each} for each in possible)])

    def uncertainties_of(self, value: Column) -> list[Column]:
        """The columns that are named after it, or else those with a bare name such as err."""
        marked = self._of_kind(*UNCERTAINTIES)
        if named := [column for column in marked if _is_about(column, value)]:
            return named
        if value.name.lower() == "value":
            return [column for column in marked if not subject(column.name)]
        rivals = [
            column
            for column in self._choice.free
            if self.kinds.get(column) not in (None, *UNCERTAINTIES, *_NO_VALUES, *_EVENTS)
            and self._is_measurement(column)
            and not self._is_events(column)
        ]
        control = self._choice.taken["control"]

        def belongs(column: Column) -> bool:
            if any(_is_about(column, rival) for rival in rivals):
                return False
            if column.number < value.number:
                return not rivals and not _is_about(column, control)
            return not any(value.number < rival.number < column.number for rival in rivals)

        return [*filter(belongs, marked)]


def _extends(column: Column, other: Column) -> bool:
    """Whether its name is the other's with more words, as err_rate is for rate."""
    return set(words(column.name)) > set(words(other.name)) and _is_about(column, other)


def _is_about(uncertainty: Column, value: Column) -> bool:
    return is_about(uncertainty.name, value.name)


def _could_be_trials(value: Column, trials: Column) -> bool:
    most = trials.values if value.is_whole else 1
    within = not np.any((value.values < 0) | (value.values > most))
    return trials.is_whole and trials.finite.min() > 1 and within
