"""SIMULATED efficiency on many ranks: the real scheduler under a virtual clock.

The master's cost for a message and for a checkpoint of 10^8 samples are measured here. The job is
10^8 samples, sized to take ten minutes; a sample's cost grows as L^2.5 and with p, and is
exponentially distributed. Every checkpoint, the first and last too, is charged at full size and as
if it blocked the master. MPI's start-up and any contention in the network are left out.
"""

import heapq
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.large_file import JOB, POINTS, fill
from tests.zwmpi_tests.run.processes import run_to_end
from zwmpi._identity import Point
from zwmpi._job import parse_job
from zwmpi._ranges import RangeSet
from zwmpi._run.checkpoints import default_interval
from zwmpi._run.scheduler import Scheduler
from zwmpi._run.team import LONGEST_NAP_WITH_WORKERS, computing_ranks
from zwmpi._run.worker import nap_length

_SAMPLES = 10**8
_JOB_SECONDS = 600
_LATENCY_SECONDS = 50e-6


def simulate(
    costs: dict[Point, float], samples: int, ranks: int, message_seconds: float, save_seconds: float
) -> tuple[float, float]:
    """The wall time, and the share of all ranks' time, the master's included, spent on samples."""
    random = np.random.default_rng(1)
    missing = {point: RangeSet([range(samples)]) for point in costs}
    scheduler = Scheduler(missing, dict.fromkeys(costs, samples), computing_ranks(ranks))
    reports: list[tuple[float, int, int, int, float]] = []
    idle_since: dict[int, float] = {}
    now, useful = save_seconds, 0.0
    next_save = now + default_interval(save_seconds)
    while scheduler.unfinished_count:
        for worker, batch in scheduler.assign(now):
            now += message_seconds
            count = len(batch.indices)
            seconds = random.gamma(count, costs[batch.point])
            start = now + _LATENCY_SECONDS + nap_length(now - idle_since.get(worker, 0.0))
            idle_since[worker] = start + seconds
            arrival = start + seconds + _LATENCY_SECONDS
            heapq.heappush(reports, (arrival, worker, batch.number, count, seconds))
        if now >= next_save:
            now += save_seconds
            next_save = now + default_interval(save_seconds)
        arrival, worker, number, count, seconds = heapq.heappop(reports)
        if arrival > now:
            now = arrival + nap_length(arrival - now, LONGEST_NAP_WITH_WORKERS)
        if scheduler.settle(worker, number, count, seconds):
            useful += seconds
    now += save_seconds
    return now, useful / (ranks * now)


def main() -> None:
    text = JOB.format(_SAMPLES // POINTS)
    weights = {(size, p_key): size**2.5 * p_key for size, p_key in parse_job(text).wanted}
    mean_weight = sum(weights.values()) / len(weights)
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.toml")
        job.write_text(text)
        save_seconds = fill(Path(folder, "run.nc"), _SAMPLES)
        print(f"measured: a checkpoint of {_SAMPLES:.0e} samples takes {save_seconds:.1f} s")
        for ranks in (256, 4096):
            mean_cost = _JOB_SECONDS * ranks / _SAMPLES
            log = run_to_end(job, ranks - 1, mean_cost, ranks=2, module="benchmarks._message_cost")
            message_seconds = float(log.split("seconds a message:")[1].split()[0])
            costs = {point: mean_cost * weight / mean_weight for point, weight in weights.items()}
            wall, efficiency = simulate(
                costs, _SAMPLES // POINTS, ranks, message_seconds, save_seconds
            )
            print(
                f"{ranks:4} ranks: measured {1e6 * message_seconds:.0f} µs a message;"
                f" SIMULATED {wall:.0f} s at {efficiency:.1%} efficiency",
                flush=True,
            )


if __name__ == "__main__":
    main()
