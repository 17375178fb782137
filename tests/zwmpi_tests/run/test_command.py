"""run, merge and status, called within this process."""

import dataclasses
import re
import shlex
import time
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest

from tests.zwmpi_tests import toy
from zwmpi._commands import merge, status
from zwmpi._engines import ENGINES
from zwmpi._results import Contents, Samples, read_contents, write_contents
from zwmpi._run.command import command
from zwmpi._run.signals import StopSignals
from zwmpi._run.transport import Alone

OUTPUT = Path("results/job.nc")


@pytest.fixture(autouse=True)
def _toy_in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(ENGINES, "toy", toy.ENGINE)


def run(*arguments, **keys):
    argv = [str(each) for each in (toy.write_job(Path("job.toml"), **keys), *arguments)]
    return command(argv, Alone(), StopSignals(), time.monotonic())[0]


def assert_refused_untouched(capsys, message, **keys):
    before = OUTPUT.read_bytes()
    assert run(**keys) == 2
    assert message in capsys.readouterr().err
    assert OUTPUT.read_bytes() == before


def test_asking_for_more_computes_only_what_is_missing(monkeypatch):
    assert run(first_sample=20, samples=10) == 0
    computed, sample = [], toy.ToySampler.sample

    def counting(self, seed, p_key, first, columns):
        computed.append(len(columns["verdict"]))
        return sample(self, seed, p_key, first, columns)

    monkeypatch.setattr(toy.ToySampler, "sample", counting)
    assert run(samples=40, sizes=[8, 12, 16], p=[0.1, 0.2, 0.3]) == 0
    assert sum(computed) == 9 * 40 - 4 * 10
    results = read_contents(OUTPUT)
    assert (results.sample_count(), len(results.history)) == (9 * 40, 2)
    toy.assert_right(results)


def test_asking_for_less_deletes_nothing(capsys):
    run()
    before = OUTPUT.read_bytes()
    assert run(samples=5, sizes=[8]) == 0
    assert "nothing to do" in capsys.readouterr().out
    assert OUTPUT.read_bytes() == before
    assert run(samples=5, sizes=[16]) == 0
    assert read_contents(OUTPUT).sample_count() == 210


def test_a_stopped_run_covers_every_point_and_status_shows_it(capsys):
    assert run("--max-time", 2.3, cost_ms=1, samples=5000) == 75
    assert re.search(r"%  +[\d,]+ of 20,000 samples  [\d,.]+/s  .+ left", capsys.readouterr().out)
    counts = [len(samples) for samples in read_contents(OUTPUT).points.values()]
    assert len(counts) == 4
    assert max(counts) < 10 * min(counts)
    assert status.main([]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "results/job.nc: unfinished"
    assert lines[3].split()[:4] == ["8", "2", f"{sum(counts[:2]):,}", "10,000"]
    assert run(cost_ms=1, samples=1) == 0
    status.main([str(OUTPUT)])
    assert "results/job.nc: finished" in capsys.readouterr().out


def test_status_reports_a_bad_file_and_goes_on(capsys):
    assert status.main([]) == 2
    run()
    assert status.main(["job.toml", str(OUTPUT)]) == 2
    output = capsys.readouterr()
    assert "job.toml is damaged or is not a results file" in output.err
    assert "100.0%" in output.out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"engine": "fast"}, "engine is 'fast' in the job but 'toy' in the file"),
        ({"cost_ms": 1}, "cost_ms is 1 in the job but 0 in the file"),
        ({"criterion": "cross"}, "criterion is 'cross' in the job but 'span'"),
        ({"boundary": "periodic"}, "boundary is 'periodic' in the job but 'open'"),
        ({"seed": 6}, "seed is 6 in the job but 5"),
        ({"first_sample": 50, "samples": 5e7}, "would hold 200,000,200 samples"),
    ],
)
def test_a_job_that_does_not_fit_the_file_is_refused(capsys, keys, message):
    run()
    assert_refused_untouched(capsys, message, **keys)


def test_an_older_revision_opens_but_does_not_resume(capsys, monkeypatch):
    run()
    monkeypatch.setitem(ENGINES, "toy", dataclasses.replace(toy.ENGINE, revision=2))
    assert_refused_untouched(capsys, "Start a new file with --output")
    assert read_contents(OUTPUT).identity.revision == 1


def test_damaged_newer_and_foreign_files_are_refused(capsys):
    run()
    with netCDF4.Dataset(OUTPUT, "a") as dataset:
        dataset.format_version = 3
    assert_refused_untouched(capsys, "has format version 3, newer than")
    OUTPUT.write_bytes(OUTPUT.read_bytes()[:9000])
    assert_refused_untouched(capsys, "The previous checkpoint is good")
    netCDF4.Dataset(OUTPUT, "w").close()
    assert_refused_untouched(capsys, "not a zwmpi results file")


@pytest.mark.parametrize("output", [".", "job.toml/run.nc", "x" * 300, "a\\b.nc"])
def test_an_unwritable_output_fails_before_computing(capsys, output):
    assert run("--output", output, fail_at=0) == 2
    assert f"cannot write {output}" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["caf\udce9.nc", "é $(ü)#?.nc", "file:/x.nc"])
def test_odd_file_names_work_and_are_quoted(capsys, name):
    assert run("-o", name, "--max-time", 0) == 75
    advice = capsys.readouterr().out.splitlines()[-1]
    assert shlex.split(advice)[-3] == name.encode(errors="backslashreplace").decode()
    assert run("-o", name) == 0
    assert read_contents(name).sample_count() == 200


def test_resuming_a_large_file_checks_for_room_instead_of_rewriting_it(capsys, monkeypatch):
    monkeypatch.setattr("zwmpi._run.checkpoints._MOST_SAMPLES_SAVED_AT_START", 10)
    run()
    assert run(samples=60) == 0
    assert "(1 checkpoint," in capsys.readouterr().out
    assert read_contents(OUTPUT).sample_count() == 240
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=1000))
    assert_refused_untouched(capsys, "No space left on device", samples=70)


def test_a_missing_extra_is_reported_before_anything_is_written(capsys):
    assert run(needs="batteries") == 2
    assert "needs batteries; install them" in capsys.readouterr().err
    assert not OUTPUT.parent.exists()


def test_an_exception_keeps_the_samples_before_it():
    assert run(sizes=[8], p=[0.1], fail_at=40) == 1
    assert read_contents(OUTPUT).sample_count() == 40


def test_a_dry_run_estimates_and_writes_nothing(capsys, monkeypatch):
    # The toy sleeps, so let its wall time pass for processor time.
    monkeypatch.setattr(time, "thread_time", time.monotonic)
    monkeypatch.setattr("zwmpi._run.dry_run._SECONDS_FOR_ALL_SIZES", 0.6)
    assert run("--dry-run", cost_ms=10, samples=900_000) == 0
    output = capsys.readouterr().out
    assert 10 <= float(re.search(r"about (\S+) core-hours", output)[1]) < 100
    assert "File size: 18 MB" in output
    assert run("--dry-run", cost_ms=10**7) == 0
    assert "more than" in capsys.readouterr().out
    assert not OUTPUT.parent.exists()


def test_merged_ranges_equal_one_run_and_resume(capsys):
    run("-o", "whole.nc", samples=100)
    run("-o", "a.nc", samples=40)
    run("-o", "b.nc", first_sample=30, samples=40)
    run("-o", "c.nc", first_sample=90, samples=10)
    assert merge.main(["b.nc", "a.nc", "--output", str(OUTPUT)]) == 0
    assert "Wrote 280 samples to results/job.nc; left out 40 duplicates" in capsys.readouterr().out
    assert merge.main(["c.nc", "--output", str(OUTPUT)]) == 0
    assert run(samples=100) == 0
    assert "80 of 400 samples to do" in capsys.readouterr().out
    assert toy.contents(read_contents(OUTPUT)) == toy.contents(read_contents("whole.nc"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seeds": (6,)}, "seed is 5 in a.nc but 6 in b.nc"),
        ({"revision": 2}, "revision is 1 in a.nc but 2 in b.nc"),
        ({}, "disagree on sample 3 at L = 8, p = 0.1"),
    ],
)
def test_merge_refuses_a_mismatch(capsys, changes, message):
    run("-o", "a.nc")
    identity = dataclasses.replace(read_contents("a.nc").identity, **changes)
    write_contents("b.nc", Contents(identity, {(8, 10**8): Samples.of([1], [1], indices=[3])}))
    assert merge.main(["a.nc", "b.nc", "--output", "c.nc"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("c.nc").exists()
