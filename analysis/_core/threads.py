"""One BLAS thread while a fit runs: the matrices are small, and more only get in the way."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limit = ExitStack()
_running = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the first fit to start sets it and the last lifts it."""
    global _running
    with _lock:
        if not _running:
            _limit.enter_context(threadpool_limits(1))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limit.close()
