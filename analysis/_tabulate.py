"""P, P_inf and chi at each (L, p), from exact integer sums, so equal samples give equal digits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis._pool import Pool, chunks
from zwmpi._model import ABSENT, FOUND, key_to_p
from zwmpi._results import Block


class Row(NamedTuple):
    """One line of the table; the fields are its columns."""

    L: int
    p: float
    samples: int
    found: int
    absent: int
    P: float
    P_err: float
    P_inf: float
    P_inf_err: float
    chi: float
    chi_err: float
    # With P, the rigorous bracket on the share of these samples that have a trail.
    P_upper: float
    # The correlation of the errors of P_inf and chi, which the other columns do not determine.
    P_inf_chi_corr: float


def tabulate(pool: Pool) -> list[Row]:
    return [
        _row(size, key_to_p(p_key), blocks, has_lengths=not pool.source.domain_wall)
        for (size, p_key), blocks in pool.points.items()
    ]


def share_error(count: int, samples: int) -> float:
    """The binomial error of count / samples. At 0 and 1 it is Wilson's 1σ bound, 1 / (n + 1).

    >>> share_error(50, 100), share_error(0, 99)
    (0.05, 0.01)
    """
    return math.sqrt(count * (samples - count) / samples**3) or 1 / (samples + 1)


def _row(size: int, p: float, blocks: Sequence[Block], *, has_lengths: bool) -> Row:
    found = absent = 0
    sums = [0] * 5
    for _, verdicts, lengths in chunks(blocks):
        found += int(np.count_nonzero(verdicts == FOUND))
        absent += int(np.count_nonzero(verdicts == ABSENT))
        # Python's integers, since the fourth powers overflow 64 bits.
        distinct, terms = (each.astype(object) for each in np.unique(lengths, return_counts=True))
        for power in range(len(sums)):
            sums[power] += terms.sum()
            terms = terms * distinct
    n, s1, s2, s3, s4 = sums
    # The k-th central moment of l, times n^k.
    m2 = n * s2 - s1**2
    m3 = n**2 * s3 - 3 * n * s1 * s2 + 2 * s1**3
    m4 = n**3 * s4 - 4 * n**2 * s1 * s3 + 6 * n * s1**2 * s2 - 3 * s1**4
    area = size**2
    # With no spread to measure, the errors are the effect of one shortest trail more or less.
    shortest = (size - 1) * has_lengths
    return Row(
        L=size,
        p=p,
        samples=n,
        found=found,
        absent=absent,
        P=found / n,
        P_err=share_error(found, n),
        P_inf=s1 / (n * area),
        P_inf_err=(math.sqrt(m2 / n**3) or shortest / (n + 1)) / area,
        chi=m2 / (n**2 * area),
        chi_err=(math.sqrt((m4 - m2**2) / n**5) or shortest**2 / (n + 1)) / area,
        P_upper=(n - absent) / n,
        P_inf_chi_corr=m3 / math.sqrt(m2 * (m4 - m2**2)) if m4 > m2**2 else 0.0,
    )
