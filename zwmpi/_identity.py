"""What makes samples part of one data set."""

from collections.abc import Mapping
from dataclasses import dataclass

# A lattice size L and a p in billionths.
Point = tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class Identity:
    """Everything besides (L, p, index) that decides a sample's verdict and length."""

    engine: str
    revision: int
    criterion: str
    boundary: str
    seed: int
    settings: Mapping[str, int | str]

    def differences(self, other: "Identity", here: str, there: str) -> list[str]:
        """A phrase for each way in which this (called `here`) differs from `other` (`there`)."""
        names = ["engine", "criterion", "boundary", "seed"]
        pairs = {name: (getattr(self, name), getattr(other, name)) for name in names}
        if self.engine == other.engine:
            pairs["the engine's revision"] = (self.revision, other.revision)
            for name in {**self.settings, **other.settings}:
                pairs[name] = (self.settings.get(name), other.settings.get(name))
        return [
            f"{name} is {ours!r} in {here} but {theirs!r} in {there}"
            for name, (ours, theirs) in pairs.items()
            if ours != theirs
        ]

    def describe(self) -> str:
        settings = "".join(f", {name} {value}" for name, value in self.settings.items())
        return (
            f"engine {self.engine} (revision {self.revision}{settings}),"
            f" criterion {self.criterion}, boundary {self.boundary}, seed {self.seed}"
        )
