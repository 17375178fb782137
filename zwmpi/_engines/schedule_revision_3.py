"""The schedule of revision 3, which is the newest of `exact` and an older one of `fast`.

It makes no reversals. Its rounds begin with a RESTART pass, and end with passes on the shortlist.
Nothing here may change, because runs that began with revision 3 must resume with it.
"""

from math import isqrt

from zwmpi._engines.opening import (
    Rules,
    Taper,
    opening,
    rules_at,
    shortlist_passes,
    widened,
    with_exact_weight_passes,
    with_survey,
)
from zwmpi._engines.passes import Kind, Pass

# The rules for a spanning trail, by L.
SPANNING = {
    48: Rules(
        starting_allowance=13,
        final_allowance=11,
        corridor_count=5,
        skip_above=Taper(4, 0),
        allowance=Taper(5, 1),
        follow=Taper(25, 100),
        dominance_gap=Taper(3, 8),
        box_margin=Taper(4, 8),
        longest_loop=120,
        shortlist_skip_above=0,
    ),
    128: Rules(
        starting_allowance=20,
        final_allowance=15,
        corridor_count=7,
        skip_above=Taper(10, 2),
        allowance=Taper(9, 2),
        follow=Taper(0, 90),
        dominance_gap=Taper(3, 8),
        box_margin=Taper(3, 8),
        longest_loop=160,
        shortlist_skip_above=3,
    ),
    256: Rules(
        starting_allowance=28,
        final_allowance=20,
        corridor_count=7,
        skip_above=Taper(15, 3),
        allowance=Taper(13, 1),
        follow=Taper(0, 90),
        dominance_gap=Taper(2, 8),
        box_margin=Taper(3, 7),
        longest_loop=160,
        shortlist_skip_above=4,
    ),
}
# The rules for the survey of `cross`. Its misses add to those of the passes after it, so it is run
# for more samples than `span` is.
SURVEY_FOR_WINDOW = {
    32: Rules(
        starting_allowance=11,
        final_allowance=10,
        corridor_count=3,
        skip_above=Taper(4, 2),
        allowance=Taper(4, 0),
        follow=Taper(25, 100),
        dominance_gap=Taper(2, 7),
        box_margin=Taper(3, 6),
        longest_loop=60,
        shortlist_skip_above=0,
    ),
    48: Rules(
        starting_allowance=14,
        final_allowance=12,
        corridor_count=3,
        skip_above=Taper(6, 1),
        allowance=Taper(6, 1),
        follow=Taper(25, 100),
        dominance_gap=Taper(1, 9),
        box_margin=Taper(3, 8),
        longest_loop=60,
        shortlist_skip_above=1,
    ),
    256: SPANNING[256]._replace(skip_above=Taper(16, 4), allowance=Taper(14, 2)),
}
# The rules for a trail through the window. Such a trail often goes out to the window and comes
# back, and gets in its own way. So it needs wider corridors, and must remember longer loops.
THROUGH_WINDOW = {
    32: Rules(
        starting_allowance=12,
        final_allowance=10,
        corridor_count=3,
        skip_above=Taper(5, 1),
        allowance=Taper(7, 2),
        follow=Taper(0, 50),
        dominance_gap=Taper(1, 6),
        box_margin=Taper(1, 3),
        longest_loop=240,
        shortlist_skip_above=2,
    ),
    48: Rules(
        starting_allowance=14,
        final_allowance=11,
        corridor_count=5,
        skip_above=Taper(10, 4),
        allowance=Taper(9, 4),
        follow=Taper(25, 50),
        dominance_gap=Taper(2, 5),
        box_margin=Taper(2, 2),
        longest_loop=240,
        shortlist_skip_above=2,
    ),
    256: Rules(
        starting_allowance=32,
        final_allowance=22,
        corridor_count=7,
        skip_above=Taper(20, 5),
        allowance=Taper(16, 4),
        follow=Taper(25, 100),
        dominance_gap=Taper(3, 8),
        box_margin=Taper(3, 8),
        longest_loop=400,
        shortlist_skip_above=5,
    ),
}
# The number of rounds that follow the opening, for each effort from 2 up.
ROUNDS = {2: 0, 3: 2, 4: 8, 5: 16, 6: 32}
# Each round has one priority bias and one box margin, which it takes from these lists in turn.
ROUND_BIASES = (3, 10, 0, 6, 14)
ROUND_BOX_MARGINS = (4, 3, 6)


def schedule(
    size: int,
    periodic: bool,
    criterion: str,
    effort: int,
    *,
    weighted: bool = False,
    lightest: bool = False,
) -> list[Pass]:
    """Return the passes. Each effort finds every trail that the one below it does.

    `weighted` says that the bonds are not ±1, and `lightest` that the lightest trail is wanted too.
    """
    fixed_ends = criterion in ("pinned", "wrap")
    rules = survey_rules = rules_at(size, SPANNING)
    extra = 2 if fixed_ends else int(weighted)
    if criterion == "cross":
        survey_rules, rules = rules_at(size, SURVEY_FOR_WINDOW), rules_at(size, THROUGH_WINDOW)
        extra += periodic
    # Fixed ends, integer bonds, and a way to the window round the back of a cylinder all give more
    # ways to miss a trail, so those searches have wider corridors.
    survey_rules, rules = widened(survey_rules, extra), widened(rules, extra)

    passes = []
    for level in range(min(effort, 2), effort + 1):
        added = _added_by_effort(size, rules, level)
        if criterion == "pinned" and level == 2:
            # A pinned trail reaches zero only by an unusually long way, which is easy to miss. So
            # the default effort has a round of its own.
            added += _round(size, rules, len(ROUND_BIASES) - 1)
        if weighted or fixed_ends:
            added = with_exact_weight_passes(added)
        survey = _added_by_effort(size, survey_rules, level) if criterion == "cross" else []
        passes += with_survey(criterion, survey, added)
    # In the search for the lightest trail, the lightest so far is always 1 above the target.
    return [each._replace(skip_above=max(each.skip_above, int(lightest))) for each in passes]


def _added_by_effort(size: int, rules: Rules, effort: int) -> list[Pass]:
    """Return the first pass for effort 1, the opening for effort 2, or a higher effort's rounds."""
    if effort <= 2:
        return opening(size, rules)[: 1 if effort == 1 else None]
    numbers = range(ROUNDS[effort - 1], ROUNDS[effort])
    return [each for number in numbers for each in _round(size, rules, number)]


def _round(size: int, rules: Rules, number: int) -> list[Pass]:
    """Return the round with this number. Later rounds are wider, and remember longer loops."""
    # Now and then a trail climbs high, and wins it all back in one cluster of negative bonds. The
    # opening misses such a trail by a wide margin, so a round starts for all but the
    # heaviest samples.
    skip_above = Taper(
        rules.skip_above.first + 4 + 2 * number, rules.skip_above.last + 2 + number // 2
    )
    restart = Pass(
        Kind.RESTART,
        skip_above=skip_above.first,
        allowance=9 + isqrt(2 * size) + number,
        priority_bias=ROUND_BIASES[number % len(ROUND_BIASES)],
        forget=True,
        splice=True,
    )
    corridors = [
        restart._replace(
            kind=Kind.CORRIDOR,
            skip_above=skip_above.at(2 * step),
            allowance=Taper(9, 2).at(step) + number // 4,
            allowance_slope=Taper(8, 0).at(step),
            forget=False,
            longest_loop=100 + 50 * number,
            box_margin=ROUND_BOX_MARGINS[number % len(ROUND_BOX_MARGINS)],
        )
        for step in range(4)
    ]
    return [restart, *corridors, *shortlist_passes(size, skip_above.last + 1)]
