import numpy as np
from numpy.typing import NDArray

class Searcher:
    def __init__(self, size: int, periodic: bool, cross: bool) -> None: ...
    def solve(self, bonds: NDArray[np.int8]) -> tuple[int, list[int] | None]: ...
    def sample(
        self,
        seed: int,
        p_key: int,
        first: int,
        verdicts: NDArray[np.int8],
        lengths: NDArray[np.int32],
    ) -> int: ...
    def interrupt(self) -> None: ...
