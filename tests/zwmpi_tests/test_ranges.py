import random

from zwmpi._model.ranges import RangeSet


def test_agrees_with_a_plain_set():
    chance = random.Random(1)
    ranges, plain = RangeSet(), set()
    for _ in range(2000):
        start = chance.randrange(40)
        indices = range(start, start + chance.randrange(6))
        parts = ranges.within(indices)
        assert all(parts)
        assert [index for part in parts for index in part] == sorted(plain & set(indices))
        if chance.random() < 0.5:
            ranges.add(indices)
            plain.update(indices)
        else:
            ranges.remove(indices)
            plain.difference_update(indices)
        assert [index for span in ranges for index in span] == sorted(plain)
        assert len(ranges) == len(plain)
        assert all(span and span.stop not in plain for span in ranges)
