import pytest

from tests.zwmpi_tests import toy
from zwmpi._job import read_job
from zwmpi._run.computer import Computer
from zwmpi._run.messages import Batch


@pytest.mark.timeout(20)
def test_a_wait_that_is_overdue_at_once_still_ends(toy_in_empty_folder, tmp_path):
    """On a busy node any short wait can be. The master then hung, deaf to every signal."""
    computer = Computer(read_job(toy.write_job(tmp_path / "job.toml")).identity)
    for number in range(3000):
        computer.start(Batch(number, (8, 1), range(1), 1.0))
        assert computer.wait(10).number == number
        assert computer.wait(1e-9) is None
    computer.interrupt()
