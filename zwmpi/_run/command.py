"""The command `zwmpi run`: its options, everything that it prints, and its exit status.

Only the master, rank 0, runs this code, so each message is printed once however many ranks there
are. The computing and saving are in master.py.
"""

import argparse
import math
import os
import re
import shlex
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from zwmpi._cli import console
from zwmpi._cli.arguments import new_parser, seconds_in
from zwmpi._cli.console import complain, counted, duration, say, warn
from zwmpi._job import Job, JobError, Part, read_job
from zwmpi._results import Contents, ResultsError
from zwmpi._results.paths import output_path
from zwmpi._results.reader import read_if_present
from zwmpi._run.dry_run import dry_run
from zwmpi._run.launcher import find_launcher
from zwmpi._run.master import Master, Outcome, WorkerError, check_engine, prepare
from zwmpi._run.pool import WorkerPool, different_jobs, shared_cores
from zwmpi._run.progress import Progress, erase_bar
from zwmpi._run.recheck import StoppedError, recheck
from zwmpi._run.resume import starting_results
from zwmpi._run.store import DEFAULT_SECONDS
from zwmpi._run.worker import StopCheck

_EXAMPLES = """\
examples:
  %(prog)s jobs/quick.toml
  %(prog)s jobs/cross.toml --dry-run
  mpirun -n 8 %(prog)s jobs/cross.toml --max-time 90m

`zwmpi init` writes these job files. A TIME is a number of seconds, or is written like 90m, 1h30m \
or 01:30:00.

Ctrl-C, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU and SIGALRM make the run save its samples and stop. The \
exit status is 0 if the job is finished, 75 if it stopped early (run it again to resume), 2 if it \
was refused before computing, and 1 if it failed."""
_OUTCOME_VARIABLE = "ZWMPI_OUTCOME_FILE"


class _Ending(NamedTuple):
    """What a batch script needs in order to decide whether to run the command again."""

    status: int
    new_count: int = 0
    # True if the samples are not in the output, so that the same command would not resume them.
    moved: bool = False


def command(argv: Sequence[str], pool: WorkerPool, stop_check: StopCheck, started: float) -> int:
    """Run the command and return its exit status. `started` is when the process began."""
    try:
        ending = _run(_parser().parse_args(argv), argv, pool, stop_check, started)
    except SystemExit as request:
        ending = _Ending(console.REFUSED if request.code else console.FINISHED)
    except (JobError, ResultsError) as error:
        complain(error)
        ending = _Ending(console.REFUSED)
    except StoppedError as reason:
        say(f"Stopped by {reason} before any new sample was computed. Run it again to resume.")
        ending = _Ending(console.STOPPED_EARLY)
    _tell_batch_script(ending)
    return ending.status


def _parser() -> argparse.ArgumentParser:
    parser = new_parser("Run or resume a job, alone or under mpirun or srun.", _EXAMPLES)
    parser.add_argument("job", type=Path, metavar="JOB", help="a job file in TOML")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the results file, or a FOLDER/ to put it in (default: results/<job name>.nc)",
    )
    parser.add_argument(
        "--checkpoint-every",
        type=seconds_in,
        metavar="TIME",
        help=f"the pause between saves (default: {DEFAULT_SECONDS:.0f} s, or 100 times as long as"
        " a save takes if that is more)",
    )
    parser.add_argument(
        "--max-time",
        type=seconds_in,
        default=math.inf,
        metavar="TIME",
        help="save and stop after this long",
    )
    parser.add_argument(
        "--part",
        type=_part,
        metavar="K/N",
        help="split the samples into N equal parts and compute only part K, in a results file of"
        " its own; `zwmpi merge` joins the parts",
    )
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="estimate core-hours, memory and file size from a short trial, and write nothing",
    )
    return parser


def _part(text: str) -> Part:
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"must be K/N with K from 1 to N, like 2/8, not {text!r}")
    return Part(int(match[1]), int(match[2]))


def _run(
    options: argparse.Namespace,
    argv: Sequence[str],
    pool: WorkerPool,
    stop_check: StopCheck,
    started: float,
) -> _Ending:
    _check_ranks(pool, argv, options.job)
    job = read_job(options.job, options.part)
    path = _output_path(options.job, options.output, options.part)
    for note in job.notes:
        warn(f"{options.job}: {note}")
    if options.dry_run:
        return _Ending(_estimate(job, options.job, path, stop_check))
    deadline = started + options.max_time

    def stop_reason() -> str | None:
        return stop_check() or ("--max-time" if time.monotonic() >= deadline else None)

    with prepare(
        job,
        path,
        pool,
        name=f"{options.job.name} ({options.part})" if options.part else options.job.name,
        inputs=[options.job],
        checkpoint_every=options.checkpoint_every,
        warn=_warn_during_run,
        stop_check=stop_reason,
    ) as master:
        if not master.scheduler.unfinished_count:
            outcome = master.run()
            return _Ending(_nothing_to_do(outcome.results, outcome.path))
        say(f"{options.job}: {master.identity.describe()}")
        say(
            f"{'Resuming' if master.resumed else 'Writing'} {path}:"
            f" {master.scheduler.unfinished_count:,} of {counted(master.scheduler.total, 'sample')}"
            f" to do at {counted(len(job.wanted), 'point')},"
            f" on {counted(pool.transport.size, 'rank')}."
        )
        try:
            outcome, failed = _run_with_progress(master, stop_reason), False
        except WorkerError as error:
            complain(error)
            outcome, failed = error.outcome, True
        except ResultsError as error:
            complain(f"{error}. When that is put right, run the same command again to resume")
            return _Ending(console.FAILED)
    moved = outcome.path != path
    arguments = [*argv, f"--output={outcome.path}"] if moved else argv
    again = resuming_command(arguments, pool.transport.size)
    summary = _summary(outcome, master.scheduler.total, time.monotonic() - started)
    status = _conclude(outcome, summary, again, failed=failed, lost=path if moved else None)
    return _Ending(status, outcome.new_count, moved)


def _check_ranks(pool: WorkerPool, argv: Sequence[str], job_file: Path) -> None:
    """Refuse ranks that were given different jobs, and warn if ranks have to share cores."""
    ranks = pool.survey(argv, job_file)
    if difference := different_jobs(ranks):
        raise JobError(
            f"the ranks were given different jobs: {difference}. All the ranks of one mpirun or"
            " srun work on the same job, so start each job with a command of its own"
        )
    if crowd := shared_cores({rank: ranks[rank] for rank in pool.workers if rank in ranks}):
        host, rank_count, core_count = crowd
        warn(
            f"{rank_count} ranks on {host} share {counted(core_count, 'core')}, so each runs"
            " slowly. Start fewer ranks, or check how they are bound to cores (--bind-to for"
            " mpirun, --cpu-bind for srun)"
        )


def _output_path(job: Path, typed: str | None, part: Part | None) -> Path:
    path = output_path(typed, job.stem, [job])
    if part and (label := f".{str(part).replace(' ', '-')}.") not in path.name:
        name = f"{path.name.removesuffix('.nc')}{label}nc"
        return output_path(str(path.with_name(name)), job.stem, [job])
    return path


def _estimate(job: Job, job_file: Path, path: Path, stop_check: StopCheck) -> int:
    check_engine(job)
    existing = read_if_present(path)
    results = starting_results(job, existing, path)
    if job.user_engine and existing and existing.points:
        recheck(existing, job.user_engine, path, stop_check, warn)
    say(f"{job_file}: {results.identity.describe()}")
    if not results.missing():
        return _nothing_to_do(results, path)
    return dry_run(results, stop_check, job.user_engine)


def _warn_during_run(text: str) -> None:
    erase_bar()
    warn(text)


def _run_with_progress(master: Master, stop_check: StopCheck) -> Outcome:
    try:
        return master.run(stop_check, Progress(master.scheduler).poll)
    finally:
        erase_bar()


def _nothing_to_do(results: Contents, path: Path) -> int:
    held = counted(results.sample_count(), "sample")
    say(f"Finished: nothing to do. {path} holds {held}, which include all that the job asks for.")
    return console.FINISHED


def _summary(outcome: Outcome, total: int, elapsed: float) -> str:
    return (
        f"{duration(elapsed)}: {total - outcome.unfinished_count:,} of {counted(total, 'sample')}"
        f" are saved in {outcome.path} ({counted(outcome.save_count, 'checkpoint')},"
        f" {duration(outcome.save_seconds)})."
    )


def _conclude(outcome: Outcome, summary: str, again: str, failed: bool, lost: Path | None) -> int:
    """Print how the run ended, and return the exit status. `lost` is an output that was moved."""
    if failed:
        say(f"Failed after {summary}")
        return console.FAILED
    if outcome.unfinished_count:
        say(f"Stopped by {outcome.stop_reason} after {summary}")
        which = "this command" if lost else "the same command again"
        say(f"To resume, run {which}, on any number of ranks:\n  {again}")
        return console.STOPPED_EARLY
    say(f"Finished in {summary}")
    if lost:
        # A script must not go on to analyse whatever is now at the output's path.
        complain(f"the job is finished, but its samples are in {outcome.path} and not in {lost}")
        return console.FAILED
    return console.FINISHED


def _tell_batch_script(ending: _Ending) -> None:
    """Write the master's exit status into the file that jobs/slurm.sh has made for it.

    The script needs this because srun returns the worst status of all its tasks. Only an existing,
    empty file is written to, so a mistake in the variable cannot destroy anything.
    """
    if not (name := os.environ.get(_OUTCOME_VARIABLE)):
        return
    try:
        with Path(name).open("r+") as file:
            if os.fstat(file.fileno()).st_size:
                warn(f"{_OUTCOME_VARIABLE} must name an empty file; {name} was left as it is")
            else:
                file.write(f"{ending.status} {ending.new_count}{' moved' * ending.moved}\n")
    except FileNotFoundError:
        # The script was cancelled, or this node does not share its folder.
        pass
    except OSError as error:
        warn(f"cannot write {name}: {error.strerror}")


def resuming_command(arguments: Sequence[str], ranks: int) -> str:
    """Return a shell command that runs zwmpi with these arguments, under the present launcher."""
    launcher = find_launcher().program
    words = [launcher, "-n", str(ranks)] if launcher else []
    if launcher == "srun" and ranks > 1:
        words += ["--kill-on-bad-exit=1", *_plugin_option()]
    program, *rest = sys.argv[0].split()
    script = getattr(sys.modules["__main__"], "__file__", program)
    executable = sys.executable if program == "python" else script
    return shlex.join([*words, _shortest_name(executable), *rest, *arguments])


def _plugin_option() -> list[str]:
    """Return the option of srun that selects the MPI plugin which this run was started with."""
    if "PMIX_RANK" in os.environ:
        return ["--mpi=pmix"]
    return ["--mpi=pmi2"] if "PMI_FD" in os.environ else []


def _shortest_name(program: str) -> str:
    """Return the program's bare name if the shell would find it by that name, else its path."""
    name = Path(program).name
    found = shutil.which(name)
    return name if found and Path(found).absolute() == Path(program).absolute() else program
