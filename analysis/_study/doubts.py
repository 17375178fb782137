"""Which numbers of a study to doubt, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from analysis._study import single_doubts
from analysis._study.best import WITH_TRAIL
from analysis._study.exponents import observables_behind
from analysis._study.findings import Finding
from analysis._study.study import Study

BEST = "best"
# Stands for all that follows from the lightest trail, in place of an observable.
LIGHTEST = "lightest"


@dataclass(frozen=True)
class Diagnosis:
    # What bears on the recommended answer: warnings that cast doubt on it, and those that do not.
    doubts: list[str]
    notes: list[str]
    # What bears on the single fits alone, by observable and topic.
    of_singles: dict[tuple[str, str], Finding]
    # The (method, observable) pairs whose errors cannot be taken at face value. BEST is a method.
    doubtful: set[tuple[str, str]]
    limit_is_reliable: bool

    @property
    def warnings(self) -> list[str]:
        return [*self.doubts, *self.notes, *(each.text for each in self.of_singles.values())]

    def trusts(self, method: str, *observables: str) -> bool:
        return not any((method, name) in self.doubtful for name in observables)

    def trusts_derived(self, method: str, key: str) -> bool:
        return self.trusts(method, *([key] if key == WITH_TRAIL else observables_behind(key)))


def diagnose(study: Study) -> Diagnosis:
    data, best = study.data, study.best
    doubts = list(data.doubts)
    notes = [*data.notes, *(note for each in study.singles.values() for note in each.notes)]
    notes += best.notes
    doubtful: set[tuple[str, str]] = set()

    def distrust(methods: list[str], name: str) -> None:
        # The other observables stand on the leading one's p_c and ν.
        spoilt = [*data.observables, WITH_TRAIL] if name == data.lead else [name]
        doubtful.update(product(methods, spoilt))

    if data.doubts:
        distrust([BEST, *study.singles], data.lead)
    told = set()
    for name, fit in best.fits.items():
        for finding in [*fit.findings, *(_undecided(study) if name == data.lead else ())]:
            if finding.serious:
                distrust([BEST, *study.singles], name)
            # A remedy for the leading observable serves the others too.
            if (data.lead, finding.topic) not in told:
                label = data.names.values.get(name, name)
                (doubts if finding.serious else notes).append(f"{label}: {finding.text}")
            told.add((name, finding.topic))

    if study.lightest:
        own = [f"lightest trail: {text}" for text in dict.fromkeys(study.lightest.doubts())]
        doubts += own
        if own or data.doubts:
            doubtful.add((BEST, LIGHTEST))

    of_singles: dict[tuple[str, str], Finding] = {}
    for method, exponents in study.singles.items():
        for name in exponents.collapses:
            for finding in single_doubts.findings_on(study, method, name):
                if finding.serious:
                    # What spoils one method spoils the other, unless only one has corrections.
                    distrust([method] if study.options.corrections else list(study.singles), name)
                if (name, finding.topic) not in told:
                    text = f"{data.names.values.get(name, name)} ({method}): {finding.text}"
                    of_singles[name, finding.topic] = Finding(finding.topic, text, finding.serious)
                told.add((name, finding.topic))
    limit_holds = (BEST, data.lead) not in doubtful and _limit_agrees(study)
    return Diagnosis(doubts, list(dict.fromkeys(notes)), of_singles, doubtful, limit_holds)


def _limit_agrees(study: Study) -> bool:
    """Whether the crossings' limit, whose error is statistical, covers the recommended p_c."""
    limit, p_c = study.crossings.limit, study.best.lead.p_c
    return bool(limit and np.hypot(limit.value - p_c.value, p_c.systematic) < 2.5 * limit.error)


def _undecided(study: Study) -> Iterator[Finding]:
    if study.data.upper is None:
        return
    curves = study.data.observables["P"]
    unknown = (study.data.upper - curves.y) * (curves.size >= (study.options.min_size or 0))
    moved = any(
        lower.parameters[name].differs_from(upper.lead.parameters[name].value, 0.5)
        for method, upper in study.upper.items()
        for lower in [study.singles[method].lead]
        for name in lower.fitted
    )
    if moved or np.any(unknown > 2 * curves.error):
        worst = np.argmax(unknown)
        upper = next(iter(study.upper.values()), None)
        bound = f" If all of them were found, p_c would be {upper.lead.p_c}." if upper else ""
        yield Finding(
            "unknown samples",
            f"unknown samples are many enough to matter: up to {unknown[worst]:.1%}, at "
            f"L = {curves.size[worst]:g} and p = {curves.p[worst]:g}. The fit counts them as "
            f"not found.{bound} Raise the engine's budget to decide them.",
        )
