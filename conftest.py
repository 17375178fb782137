"""Gives the examples in the docstrings a folder of their own, with a small results file in it."""

import shutil
import time
from pathlib import Path

import pytest

from zwmpi._run.command import command
from zwmpi._run.signals import StopSignals
from zwmpi._run.transport import Alone


@pytest.fixture(scope="session")
def quick_results(tmp_path_factory):
    """jobs/quick.toml with a tenth of its samples."""
    job = tmp_path_factory.mktemp("quick") / "quick.toml"
    job.write_text((Path(__file__).parent / "jobs/quick.toml").read_text().replace("2_000", "200"))
    output = job.with_suffix(".nc")
    command([str(job), "--output", str(output)], Alone(), StopSignals(), time.monotonic())
    return output


@pytest.fixture(autouse=True)
def _folder_for_examples(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        request.getfixturevalue("monkeypatch").chdir(folder)
        if "results/quick.nc" in request.node.dtest.docstring:
            (folder / "results").mkdir()
            shutil.copy(request.getfixturevalue("quick_results"), folder / "results")
