"""All the fits of an ensemble, summed up as one value with one error."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from analysis._core.estimate import Floats
from analysis._fit.average.ensemble import CutFits, Ensemble
from analysis._fit.problem import INVERSE_NU, INVERSE_NU_LIMITS, Y_EXPONENT

# What a departure from scaling that the data show no sign of may multiply an error by.
_MOST_WIDENING = 2.75
# A form must be e to this power more likely than the plain one to count as such a sign.
_CLEAR_GAIN = 3.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixture:
    """Arrays run over p_c, 1/ν and b."""

    ensemble: Ensemble
    values: Floats
    errors: Floats
    # How the values move in each replica of the data, and with a fixed p_c and 1/ν.
    shifts: Floats
    inheritance: Floats
    # The cut with the most weight.
    leading: CutFits
    count: int
    # Whether the data scale with no further term.
    plain: bool
    # The weight of the fits with b = 0.
    dimensionless: float


def mixture(ensemble: Ensemble) -> Mixture:
    parts = [(cut, cut.fits.weights * weight) for cut, weight in ensemble.cuts]
    weights = np.concatenate([own for _, own in parts])
    forms = [form for cut, _ in parts for form in cut.forms]
    each_value = np.vstack([cut.fits.terms[:, :3] for cut, _ in parts])
    each_error = np.vstack([cut.errors for cut, _ in parts])
    values, errors = np.transpose(
        [_centre_and_spread(weights, each_value[:, at], each_error[:, at]) for at in range(3)]
    )
    leading = max(ensemble.cuts, key=lambda pair: pair[1])[0]
    errors = np.maximum(errors, _hidden_bias(leading))
    shifts = np.sum(
        [np.tensordot(own, cut.fits.gains, 1) @ cut.curves.noise for cut, own in parts], axis=0
    )
    if plain := _plain_fit(ensemble):
        # Forms that the data cannot tell from the plain one could give any answer at all.
        cut, form = plain
        most = _MOST_WIDENING * cut.errors[[each.plain for each in cut.forms]].max(axis=0)
        share = np.divide(most, errors, out=np.ones(3), where=errors > most)
        values = cut.fits.terms[form, :3] + share * (values - cut.fits.terms[form, :3])
        shifts += (1 - share[:, None]) * (cut.fits.gains[form] @ cut.curves.noise - shifts)
        errors *= share
    if abs(values[Y_EXPONENT]) < 1e-4 * errors[Y_EXPONENT]:
        # Fits with b = 0 put the median at exactly 0, which its search misses by rounding.
        values[Y_EXPONENT] = 0
    if errors[INVERSE_NU]:
        values[INVERSE_NU] = values[INVERSE_NU].clip(*INVERSE_NU_LIMITS)
    return Mixture(
        ensemble=ensemble,
        values=values,
        errors=np.maximum(errors, np.linalg.norm(shifts, axis=1)),
        shifts=shifts,
        inheritance=np.tensordot(weights, np.vstack([cut.fits.inheritance for cut, _ in parts]), 1),
        leading=leading,
        count=len(forms),
        plain=plain is not None,
        dimensionless=float(weights @ [form.dimensionless for form in forms]),
    )


def _plain_fit(ensemble: Ensemble) -> tuple[CutFits, int] | None:
    """The loosest cut and its plain form, if that has all the sizes and no form is clearly better.

    Where b = 0 is likely it is the plain form, and a call for another b is a sign of a correction.
    """
    cut = max((cut for cut, _ in ensemble.cuts), key=lambda each: len(each.curves))
    plain = [index for index, form in enumerate(cut.forms) if form.plain]
    if not plain or cut.curves.sizes[0] > ensemble.curves.sizes[0]:
        return None
    zero_is_likely = cut.fits.weights @ [form.dimensionless for form in cut.forms] > 0.02
    form = max(plain, key=lambda index: cut.forms[index].dimensionless == zero_is_likely)
    evidence = cut.fits.log_evidence - np.log([each.probability for each in cut.forms])
    return (cut, form) if evidence.max() - evidence[form] < _CLEAR_GAIN else None


def _hidden_bias(cut: CutFits) -> Floats:
    """What a correction that is just too small to detect would do to the sharpest form.

    A correction shows only as curvature in ln L, while its slope passes for other parameters. So
    the bias that can hide, in units of the statistical error, grows as 1 / ln(L_max / L_min).
    """
    errors = cut.errors
    sharpest = np.where(errors > 0, errors, errors.max(axis=0)).min(axis=0)
    span = np.log(cut.curves.sizes[-1] / cut.regression.frame.smallest_size)
    return sharpest * np.clip(1.6 / span, 1, _MOST_WIDENING)


def _centre_and_spread(weights: Floats, values: Floats, errors: Floats) -> tuple[float, float]:
    """The median of a sum of Gaussians, and the least σ whose 1σ and 2σ hold what they should.

    The standard deviation would be ruled by a few wild fits of little weight.
    """
    if not errors.any():
        return float(values[0]), 0.0
    unit = float(weights @ errors) or float(errors.max())
    origin = values[np.argmax(weights)]
    places, widths = (values - origin) / unit, (errors / unit).clip(1e-9)
    far = 2 * np.max(abs(places) + 5 * widths)

    def below(limit: float) -> float:
        return float(weights @ ndtr((limit - places) / widths))

    median = brentq(lambda limit: below(limit) - 0.5, -far, far, xtol=1e-6)

    def holding(sigmas: int) -> float:
        share = 2 * ndtr(sigmas) - 1
        return brentq(lambda half: below(median + half) - below(median - half) - share, 0, far)

    return origin + unit * median, unit * max(holding(1), holding(2) / 2)
