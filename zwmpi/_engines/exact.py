"""The engine that finds a trail or proves that there is none, within a budget."""

from zwmpi._criteria import TRAIL_CRITERIA
from zwmpi._engines.base import WINDOW, Engine, Sampler, Setting, Settings, window_of


def _build(size: int, periodic: bool, criterion: str, settings: Settings) -> Sampler:
    from zwmpi._kernels.exact import ExactSearcher

    return ExactSearcher(
        size,
        periodic,
        window_of(size, criterion, settings),
        settings["budget"],
        settings["memory_mb"] * 10**6,
    )


ENGINE = Engine(
    name="exact",
    revision=1,
    criteria=TRAIL_CRITERIA,
    meaning="the share of samples proved to have a {event}",
    settings={
        "budget": Setting(default=10**8, maximum=10**15),
        "memory_mb": Setting(default=300, maximum=16_000),
        **WINDOW,
    },
    build=_build,
    max_size=1024,
    proves_absence=True,
)
