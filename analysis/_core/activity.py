"""What the analysis is doing, on stderr."""

import sys
import time


class Activity:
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
