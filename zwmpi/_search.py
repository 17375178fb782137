"""Searching one lattice, and checking a trail."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zwmpi._criteria import TRAIL_CRITERIA, trail_window
from zwmpi._engines import ENGINES
from zwmpi._kernels.check import find_fault
from zwmpi._kernels.searcher import Searcher
from zwmpi._lattice import Lattice
from zwmpi._model import VERDICTS, one_of

_Result = TypeVar("_Result")
_LARGEST_QUICK_SIZE = 256


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What one engine says of one lattice.

    `verdict` is "found" (with a checked trail), "absent" (proved) or "unknown". `path` is the
    trail's (row, column) sites from row 0 to row L - 1, of shape (l + 1, 2), or None.
    """

    verdict: str
    path: NDArray[np.int64] | None
    engine: str


def search(
    lattice: Lattice, criterion: str = "cross", engine: str = "fast", **settings: float | str
) -> SearchResult:
    """Look for a trail of weight zero from the first row to the last.

    `criterion` is "span", or "cross" for a trail that also visits the window. `engine` is "fast",
    "paper" or "exact", and `settings` are that engine's job keys, such as `effort`.

    >>> lattice = Lattice.random(32, 0.15, seed=1)
    >>> result = search(lattice, criterion="cross")
    >>> result.verdict, verify(lattice, result.path, criterion="cross")
    ('found', True)
    """
    require_lattice(lattice)
    criterion = one_of("criterion", criterion, TRAIL_CRITERIA)
    names = [name for name, each in ENGINES.items() if criterion in each.criteria]
    chosen = ENGINES[one_of("engine", engine, names)]
    chosen.check_size(lattice.L, criterion, chosen.complete_settings(settings))
    key = (lattice.L, lattice.periodic, criterion)
    if chosen.name == "fast" and not settings and lattice.L <= _LARGEST_QUICK_SIZE:
        code, sites = _quick_searcher(threading.get_ident(), *key).solve(lattice._bonds)
    else:
        searcher = cast(Searcher, chosen.build(*key, chosen.complete_settings(settings)))
        code, sites = interruptibly(searcher, lambda: searcher.solve(lattice._bonds))
    path = None if sites is None else np.column_stack(np.divmod(sites, lattice.L))
    return SearchResult(VERDICTS[code], path, chosen.name)


def verify(lattice: Lattice, path: ArrayLike | None, criterion: str = "span") -> bool:
    """Whether `path`, a list of (row, column) sites, is a zero-weight trail for the criterion.

    >>> lattice = Lattice(np.ones((5, 4)), [[1] * 5, [-1] * 5, [1] * 5, [-1] * 5])
    >>> left_edge = [(row, 0) for row in range(5)]
    >>> verify(lattice, left_edge), verify(lattice, left_edge, criterion="cross")
    (True, False)
    """
    require_lattice(lattice)
    window = trail_window(criterion, lattice.L, None)
    sites = np.asarray([] if path is None else path)
    if sites.size == 0:
        return False
    if sites.ndim != 2 or sites.shape[1] != 2 or sites.dtype.kind not in "iuf":
        raise ValueError("path must be a list of (row, column) pairs of numbers")
    if not ((sites >= 0) & (sites < lattice.L) & (sites == np.floor(sites))).all():
        return False
    rows, columns = sites.astype(np.int32).T
    return find_fault(lattice._bonds, lattice.periodic, window, rows * lattice.L + columns) is None


@lru_cache(maxsize=4)
def _quick_searcher(thread: int, size: int, periodic: bool, criterion: str) -> Searcher:
    """One thread's workspace, kept because making one costs about as much as a default search."""
    fast = ENGINES["fast"]
    return cast(Searcher, fast.build(size, periodic, criterion, fast.complete_settings({})))


def require_lattice(lattice: object) -> None:
    if not isinstance(lattice, Lattice):
        raise TypeError(f"lattice must be a zwmpi.Lattice, not {type(lattice).__name__}")


def interruptibly(searcher: Searcher, call: Callable[[], _Result]) -> _Result:
    """Run a kernel call beside the main thread, which stays free to notice Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        return call()
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(call).result()
        finally:
            searcher.interrupt()
