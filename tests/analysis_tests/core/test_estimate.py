import numpy as np
import pytest

import analysis


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.08213, 0.00096, "0.0821(10)"),
        (0.08213, 0.000996, "0.0821(10)"),
        (-0.00001, 0.003, "0.000(3)"),
        (12.34, 1.26, "12.3(1.3)"),
        (453.2, 27, "453(27)"),
        (4532.1, 273, "4530(270)"),
        (453.2, 9.7, "453(10)"),
    ],
)
def test_notation(value, error, text):
    assert str(analysis.Estimate(value, error)) == text


def test_an_estimate_acts_as_its_value_where_a_number_is_asked_for():
    nu = analysis.Estimate(1.263, 0.012)
    assert float(nu) == 1.263 and np.array([nu], float).tolist() == [1.263]
    assert [f"{nu:.2f}", f"{nu:8.1e}", f"{nu:+}"] == ["1.26", " 1.3e+00", "+1.263"]
    assert [f"{nu}", f"{nu:*<11}"] == ["1.263(12)", "1.263(12)**"]
