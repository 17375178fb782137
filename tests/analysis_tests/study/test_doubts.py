from tests.analysis_tests.helpers import (
    CROSSING,
    METHODS,
    agrees,
    analysed,
    gaussian,
    of_trails,
    renamed,
    table_of,
)
from tests.analysis_tests.planted import P_C, probability


def test_a_doubt_about_the_data_marks_every_number():
    study, sound = of_trails()
    assert not sound.doubtful and sound.limit_is_reliable and not sound.warnings
    _, diagnosis = renamed(study, doubts=["Biased."])
    assert diagnosis.doubts == ["Biased."] and not diagnosis.limit_is_reliable
    for method in ("best", *METHODS):
        assert not any(diagnosis.trusts_derived(method, key) for key in study.best.derived)


def test_a_correction_spoils_the_single_fits_and_a_wrong_limit_but_not_the_recommended_one():
    columns = gaussian(
        lambda size, p: probability(size, p) + 6 / size**2, 2e-4, sizes=(8, 16, 32, 64)
    )
    study, diagnosis = analysed(table_of(columns), fixed=CROSSING)
    assert diagnosis.trusts("best", "y") and agrees(study.best.lead.p_c.estimate(), P_C)
    assert not diagnosis.trusts("houdayer", "y") and not diagnosis.doubts
    assert not agrees(study.crossings.limit.estimate(), P_C) and not diagnosis.limit_is_reliable
