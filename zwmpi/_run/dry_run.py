"""Estimating a job's core-hours, memory and file size from a short trial."""

import itertools
import resource
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass

from zwmpi._console import FAILED, FINISHED, STOPPED_EARLY, complain, duration, say, table
from zwmpi._engines import ENGINES
from zwmpi._fields import bytes_per_sample
from zwmpi._identity import Identity, Point
from zwmpi._results import Contents
from zwmpi._run.computer import Computer
from zwmpi._run.messages import Batch
from zwmpi._run.signals import StopSignals

_SECONDS_FOR_ALL_SIZES = 6.0
# A size whose first samples are slow may take this many times its share.
_OVERRUN = 3
_TRIAL_POINTS = 5
_EMPTY_FILE_BYTES = 20_000
_BYTES_PER_POINT = 84


@dataclass
class _Trial:
    count: int = 0
    seconds_per_sample: float = 0.0
    cut_short: bool = False
    failure: str | None = None


def dry_run(results: Contents, signals: StopSignals) -> int:
    """Print the estimates for the samples that `results` lacks, and return the exit status."""
    by_size: dict[int, dict[Point, int]] = {}
    for point, indices in sorted(results.missing().items()):
        by_size.setdefault(point[0], {})[point] = len(indices)
    rows = [("L", "samples to do", "tried", "per sample", "core-hours", "memory a rank")]
    total = _Trial()
    hours = 0.0
    # Sizes ascend, so this process's peak memory so far is that of the size just tried.
    for size, counts in by_size.items():
        trial = _try(results.identity, counts, _SECONDS_FOR_ALL_SIZES / len(by_size), signals)
        if trial.failure:
            complain(f"the trial failed on {trial.failure}")
            return FAILED
        if signals.received:
            say(f"Stopped by {signals.received}.")
            return STOPPED_EARLY
        to_do, bound = sum(counts.values()), "> " if trial.cut_short else ""
        size_hours = to_do * trial.seconds_per_sample / 3600
        hours += size_hours
        total.cut_short |= trial.cut_short
        total.count += to_do
        cost = (bound + duration(trial.seconds_per_sample), bound + _figure(size_hours))
        rows.append((str(size), f"{to_do:,}", f"{trial.count:,}", *cost, _bytes(_peak_memory())))
    width = bytes_per_sample(ENGINES[results.identity.engine].fields(results.identity.settings))
    sample_bytes = width * (results.sample_count() + total.count)
    points = len({*results.points, *results.wanted})
    file_bytes = _EMPTY_FILE_BYTES + _BYTES_PER_POINT * points + sample_bytes
    say(table(rows))
    say(
        f"Time: {'more than' if total.cut_short else 'about'} {_figure(hours)} core-hours"
        f" ({duration(3600 * hours)} on one core).\n"
        f"Memory: about {_bytes(_peak_memory())} a rank,"
        f" and {_bytes(width * total.count)} more on the master.\n"
        f"File size: {_bytes(file_bytes)}; allow three times that for checkpoints.\n"
        "This was a dry run: nothing was written."
    )
    return FINISHED


def _try(
    identity: Identity, counts: Mapping[Point, int], seconds: float, signals: StopSignals
) -> _Trial:
    """Time a few points of one size, spread over p, in batches that double."""
    points = list(counts)
    strata = min(_TRIAL_POINTS, len(points))
    chosen = [points[(2 * step + 1) * len(points) // (2 * strata)] for step in range(strata)]
    done, spent = dict.fromkeys(chosen, 0), dict.fromkeys(chosen, 0.0)
    trial, computer, began = _Trial(), Computer(identity), time.monotonic()
    for point in itertools.cycle(chosen):
        computer.start(Batch(0, point, range(done[point], 2 * done[point] + 1), seconds / strata))
        while (report := computer.wait(0.05)) is None:
            if signals.received or time.monotonic() - began > _OVERRUN * seconds:
                computer.interrupt()
                trial.cut_short = True
        done[point] += report.done
        spent[point] += report.cpu_seconds
        trial.failure = report.failure
        enough = time.monotonic() - began > seconds or done[point] >= max(counts.values())
        if trial.failure or trial.cut_short or (enough and point == chosen[-1]):
            break
    computer.interrupt()
    costs = [spent[point] / max(1, done[point]) for point in chosen if spent[point]]
    trial.count = sum(done.values())
    trial.seconds_per_sample = sum(costs) / max(1, len(costs))
    return trial


def _peak_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _bytes(count: int) -> str:
    for unit, size in (("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return f"{_figure(count / size)} {unit}"
    return f"{_figure(count / 1e3)} kB"
