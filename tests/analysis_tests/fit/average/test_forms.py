import numpy as np
import pytest

from analysis._fit.average.forms import all_forms


def test_the_forms_follow_the_options():
    forms = all_forms(try_zero=False, omega=None, corrected=False)
    assert sum(form.probability for form in forms) == pytest.approx(1)
    assert sum(form.plain for form in forms) == 1 and not any(form.dimensionless for form in forms)
    held = all_forms(try_zero=True, omega=0.8, corrected=True)
    assert {(form.omega, form.omega_width, form.correction > 0) for form in held} == {
        (0.8, 0, True)
    }
    assert np.mean([form.dimensionless for form in held]) == 0.5
