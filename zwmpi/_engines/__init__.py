"""The register of engines. Each imports its kernel only when built, to keep start-up light."""

from zwmpi._engines import exact, fast, ground_state, paper, thermal
from zwmpi._engines.base import Engine

ENGINES: dict[str, Engine] = {
    engine.name: engine
    for engine in (
        fast.ENGINE,
        paper.ENGINE,
        exact.ENGINE,
        ground_state.ENGINE,
        thermal.ENGINE,
    )
}
