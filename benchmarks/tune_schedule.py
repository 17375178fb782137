"""Searches for the default schedule of `fast` at one size, starting from today's.

python -m benchmarks.tune_schedule 48 span --samples 40000 --budget 4.5 --trials 300

It changes one number at a time, and keeps a change that lowers the misses plus a price on work. A
miss is a trail that effort 3 finds. The lattices are from a seed that no reported figure uses.
"""

import argparse
import random
from dataclasses import dataclass

import numpy as np

from zwmpi import Lattice
from zwmpi._criteria import trail_window
from zwmpi._engines.schedule import SCOUT, Pass, as_array, closing_passes, schedule, tuned_passes
from zwmpi._kernels.fast import FastSearcher
from zwmpi._model import FOUND

TRAINING_SEED = 11
P = 0.082
# Of the cases that the first three passes solve, one in this many stands for the others.
THINNING = 4
STEPS = {
    "gate": (1, 2), "slack": (1, 2), "slope": (2, 4), "root": (4, 10), "tilt": (2, 4),
    "gap": (1, 2), "longest": (8, 24, 64), "margin": (1, 2), "spread": (1, 4),
}  # fmt: skip


@dataclass
class Training:
    size: int
    criterion: str
    # Lattices with a trail that the scout may miss, each with the share of trails it stands for.
    cases: list[tuple[Lattice, float]]
    typical: list[Lattice]
    budget: float
    price: float

    def searcher(self, passes: list[Pass]) -> FastSearcher:
        window = trail_window(self.criterion, self.size, None)
        return FastSearcher(self.size, True, window, as_array(passes))

    def score(self, passes: list[Pass], to_beat: float = np.inf) -> tuple[float, float, float]:
        """The score, the share missed and the work a site. Gives up once `to_beat` is lost."""
        searcher = self.searcher(passes + closing_passes(self.size))
        for lattice in self.typical:
            searcher.solve(lattice._bonds)
        work = searcher.work / len(self.typical) / self.size**2
        charge, missed = self.price * (work / self.budget) ** 3, 0.0
        for lattice, share in self.cases:
            if charge + missed > to_beat:
                break
            missed += share * (searcher.solve(lattice._bonds)[0] != FOUND)
        return charge + missed, missed, work


def gather(training: Training, count: int) -> None:
    cross = training.criterion == "cross"
    default, strong = (schedule(training.size, cross, effort) for effort in (2, 3))
    meek_scout = default[0]._replace(slack=default[0].slack - 1)
    ladder = [training.searcher(each) for each in ([meek_scout], default[:3], strong)]
    solved_by: list[list[Lattice]] = [[], [], []]
    for index in range(count):
        lattice = Lattice.random(training.size, P, TRAINING_SEED, index, periodic=True)
        if index < count // 30 + 40:
            training.typical.append(lattice)
        for rung, searcher in enumerate(ladder):
            if searcher.solve(lattice._bonds)[0] == FOUND:
                solved_by[rung].append(lattice)
                break
    trails = sum(map(len, solved_by))
    training.cases += [(each, 1 / trails) for each in solved_by[2]]
    training.cases += [(each, THINNING / trails) for each in solved_by[1][::THINNING]]
    print(f"{trails} trails, of which {len(training.cases)} are cases", flush=True)


def changed(passes: list[Pass], dice: random.Random) -> list[Pass]:
    """One number changed, in one pass or in it and the later ones of its kind."""
    at = dice.randrange(len(passes))
    kind = passes[at].kind
    names = (
        ["slack", "slope", "root", "tilt", "margin"] if kind == SCOUT else STEPS.keys() - {"root"}
    )
    # These two matter most.
    name = dice.choice([*sorted(names), "slack", "slack", *(["gate"] if kind != SCOUT else [])])
    step = dice.choice(STEPS[name]) * dice.choice((-1, 1))
    last = dice.choice((at, len(passes)))
    lowest = {"slope": -20, "gap": 1}.get(name, 0)
    highest = 16 if name == "tilt" else 10**6
    return [
        line._replace(**{name: min(max(getattr(line, name) + step, lowest), highest)})
        if at <= number <= last and line.kind == kind
        else line
        for number, line in enumerate(passes)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", type=int)
    parser.add_argument("criterion", choices=("span", "cross"))
    parser.add_argument("--samples", type=int, required=True)
    parser.add_argument("--budget", type=float, required=True, help="scout's labels a site")
    parser.add_argument("--price", type=float, default=0.005, help="misses that it is worth")
    parser.add_argument("--trials", type=int, default=200)
    given = parser.parse_args()
    training = Training(given.size, given.criterion, [], [], given.budget, given.price)
    gather(training, given.samples)
    dice = random.Random(0)
    passes = tuned_passes(given.size, given.criterion == "cross")
    best = np.inf
    for trial in range(given.trials):
        candidate = changed(passes, dice) if trial else passes
        if trial and candidate == passes:
            continue
        # A gain below a few parts in a thousand is chance.
        score, missed, work = training.score(candidate, 0.995 * best)
        if score < 0.995 * best:
            passes, best = candidate, score
            print(f"trial {trial}: misses {missed:.2%}, work {work:.2f}", flush=True)
            print("".join(f"    Pass{tuple(line)},\n" for line in passes), flush=True)


if __name__ == "__main__":
    main()
