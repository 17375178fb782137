"""A sample as TOML text that explains itself. docs/model.md has a checker for it."""

import numpy as np
from numpy.typing import NDArray

from zwmpi._show.sample import Sample

_STEPS_PER_LINE = 80

_BONDS_NOTE = """
# Sites are (row, column), counted from 0. Each line below is a row, as a hexadecimal number whose
# bit c (worth 2^c) is 1 where the bond of column c is -1, and 0 where it is +1.
# horizontal joins (r, c) to (r, (c + 1) % L), and vertical joins (r, c) to (r + 1, c)."""


def as_text(sample: Sample) -> str:
    lattice, identity = sample.lattice, sample.identity
    lines = [
        f"# {sample.label()}: {sample.outcome()}",
        f"# {identity.describe()}",
        f"L = {lattice.L}",
        f'boundary = "{identity.boundary}"',
        f'criterion = "{identity.criterion}"',
    ]
    if sample.window:
        lines.append(f"window_columns = [{sample.window[0]}, {sample.window[-1]}]  # in row L // 2")
    if sample.path is not None:
        lines += [
            "\n# The trail starts at (0, start) and steps Down (row + 1), Up, Right or Left.",
            f"weight = {sample.weight}",
            f"start = {sample.path[0, 1]}",
            _block("steps", _steps(sample.path, lattice.L)),
        ]
    lines += [
        _BONDS_NOTE,
        _block("horizontal", _hexadecimal(lattice.horizontal)),
        _block("vertical", _hexadecimal(lattice.vertical)),
    ]
    return "\n".join(lines) + "\n"


def _block(name: str, lines: list[str]) -> str:
    return "\n".join([f'{name} = """', *lines, '"""'])


def _steps(path: NDArray[np.int64], size: int) -> list[str]:
    letters = {(1, 0): "D", (size - 1, 0): "U", (0, 1): "R", (0, size - 1): "L"}
    steps = "".join(letters[down, right] for down, right in (np.diff(path, axis=0) % size).tolist())
    return [steps[at : at + _STEPS_PER_LINE] for at in range(0, len(steps), _STEPS_PER_LINE)]


def _hexadecimal(bonds: NDArray[np.int8]) -> list[str]:
    return [row[::-1].tobytes().hex() for row in np.packbits(bonds < 0, axis=1, bitorder="little")]
