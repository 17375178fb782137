"""zwmpi's results files, with their failures as the analysis's own."""

from collections.abc import Iterator, Sequence
from functools import reduce
from pathlib import Path

import zwmpi
from analysis._core.errors import DataError

FOUND, ABSENT = map(zwmpi.Results.VERDICTS.index, ("found", "absent"))
# Samples are handled this many at a time, so that temporaries stay small.
_CHUNK = 1 << 18


def read(path: Path) -> zwmpi.Results:
    try:
        return zwmpi.read_results(path)
    except zwmpi.ResultsError as error:
        raise DataError(str(error)) from None


def pooled(parts: Sequence[zwmpi.Results]) -> zwmpi.Results:
    try:
        return reduce(zwmpi.Results.pooled_with, parts)
    except zwmpi.ResultsError as error:
        raise DataError(str(error)) from None


def chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))
