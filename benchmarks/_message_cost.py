"""The master's processor time for one report and the batch that answers it. Needs 2 ranks.

Rank 0 is the real master. Rank 1 poses as many workers, and reports each batch at once.
"""

import sys
import tempfile
import time
from pathlib import Path

from zwmpi._job import read_job
from zwmpi._results import Output
from zwmpi._run.master import Master
from zwmpi._run.messages import Batch, Exit, Report, Stop, Stopped
from zwmpi._run.progress import Progress
from zwmpi._run.resume import starting_results
from zwmpi._run.signals import StopSignals
from zwmpi._run.team import Team
from zwmpi._run.transport import Transport, connect

_SECONDS = 5.0


class _CountingTeam(Team):
    batches = 0

    def assign(self, worker: int, batch: Batch) -> None:
        self.batches += 1
        super().assign(worker, batch)


def _lead(transport: Transport, job: Path, workers: int) -> None:
    team = _CountingTeam(transport)
    team.workers = [1] * workers
    with tempfile.TemporaryDirectory() as folder, Output(Path(folder, "run.nc")) as output:
        master = Master(starting_results(read_job(job), None, output.path, ""), output, team, None)
        team.start(master.ledger.snapshot().identity)
        progress = Progress(master.scheduler, master.total, time.monotonic())
        began = time.thread_time()
        master._dispatch(StopSignals(), time.monotonic() + _SECONDS, progress)
        print(f"seconds a message: {(time.thread_time() - began) / team.batches}")
    team.dismiss()


def _pose(transport: Transport, sample_seconds: float) -> None:
    while True:
        match transport.receive():
            case _, Batch(number=number, indices=indices):
                count = len(indices)
                seconds = count * sample_seconds
                columns = {"verdict": bytes(count), "length": bytes(4 * count)}
                transport.send(0, Report(number, count, columns, seconds, seconds))
            case _, Stop():
                transport.send(0, Stopped())
            case _, Exit():
                return


if __name__ == "__main__":
    world = connect()
    if world.rank == 0:
        _lead(world, Path(sys.argv[1]), int(sys.argv[2]))
    else:
        _pose(world, float(sys.argv[3]))
    world.close(0, abort=False)
