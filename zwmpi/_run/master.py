"""The master's loop: hand out batches, record reports, save, and stop when told to."""

import time

from zwmpi._results import Contents, Output, ResultsError
from zwmpi._run.checkpoints import Checkpoints
from zwmpi._run.launcher import find_launcher
from zwmpi._run.ledger import Ledger
from zwmpi._run.messages import Report, StopRequest
from zwmpi._run.progress import Progress
from zwmpi._run.scheduler import Scheduler
from zwmpi._run.signals import StopSignals
from zwmpi._run.team import Team

# How long the last save waits for the finished part of a silent worker's batch.
_LAST_REPORT_SECONDS = 1.0


class Master:
    def __init__(
        self, results: Contents, output: Output, team: Team, checkpoint_every: float | None
    ) -> None:
        """Raises ResultsError, with nothing computed, if the output cannot be written."""
        wanted = {point: len(indices) for point, indices in results.wanted.items()}
        self.total = sum(wanted.values())
        self.scheduler = Scheduler(results.missing(), wanted, team.workers)
        self.ledger = Ledger(results)
        self.checkpoints = Checkpoints(output, self.ledger, checkpoint_every)
        # Why the run ended early: the first worker's exception, or else what asked it to stop.
        self.failure: str | None = None
        self.stop_reason: str | None = None
        self._identity, self._team = results.identity, team

    def run(self, signals: StopSignals, deadline: float) -> None:
        """Compute until done or stopped, then save. Raises ResultsError if that save fails."""
        self._team.start(self._identity)
        progress = Progress(self.scheduler, self.total, time.monotonic())
        try:
            self._dispatch(signals, deadline, progress)
            patience = _LAST_REPORT_SECONDS if self.scheduler.unfinished_count else 0
            for worker, message in self._team.stop(patience):
                self._handle(worker, message)
            self.failure = self.failure or self._death_of_workers()
        finally:
            progress.erase()
            self.checkpoints.finish()

    def _dispatch(self, signals: StopSignals, deadline: float, progress: Progress) -> None:
        while self.scheduler.unfinished_count and not (self.failure or self.stop_reason):
            now = time.monotonic()
            if signals.received or now >= deadline:
                self.stop_reason = signals.received or "--max-time"
                return
            for worker, batch in self.scheduler.assign(now):
                self._team.assign(worker, batch)
            try:
                self.checkpoints.poll(now)
            except ResultsError as error:
                # Work that cannot be saved only burns the allocation.
                self.stop_reason = f"a failed checkpoint ({error})"
                return
            progress.poll(now)
            if received := self._team.receive():
                self._handle(*received)

    def _death_of_workers(self) -> str | None:
        """srun answers a rank's death with SIGTERM to the rest, which must not cause a requeue."""
        silent = self._team.silent_ranks
        ended_by_srun = self.stop_reason == "SIGTERM" and find_launcher().program == "srun"
        if not (silent and ended_by_srun and self.scheduler.unfinished_count):
            return None
        return (
            f"srun is ending the job, and these ranks do not answer: {str(silent)[1:-1]}. Look for"
            " a lack of memory or a failed node, then run the job again to resume"
        )

    def _handle(self, worker: int, message: object) -> None:
        if isinstance(message, Report):
            count = message.done
            if batch := self.scheduler.settle(worker, message.number, count, message.seconds):
                self.ledger.record(batch, message)
            if message.failure and not self.failure:
                self.failure = f"rank {worker} failed on {message.failure}"
        elif isinstance(message, StopRequest):
            self.stop_reason = self.stop_reason or message.signal
