"""Saving on a timer, on a thread of its own so that workers are not kept waiting."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

from zwmpi._results import Contents, Output
from zwmpi._run.ledger import Ledger

DEFAULT_SECONDS = 30.0
_MOST_SAMPLES_SAVED_AT_START = 5 * 10**6
# A guess at the speed of saving, until a save has been timed.
_SAMPLES_SAVED_PER_SECOND = 4e7


def default_interval(save_seconds: float) -> float:
    """Each save rewrites the whole file, so large files are saved less often: 1% of the time."""
    return max(DEFAULT_SECONDS, 100 * save_seconds)


class Checkpoints:
    """Proves at once that the output can be written, and then saves every `interval`."""

    def __init__(self, output: Output, ledger: Ledger, interval: float | None) -> None:
        self.count = 0
        self.seconds = 0.0
        self._output, self._ledger, self._interval = output, ledger, interval
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._due = 0.0
        self._saved_count = 0
        results = ledger.snapshot()
        if results.sample_count() <= _MOST_SAMPLES_SAVED_AT_START:
            self._save(results, ledger.recorded_count)
        else:
            # Every rank would sit idle while a large file was rewritten with nothing new in it.
            output.rehearse(results)
            self._schedule(results.sample_count() / _SAMPLES_SAVED_PER_SECOND)

    def poll(self, now: float) -> None:
        """Begin a save if one is due. Raises the error of one that has failed."""
        if self._writing:
            if self._writing.done():
                writing, self._writing = self._writing, None
                writing.result()
        elif now >= self._due and self._ledger.recorded_count > self._saved_count:
            self._writing = self._writer.submit(
                self._save, self._ledger.snapshot(), self._ledger.recorded_count
            )

    def finish(self) -> None:
        """Save whatever is not saved yet, including the samples of a save that failed."""
        self._writer.shutdown()
        if self._ledger.recorded_count > self._saved_count:
            self._save(self._ledger.snapshot(), self._ledger.recorded_count)

    def _save(self, results: Contents, recorded_count: int) -> None:
        began = time.monotonic()
        self._output.save(results)
        took = time.monotonic() - began
        self._saved_count = recorded_count
        self.count += 1
        self.seconds += took
        self._schedule(took)

    def _schedule(self, save_seconds: float) -> None:
        wait = default_interval(save_seconds) if self._interval is None else self._interval
        self._due = time.monotonic() + wait
