"""Ways to write data and run the commands, shared by the tests of the analysis."""

import json
from dataclasses import replace

import numpy as np
import pytest

from analysis import fss
from benchmarks import _public_data
from benchmarks._planted import GRID, IDENTITY, SIZES, mesh
from zwmpi._results import Results, write_results

needs_public_data = pytest.mark.skipif(
    not _public_data.FOLDER.is_dir(), reason=_public_data.MISSING
)
METHODS = ("houdayer", "harada")


def gaussian(truth, error, seed=0, *, sizes=SIZES, grid=GRID):
    size, p = mesh(sizes, grid)
    y = truth(size, p) + np.random.default_rng(seed).normal(0, 1, len(p)) * error
    return size, p, y, np.broadcast_to(error, p.shape)


def save(path, points, **identity):
    write_results(path, Results(replace(IDENTITY, **identity), points))
    return path


def save_text(path, columns):
    np.savetxt(path, np.column_stack(columns), fmt="%.10g")
    return path


def run_json(capsys, *arguments, status=0):
    assert fss._main(["--json", "--no-plots", *map(str, arguments)]) == status
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def agrees(estimate, truth, sigmas=3.5):
    """Whether an Estimate, or its JSON form, is within so many of its errors of the truth."""
    fields = estimate if isinstance(estimate, dict) else vars(estimate)
    return abs(fields["value"] - truth) < sigmas * fields["error"]
