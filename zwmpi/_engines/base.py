"""What an engine declares about itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from zwmpi._model import MAX_SIZE, TRAIL_CRITERIA, hint, one_of, whole_number

Settings = Mapping[str, Any]


class Sampler(Protocol):
    """A reusable workspace for one size, boundary, criterion and choice of settings."""

    def sample(
        self,
        seed: int,
        p_key: int,
        first: int,
        verdicts: NDArray[np.int8],
        lengths: NDArray[np.int32],
    ) -> int:
        """Fill the arrays for samples `first`, `first + 1`, ...; return how many finished."""

    def interrupt(self) -> None:
        """Make the running call, and all later ones, return early. Safe from any thread."""


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A job key and `search` keyword: one of `choices` if there are any, else a whole number."""

    default: int | str
    minimum: int = 1
    maximum: int = 2**31 - 1
    choices: tuple[str, ...] = ()

    def parse(self, name: str, value: object) -> int | str:
        if self.choices:
            return one_of(name, value, self.choices)
        return whole_number(name, value, self.minimum, self.maximum)


@dataclass(frozen=True, kw_only=True)
class Engine:
    name: str
    # Raised whenever any sample's verdict or length changes; revisions never share a data set.
    revision: int
    settings: Mapping[str, Setting]
    # Takes (size, periodic, criterion, complete settings).
    build: Callable[[int, bool, str, Settings], Sampler]
    criteria: tuple[str, ...] = TRAIL_CRITERIA
    max_size: int = MAX_SIZE
    # Whether `unknown` means that a budget ran out, rather than the usual way of saying no.
    proves_absence: bool = False

    def complete_settings(self, given: Settings) -> dict[str, int | str]:
        """Every setting of this engine, checked, with defaults for those not given."""
        for name in given:
            if name not in self.settings:
                known = ", ".join(self.settings) or "none"
                raise ValueError(
                    f"engine {self.name!r} has no setting {name!r} (it has: {known})"
                    + hint(name, self.settings)
                )
        return {
            name: setting.parse(name, given.get(name, setting.default))
            for name, setting in self.settings.items()
        }

    def check_size(self, size: int) -> None:
        if size > self.max_size:
            raise ValueError(f"engine {self.name!r} takes L up to {self.max_size}, not {size}")
