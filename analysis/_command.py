"""What the commands share: endings without a traceback, and progress on stderr."""

import os
import sys
import time
from collections.abc import Callable
from typing import NoReturn

from analysis._curves import DataError


def run(main: Callable[[], int]) -> NoReturn:
    # A terminal that lacks Greek letters must not cost the user a finished analysis.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        status = main()
        sys.stdout.flush()
    except DataError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        status = 130
    except OSError as error:
        # Python would try the unwritten output again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            sys.exit(f"error: cannot write {error.filename or 'the output'}: {error.strerror}")
        status = 1
    sys.exit(status)


class Progress:
    """Says what is being done, once the work has taken long enough for the user to wonder."""

    def __init__(self, *, visible: bool) -> None:
        self._visible = visible
        self._terminal = sys.stderr.isatty()
        self._start = time.monotonic()
        self._next = self._start + (1 if self._terminal else 5)
        self._stage = ""
        self._steps = 0

    def begin(self, stage: str) -> None:
        self._stage, self._steps = stage, 0
        self.tick()

    def tick(self) -> None:
        self._steps += 1
        if self._visible and (now := time.monotonic()) >= self._next:
            self._next = now + (0.2 if self._terminal else 5)
            text = f"[{now - self._start:.0f} s] {self._stage}, step {self._steps}"
            sys.stderr.write(f"\r{text[:78]}\x1b[K" if self._terminal else f"{text}\n")
            sys.stderr.flush()

    def clear(self) -> None:
        if self._visible and self._terminal:
            sys.stderr.write("\r\x1b[K")
