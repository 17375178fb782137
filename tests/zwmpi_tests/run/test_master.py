import math
from pathlib import Path

import pytest

from tests.zwmpi_tests import toy
from zwmpi._job import read_job
from zwmpi._results import Output
from zwmpi._run.master import Master
from zwmpi._run.messages import Stop, Stopped
from zwmpi._run.resume import starting_results
from zwmpi._run.signals import StopSignals
from zwmpi._run.team import Team


class OneWorker:
    size = 2

    def __init__(self, alive):
        self.alive, self.answers = alive, []

    def send(self, rank, message):
        if self.alive and isinstance(message, Stop):
            self.answers.append((rank, Stopped()))

    def receive(self):
        return self.answers.pop() if self.answers else None


@pytest.mark.parametrize(
    ("launcher", "received", "alive", "fails"),
    [
        ("SLURM_STEP_NUM_TASKS", "SIGTERM", False, True),
        ("SLURM_STEP_NUM_TASKS", "SIGTERM", True, False),
        ("SLURM_STEP_NUM_TASKS", "SIGUSR1", False, False),
        ("PMI_SIZE", "SIGTERM", False, False),
    ],
)
def test_sruns_sigterm_after_a_death_is_a_failure_and_no_stop(
    toy_in_empty_folder, monkeypatch, launcher, received, alive, fails
):
    monkeypatch.setenv(launcher, "2")
    monkeypatch.setattr("zwmpi._run.master._LAST_REPORT_SECONDS", 0.05)
    signals = StopSignals()
    signals.received = received
    with Output(Path("job.nc")) as output:
        results = starting_results(read_job(toy.write_job(Path("job.toml"))), None, output.path, "")
        master = Master(results, output, Team(OneWorker(alive)), None)
        master.run(signals, math.inf)
    assert "do not answer: 1." in master.failure if fails else master.failure is None
