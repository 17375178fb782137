"""Which engine, criterion and boundary a data set's numbers belong to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from analysis._curves import DataError, listed
from zwmpi._engines import ENGINES
from zwmpi._identity import Identity

SOURCE_COLUMNS = ("engine", "revision", "settings", "criterion", "boundary", "seeds")


@dataclass(frozen=True, kw_only=True)
class Source:
    engine: str
    revision: int
    settings: tuple[tuple[str, int | str], ...]
    criterion: str
    boundary: str
    seeds: tuple[int, ...]

    @classmethod
    def of(cls, identity: Identity) -> Source:
        return cls(
            engine=identity.engine,
            revision=identity.revision,
            settings=tuple(sorted(identity.settings.items())),
            criterion=identity.criterion,
            boundary=identity.boundary,
            seeds=(identity.seed,),
        )

    @classmethod
    def from_cells(cls, cells: Mapping[str, str]) -> Source:
        """The inverse of `cells`."""
        pairs = [setting.partition("=")[::2] for setting in cells["settings"].split()]
        try:
            return cls(
                engine=cells["engine"],
                revision=int(cells["revision"].removesuffix(".0")),
                settings=tuple((key, int(text) if text.isdigit() else text) for key, text in pairs),
                criterion=cells["criterion"],
                boundary=cells["boundary"],
                seeds=tuple(map(int, cells["seeds"].removesuffix(".0").split())),
            )
        except ValueError:
            raise DataError("the revision and the seeds must be whole numbers") from None

    @staticmethod
    def joined(sources: Sequence[Source]) -> Source | None:
        """The source of one measurement's samples from all the seeds of `sources`."""
        seeds = sorted({seed for source in sources for seed in source.seeds})
        return replace(sources[0], seeds=tuple(seeds)) if sources else None

    def cells(self) -> dict[str, str]:
        """The text of each of SOURCE_COLUMNS in a table."""
        return {
            "engine": self.engine,
            "revision": str(self.revision),
            "settings": " ".join(f"{key}={value}" for key, value in self.settings),
            "criterion": self.criterion,
            "boundary": self.boundary,
            "seeds": " ".join(map(str, self.seeds)),
        }

    @property
    def measurement(self) -> Source:
        """What samples must share to be pooled: everything but the seed."""
        return replace(self, seeds=())

    def differences(self, other: Source) -> list[str]:
        ours, theirs = self.measurement.cells(), other.measurement.cells()
        return [
            f"{name} ({ours[name] or 'none'} against {theirs[name] or 'none'})"
            for name in SOURCE_COLUMNS
            if ours[name] != theirs[name]
        ]

    @property
    def chosen_settings(self) -> dict[str, int | str]:
        """The settings that are not the engine's defaults."""
        known = ENGINES[self.engine].settings if self.engine in ENGINES else {}
        return {
            key: value
            for key, value in self.settings
            if key not in known or known[key].default != value
        }

    @property
    def domain_wall(self) -> bool:
        return self.criterion == "domain_wall"

    @property
    def proves_absence(self) -> bool:
        """Whether `unknown` marks a spent budget, so that P has a meaningful upper bound."""
        return self.engine in ENGINES and ENGINES[self.engine].proves_absence

    @property
    def meaning(self) -> str:
        if self.domain_wall:
            return "P is the ground-state domain-wall probability."
        if self.proves_absence:
            return "P is the share of samples proved to have a zero-weight trail."
        return "P is the share of samples with a zero-weight trail found; this engine misses some."

    def describe(self) -> str:
        settings = "".join(f", {key} {value}" for key, value in self.settings)
        return (
            f"engine {self.engine} (revision {self.revision}{settings}), "
            f"criterion {self.criterion}, boundary {self.boundary}, seed {listed(self.seeds)}"
        )
