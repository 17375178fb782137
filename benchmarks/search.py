"""Cost against the share of known trails found, for every engine and effort, on the same lattices.

python -m benchmarks.search               # about ten minutes
python -m benchmarks.search --scale 0.2   # a fifth of the samples

Times are CPU time and include drawing the bonds and checking the trail. A trail is known if any
engine finds it, `exact` included.
"""

import multiprocessing
import resource
import time

import numpy as np

from benchmarks._engines import Run, parse_scale, timed_run
from zwmpi._model import FOUND, UNKNOWN

P = 0.083
SEED = 2026  # not the seed that the engines were tuned on


def run(
    engine: str, size: int, count: int, criterion: str = "span", p: float = P, **settings: int
) -> Run:
    return timed_run(engine, settings, criterion, size=size, p=p, seed=SEED, count=count)


def dijkstra_milliseconds(size: int, count: int, directed: bool) -> float:
    """SciPy's search from all of row 0, with unit weights since it allows no negative ones.

    It is faster when given each bond in both directions than when told `directed=False`.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    sites = np.arange(size * size).reshape(size, size)
    starts = np.append(sites, sites[:-1])
    ends = np.append(np.roll(sites, -1, axis=1), sites[1:])
    one_way = csr_matrix((np.ones(len(starts)), (starts, ends)), shape=(sites.size, sites.size))
    graph = one_way + one_way.T if directed else one_way
    began = time.process_time()
    for _ in range(count):
        dijkstra(graph, directed, indices=sites[0], min_only=True)
    return 1000 * (time.process_time() - began) / count


def compare_engines(size: int, criterion: str, count: int, slow_count: int) -> None:
    """The slow engines get only the first `slow_count` lattices."""
    unit, undirected = (dijkstra_milliseconds(size, count, kind) for kind in (True, False))
    runs = {
        f"fast, effort {effort}": run(
            "fast", size, count if effort <= 4 else slow_count, criterion, effort=effort
        )
        for effort in range(1, 7)
    }
    runs["exact"] = run("exact", size, count if size <= 48 else slow_count, criterion)
    runs["paper"] = run("paper", size, slow_count, criterion)
    known = np.zeros(count, bool)
    for each in runs.values():
        known[: len(each.verdicts)] |= each.verdicts == FOUND

    print(f"\nL = {size}, p = {P}, {criterion}, periodic")
    print(f"{'':16}{'ms':>10}{'/ dijkstra':>12}   known trails found")
    matching = run("ground_state", size, count, "domain_wall").milliseconds
    for name, cost in (("dijkstra", unit), ("  undirected", undirected), ("PyMatching", matching)):
        print(f"{name:16}{cost:10.3f}{cost / unit:12.1f}")
    for name, each in runs.items():
        found, total = (each.verdicts == FOUND).sum(), known[: len(each.verdicts)].sum()
        print(
            f"{name:16}{each.milliseconds:10.3f}{each.milliseconds / unit:12.1f}"
            f"   {found / max(total, 1):6.1%}  ({found} of {total})",
            flush=True,
        )


def default_costs(count: int) -> None:
    """The least of five interleaved timings, since a shared machine's speed wanders."""
    timers = {
        "dijkstra": lambda: dijkstra_milliseconds(48, count, True),
        "  undirected": lambda: dijkstra_milliseconds(48, count, False),
        "fast, span": lambda: run("fast", 48, count).milliseconds,
        "fast, cross": lambda: run("fast", 48, count, "cross").milliseconds,
    }
    costs = np.min([[timer() for timer in timers.values()] for _ in range(5)], axis=0)
    print(f"L = 48, p = {P}, periodic, default effort")
    print(f"{'':16}{'ms':>10}{'/ dijkstra':>12}{'/ undirected':>14}{'/ span':>8}")
    for name, cost in zip(timers, costs, strict=True):
        to_directed, to_undirected, to_span = cost / costs[:3]
        print(f"{name:16}{cost:10.3f}{to_directed:12.1f}{to_undirected:14.1f}{to_span:8.1f}")


def run_with_peak_megabytes(engine: str, size: int, count: int, p: float) -> tuple[Run, float]:
    return run(engine, size, count, p=p), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def growth(engine: str, p: float, counts: dict[int, int]) -> None:
    print(f"\n{engine} at its defaults, p = {p}, span, periodic; each size in a new process")
    print(f"{'L':>6}{'samples':>9}{'ms':>10}{'/ first':>10}{'decided':>9}{'peak MB':>9}")
    first = 0.0
    for size, count in counts.items():
        with multiprocessing.get_context("forkserver").Pool(1) as pool:
            each, peak = pool.apply(run_with_peak_megabytes, (engine, size, count, p))
        first = first or each.milliseconds
        print(
            f"{size:6}{count:9}{each.milliseconds:10.2f}{each.milliseconds / first:10.0f}"
            f"{(each.verdicts != UNKNOWN).mean():9.1%}{peak:9.0f}",
            flush=True,
        )


def main() -> None:
    scaled = parse_scale(__doc__)
    default_costs(scaled(3000))
    compare_engines(48, "span", scaled(2000), scaled(40))
    compare_engines(48, "cross", scaled(600), scaled(20))
    compare_engines(96, "span", scaled(800), scaled(10))
    growth("fast", P, {48: scaled(5000), 480: scaled(80), 1024: scaled(15)})
    growth("exact", 0.082, {24: scaled(3000), 48: scaled(500), 64: scaled(100)})


if __name__ == "__main__":
    main()
