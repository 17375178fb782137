"""Joining data sets of one identity, with each sample counted once."""

import numpy as np

from zwmpi._identity import Point
from zwmpi._model import key_to_p
from zwmpi._ranges import RangeSet
from zwmpi._results.contents import Block, Results, Samples


def join(first: Results, second: Results) -> Results:
    """Everything that either holds or wants. Raises ValueError if they disagree on a sample."""
    points = dict(first.points)
    for point, samples in second.points.items():
        points[point] = _join_samples(point, points.get(point, Samples()), samples)
    wanted = {
        point: RangeSet([*first.wanted.get(point, ()), *second.wanted.get(point, ())])
        for point in {*first.wanted, *second.wanted}
    }
    known = set(first.history)
    history = (*first.history, *(line for line in second.history if line not in known))
    return Results(first.identity, points, wanted, first.job or second.job, history)


def _join_samples(point: Point, first: Samples, second: Samples) -> Samples:
    ours, theirs = first.ranges(), second.ranges()
    fresh = theirs - ours
    for indices in theirs - fresh:
        left, right = Samples(_select(first, indices)), Samples(_select(second, indices))
        differ = (left.verdicts != right.verdicts) | (left.lengths != right.lengths)
        if differ.any():
            index = indices[int(np.argmax(differ))]
            raise ValueError(
                f"they disagree on sample {index} at L = {point[0]}, p = {key_to_p(point[1])}"
            )
    # Copies, so that the rest of the second data set can be freed.
    added = [
        Block(block.first, block.verdicts.copy(), block.lengths.copy())
        for indices in fresh
        for block in _select(second, indices)
    ]
    seconds = first.cpu_seconds + second.cpu_seconds * len(fresh) / len(second)
    return Samples([*first.blocks, *added], seconds)


def _select(samples: Samples, indices: range) -> list[Block]:
    parts = []
    for block in samples.blocks:
        common = range(max(indices.start, block.first), min(indices.stop, block.span.stop))
        if common:
            parts.append(block.part(common))
    return parts
