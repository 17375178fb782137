"""File systems that refuse `flock`, and files that are locked or cannot be read."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.zwmpi_tests import toy
from tests.zwmpi_tests.run.processes import Run, find_mpirun
from zwmpi._results import Output, ResultsError, layout, read_contents

pytestmark = pytest.mark.usefixtures("toy_in_empty_folder")
OUTPUT = Path("results/job.nc")


def failing_flock(number):
    """An environment whose C library fails so. HDF5 would not notice a patch of Python's."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs LD_PRELOAD and a C compiler")
    code = f"#include <errno.h>\nint flock(int file, int how) {{ errno = {number}; return -1; }}"
    Path("flock.c").write_text(code)
    subprocess.run(["cc", "-shared", "-fPIC", "flock.c", "-o", "flock.so"], check=True)
    return {"LD_PRELOAD": str(Path("flock.so").absolute()), "HDF5_USE_FILE_LOCKING": "TRUE"}


def output_of(environment, *arguments, **options):
    with Run(*arguments, module="zwmpi", environment=environment, **options) as run:
        assert run.wait() == 0, run.output
        return run.output


@pytest.mark.parametrize(
    ("number", "ranks"), [(errno.ENOLCK, 2), (errno.EOPNOTSUPP, None), (524, None)]
)
def test_runs_merges_and_analysis_work_without_flock(number, ranks):
    environment = failing_flock(number)
    assert toy.run(engine="fast", samples=5) == 0
    Path("results/.job.nc.tmp-0123abcd").write_text("left by a kill")
    job = toy.write_job(Path("job.toml"), engine="fast")
    said = output_of(environment, "run", job, ranks=ranks if find_mpirun() else None)
    assert said.count("has no locks") == 1
    assert "Wrote 200 samples" in output_of(environment, "merge", OUTPUT, "-o", "merged.nc")
    assert "\n12,0.2,50," in output_of(environment, "table", "merged.nc")
    assert sorted(path.name for path in OUTPUT.parent.iterdir()) == ["job.nc", "job.nc.previous"]


def test_a_notebook_that_loaded_netcdf_first_reads_without_flock():
    toy.run()
    code = f"import netCDF4, zwmpi; print(zwmpi.read_results('{OUTPUT}').points)"
    environment = {**os.environ, **failing_flock(errno.ENOLCK), "PYTHONPATH": ":".join(sys.path)}
    assert "(12, 0.2)" in subprocess.check_output(
        [sys.executable, "-c", code], env=environment, text=True
    )


def test_two_writers_without_flock_share_no_temporary_file(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    toy.run()
    monkeypatch.setattr(fcntl, "flock", refuse)
    written, write = set(), layout.write
    monkeypatch.setattr(layout, "write", lambda path, what: written.add(path) or write(path, what))
    with Output(OUTPUT) as one, Output(OUTPUT) as other:
        one.save(read_contents(OUTPUT))
        other.save(read_contents(OUTPUT))
    assert len(written) == 2


def test_a_file_that_another_program_is_changing_is_not_called_damaged():
    toy.run()
    code = (
        f"import netCDF4; data = netCDF4.Dataset('{OUTPUT}', 'a'); data['L'][0] = 4; data.sync();"
        " print(flush=True); input()"
    )
    locking = {**os.environ, "HDF5_USE_FILE_LOCKING": "TRUE"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], env=locking, **pipes) as editor:
        editor.stdout.readline()
        try:
            with pytest.raises(ResultsError, match="another program has it open for writing"):
                read_contents(OUTPUT)
        finally:
            editor.communicate(b"\n")
    with pytest.raises(ResultsError, match="is damaged"):
        read_contents(OUTPUT)


@pytest.mark.parametrize(
    ("sealed", "error"),
    [
        (False, OSError(errno.EACCES, "Permission denied")),
        (False, MemoryError()),
        (True, OSError(-101, "NetCDF: HDF error")),
    ],
)
def test_a_file_that_cannot_be_read_is_not_called_damaged(monkeypatch, sealed, error):
    def fail(path):
        raise error

    toy.run()
    if not sealed:
        OUTPUT.write_bytes(OUTPUT.read_bytes().rpartition(b"\nzwmpi crc32")[0])
    monkeypatch.setattr(layout, "read", fail)
    with pytest.raises(ResultsError, match=rf"^cannot read {OUTPUT}: "):
        read_contents(OUTPUT)


def test_a_link_in_the_locks_place_is_not_written_through():
    toy.run()
    before = OUTPUT.read_bytes()
    Path(".other.nc.lock").symlink_to(OUTPUT)
    assert toy.run("-o", "other.nc") == 2
    assert OUTPUT.read_bytes() == before
