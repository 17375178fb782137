"""The default engine: a few passes of label search."""

from zwmpi._engines.base import Engine, Sampler, Setting, Settings


def _build(size: int, periodic: bool, criterion: str, settings: Settings) -> Sampler:
    from zwmpi._kernels.fast import FastSearcher

    return FastSearcher(size, periodic, criterion == "cross", settings["effort"])


ENGINE = Engine(
    name="fast",
    revision=1,
    settings={"effort": Setting(default=2, maximum=6)},
    build=_build,
    max_size=4096,
)
