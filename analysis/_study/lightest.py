"""What the lightest trail's weight W tells: p_c, ν, the exponent θ of its spread, and its d_f.

Near p_c, W = c + L^θ · w, where the distribution of w depends only on x = (p − p_c) L^(1/ν). So
the mean of W over its spread scales like P, and the constant c is a correction with ω = θ.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analysis._core.activity import Activity
from analysis._core.budget import Budgeted, propagated
from analysis._core.curves import Curves
from analysis._core.dataset import DataSet
from analysis._core.errors import DataError
from analysis._data import weights
from analysis._fit.options import Options
from analysis._study.recommendation import Recommendation, recommend

# A constant in W moves the curves of P(W <= k) least where k is near 0.
CUTS = (-2, -1, 0, 1)
# Farther from the threshold than this many spreads of W, a search no longer finds the lightest.
_FARTHEST = 2.5
# A correction to scaling needs three.
_SIZES_TO_SPARE_ONE = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Lightest:
    table: weights.WeightCurves
    # The fits of mean over spread, of the spread, of the length, and of P(W <= k) by k.
    ratio: Recommendation
    spread: Recommendation
    length: Recommendation
    cuts: dict[int, Recommendation]
    # From those fits, with wider errors: see `_fit` and `study_lightest`.
    p_c: Budgeted
    inverse_nu: Budgeted
    theta: Budgeted
    d_f: Budgeted

    @property
    def mismatch(self) -> Budgeted:
        """d_f − θ − 1/ν. It is 0 if a change of p moves W in proportion to the trail's length."""
        terms = [(1, self.d_f), (-1, self.theta), (-1, self.inverse_nu)]
        return propagated(sum(sign * each.value for sign, each in terms), terms)

    def doubts(self) -> Iterator[str]:
        """What casts doubt on all of these numbers."""
        for fit in (self.ratio, self.spread, self.length):
            yield from fit.doubts
        for cut, fit in self.cuts.items():
            gap = abs(fit.p_c.value - self.p_c.value)
            if not fit.doubts and gap > 3 * np.hypot(fit.p_c.error, self.p_c.error):
                yield f"W <= {cut} gives another p_c, {fit.p_c}. Add a larger size."


def study_lightest(data: DataSet, options: Options, activity: Activity) -> Lightest | None:
    """None if the data hold no weights. Raises DataError if they cannot be fitted."""
    near = [row for row in data.rows if len(row.weight_counts) > 1]
    if not near:
        return None
    near = [r for r in near if abs(weights.mean_over_spread(*weights.histogram(r))[0]) < _FARTHEST]
    if not near:
        raise DataError("no point lies near the threshold")
    activity.begin(f"{data.name}: fits of the lightest trail")
    found = _fit(weights.WeightCurves(near), options, activity, CUTS)
    sizes = found.ratio.curves.sizes
    if len(sizes) < _SIZES_TO_SPARE_ONE:
        return found
    # A search misses most at the largest size, where it misses the long trails first.
    smaller = weights.WeightCurves([row for row in near if sizes[-1] > row.L])
    with suppress(DataError):
        other, source = _fit(smaller, options, activity, ()), object()
        found = replace(
            found,
            p_c=_covering(found.p_c, other.p_c, source),
            inverse_nu=_covering(found.inverse_nu, other.inverse_nu, source),
            theta=_covering(found.theta, other.theta, source),
            d_f=_covering(found.d_f, other.d_f, source),
        )
    return found


def _fit(
    table: weights.WeightCurves, options: Options, activity: Activity, cuts: Sequence[int]
) -> Lightest:
    """The errors include the choice between ω = θ and a free ω."""
    fixed = {key: value for key, value in options.fixed.items() if key in ("p_c", "nu", "omega")}

    def crossing(curves: Curves, omega: float | None = None) -> Recommendation:
        held = {"y_exponent": 0.0} | ({"omega": omega} if omega else {}) | fixed
        own = replace(
            options, methods=("harada",), fixed=held, corrections=bool(omega) or options.corrections
        )
        return recommend(curves, own, activity=activity)

    def exponent(curves: Curves, leader: tuple[Budgeted, Budgeted]) -> Recommendation:
        return recommend(curves, replace(options, fixed=fixed), leader=leader, activity=activity)

    ratios, spreads = table.of(weights.mean_over_spread), table.of(weights.spread)
    free = crossing(ratios)
    rough_theta = exponent(spreads, (free.p_c, free.inverse_nu)).y_exponent.value
    omega = float(np.clip(rough_theta, 0.25, 1))
    ratio = crossing(ratios, omega)
    p_c = _covering(ratio.p_c, free.p_c, object())
    inverse_nu = _covering(ratio.inverse_nu, free.inverse_nu, object())
    spread = exponent(spreads, (p_c, inverse_nu))
    length = exponent(table.length(), (p_c, inverse_nu))
    by_cut = {}
    for cut in cuts:
        with suppress(DataError):
            by_cut[cut] = crossing(table.of(weights.share_up_to(cut)), omega)
    return Lightest(
        table=table,
        ratio=ratio,
        spread=spread,
        length=length,
        cuts=by_cut,
        p_c=p_c,
        inverse_nu=inverse_nu,
        theta=spread.y_exponent,
        d_f=length.y_exponent,
    )


def _covering(chosen: Budgeted, other: Budgeted, source: object) -> Budgeted:
    """`chosen`, with its distance from another way to fit as one more systematic error."""
    return Budgeted(chosen.tracked, {**chosen.effects, source: other.value - chosen.value})
