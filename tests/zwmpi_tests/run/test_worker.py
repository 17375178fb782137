"""A worker under srun and a master that may be dead, on a clock of the test's own."""

from collections import deque
from types import SimpleNamespace

import pytest

from tests.zwmpi_tests import toy
from zwmpi._job import read_job
from zwmpi._run import worker
from zwmpi._run.messages import Exit, Ping, Stop
from zwmpi._run.signals import StopSignals
from zwmpi._run.team import Team

pytestmark = pytest.mark.usefixtures("toy_in_empty_folder")


class Wire:
    """Each look for a message takes `step` seconds. The 200th finds Exit."""

    size = 2

    def __init__(self, messages, answers=False, step=1):
        self.waiting, self.sent = deque(messages), []
        self.answers, self.step, self.looks = answers, step, 0

    def send(self, rank, message):
        self.sent.append((rank, type(message)))
        if self.answers:
            self.waiting.append(message)

    def receive(self):
        self.looks += 1
        if self.looks == 200:
            return 0, Exit()
        return (1, self.waiting.popleft()) if self.waiting else None


@pytest.fixture
def serve(monkeypatch, tmp_path):
    def serve(more=(), **behaviour):
        wire = Wire([read_job(toy.write_job(tmp_path / "job.toml")).identity, *more], **behaviour)
        clock = SimpleNamespace(monotonic=lambda: wire.looks * wire.step, sleep=lambda _: None)
        monkeypatch.setattr(worker, "time", clock)
        worker.serve(wire, StopSignals())
        return wire.sent.count((0, Ping))

    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    return serve


@pytest.mark.parametrize("step", [1, 3600])
def test_a_silent_master_is_given_up_but_a_suspension_does_not_count(serve, step):
    with pytest.raises(worker.MasterLostError, match="has not answered for 31 s"):
        serve(step=step)


def test_a_master_that_answers_or_is_saving_is_waited_for(serve):
    assert serve(answers=True) > 10
    assert serve([Stop()]) == 1


def test_nobody_asks_where_the_launcher_ends_the_job(serve, monkeypatch):
    monkeypatch.setenv("SLURM_KILL_BAD_EXIT", "1")
    assert serve() == 0


def test_the_master_sends_a_ping_back():
    wire = Wire([Ping()])
    assert Team(wire).receive() is None
    assert wire.sent == [(1, Ping)]
