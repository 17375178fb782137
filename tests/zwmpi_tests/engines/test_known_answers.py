"""Lattices answered independently of these engines, by enumeration or by another program."""

import json
from pathlib import Path

import pytest

import zwmpi

SELECTION = Path(__file__).with_name("known_answers.jsonl")
FULL_SET = Path(__file__).parents[4] / "shared" / "cases"


def signs(rows):
    return [[1 if sign == "+" else -1 for sign in row] for row in rows]


@pytest.fixture(
    params=[SELECTION, FULL_SET / "enumerated.jsonl", FULL_SET / "near-threshold.jsonl"],
    ids=lambda path: path.stem,
)
def cases(request):
    if request.param != SELECTION and not request.param.exists():
        pytest.skip("the full set of cases is not beside the checkout")
    return [
        (
            zwmpi.Lattice(signs(case["horizontal"]), signs(case["vertical"])),
            case["criterion"],
            case["answer"],
        )
        for case in map(json.loads, request.param.read_text().splitlines())
    ]


def test_exact_gives_every_answer(cases):
    for lattice, criterion, answer in cases:
        result = zwmpi.search(lattice, criterion, "exact")
        assert result.verdict == answer
        assert zwmpi.verify(lattice, result.path, criterion) == (answer == "found")


def test_fast_finds_nearly_every_trail_and_invents_none(cases):
    verdicts = {"found": [], "absent": []}
    for lattice, criterion, answer in cases:
        verdicts[answer].append(zwmpi.search(lattice, criterion).verdict)
    assert set(verdicts["absent"]) == {"unknown"}
    assert "absent" not in verdicts["found"]
    assert verdicts["found"].count("found") >= 0.97 * len(verdicts["found"])
