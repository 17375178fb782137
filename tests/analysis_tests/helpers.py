"""Ways to write data and run the commands, shared by the tests of the analysis."""

import json
from dataclasses import replace

import numpy as np
import pytest

from analysis._commands import fss
from tests.analysis_tests import public_data
from tests.analysis_tests.planted import GRID, IDENTITY, SIZES, mesh
from zwmpi._results import Contents, write_contents

needs_public_data = pytest.mark.skipif(not public_data.FOLDER.is_dir(), reason=public_data.MISSING)
METHODS = ("houdayer", "harada")


def gaussian(truth, error, seed=0, *, sizes=SIZES, grid=GRID):
    size, p = mesh(sizes, grid)
    y = truth(size, p) + np.random.default_rng(seed).normal(0, 1, len(p)) * error
    return size, p, y, np.broadcast_to(error, p.shape)


def save(path, points, **identity):
    write_contents(path, Contents(replace(IDENTITY, **identity), points))
    return path


def save_text(path, columns):
    np.savetxt(path, np.column_stack(columns), fmt="%.10g")
    return path


def run_json(capsys, *arguments, status=0):
    assert fss.main(["--json", "--no-plots", *map(str, arguments)]) == status
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def agrees(estimate, truth, sigmas=3.5):
    """Whether an Estimate, or its JSON form, is within so many of its errors of the truth."""
    fields = estimate if isinstance(estimate, dict) else vars(estimate)
    return abs(fields["value"] - truth) < sigmas * fields["error"]
