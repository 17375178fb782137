"""Which tables of one size each are one observable: m_L*.dat are, but not with chi_L*.dat."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

from analysis._read.filenames import family
from analysis._read.points import Points
from analysis._read.vocabulary import subject

Family = list[Points]


def families(tables: Sequence[Points], *, pool: bool) -> list[Family]:
    """The tables of each observable. With `pool`, the files' names do not part them."""
    found: dict[Hashable, Family] = defaultdict(list)
    for points in tables:
        if len(points.sizes) == 1:
            name = "" if pool else family(points.origin.alias)
            found[name, points.subset].append(points)
    joined = [each for alike in found.values() for each in _by_value(alike)]
    for belong in (_same_words, _extension):
        joined = _merged(joined, belong)
    # As with small.dat and large.dat.
    members = [points for each in joined for points in each]
    if len(members) == len(joined) == len(_sizes(members)):
        joined = _merged(joined, lambda one, other: True)
    return [[points] for points in tables if len(points.sizes) != 1] + joined


def _by_value(tables: Family) -> list[Family]:
    """Part files whose headers name different values. No header agrees with any."""
    named: dict[str, Family] = defaultdict(list)
    for points in tables:
        named[_value(points)].append(points)
    return [tables] if len(named.keys() - {""}) < 2 else list(named.values())


def _value(points: Points) -> str:
    name = re.sub(rf"(?<!\d){min(points.sizes):g}(?!\d)", "", points.value_name)
    return "" if name.lower() in ("y", "value") else subject(name)


def _merged(found: list[Family], belong: Callable[[Family, Family], bool]) -> list[Family]:
    merged: list[Family] = []
    for each in sorted(found, key=len, reverse=True):
        homes = (
            home
            for home in merged
            if home[0].subset == each[0].subset
            and belong(home, each)
            and len(_by_value(home + each)) == 1
        )
        if home := next(homes, None):
            home += each
        else:
            merged.append(list(each))
    return merged


def _sizes(tables: Family) -> set[float]:
    return {size for points in tables for size in points.sizes}


def _words(tables: Family) -> set[str]:
    """The words of the name. The digit of m2 is part of its word; that of n1000 is not."""
    name = Path(family(tables[0].origin.alias)).name
    return set(re.findall(r"[^\W\d_]+(?:\d(?![\d.e]))?", name))


def _same_words(one: Family, other: Family) -> bool:
    """As with m_L8_n1000.dat and m_L64_n200.dat."""
    return _words(one) == _words(other) and _sizes(one).isdisjoint(_sizes(other))


def _extension(one: Family, other: Family) -> bool:
    """As with m_L8.dat and m_L64_long.dat, or one more file with new points for a size."""
    if not (_words(one) <= _words(other) or _words(one) >= _words(other)):
        return False
    if len(other) > 1:
        return _sizes(one).isdisjoint(_sizes(other))
    same_size = [points for points in one if points.sizes == other[0].sizes]
    return all(set(points.p).isdisjoint(other[0].p) for points in same_size)
