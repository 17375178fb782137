"""The default engine: a few passes of label search."""

from zwmpi._criteria import TRAIL_CRITERIA
from zwmpi._engines.base import WINDOW, Engine, Sampler, Setting, Settings, window_of


def _build(size: int, periodic: bool, criterion: str, settings: Settings) -> Sampler:
    from zwmpi._kernels.fast import FastSearcher

    return FastSearcher(size, periodic, window_of(size, criterion, settings), settings["effort"])


ENGINE = Engine(
    name="fast",
    revision=1,
    criteria=TRAIL_CRITERIA,
    meaning="the share of samples with a {event} found; this engine misses some",
    settings={"effort": Setting(default=2, maximum=6), **WINDOW},
    build=_build,
    max_size=4096,
)
