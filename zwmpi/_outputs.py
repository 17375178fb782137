"""The one guard between every command's output options and the files that must survive."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")

FilePath = str | os.PathLike[str]


def check_output(path: FilePath, inputs: Iterable[FilePath] = (), *, results: bool = False) -> Path:
    """Make sure that writing a file would replace neither an input nor a results file.

    Args:
        path: The file to be written, as the user typed it.
        inputs: The files that must survive, under whatever name or link.
        results: Whether the file is itself a results file, whose samples the writer keeps.

    Returns:
        `path` as a `Path`.

    Raises:
        ValueError: If it must not be written, or names a folder. The text says why.

    Example:
        >>> check_output("table.tex", ["table.csv"]).name
        'table.tex'
        >>> check_output("table.csv", ["./table.csv"])
        Traceback (most recent call last):
        ValueError: cannot write table.csv: it is also an input; choose another name
    """
    typed = os.fspath(path)
    target = Path(os.path.realpath(typed))
    if names_folder(typed) or os.path.isdir(target):  # noqa: PTH112, which never raises
        raise ValueError(f"cannot write {typed}: it names a folder; add a file name")
    if any(same_file(target, each) for each in inputs):
        raise ValueError(f"cannot write {typed}: it is also an input; choose another name")
    if not results and _is_results(target):
        raise ValueError(f"cannot write {typed}: that is a results file's name; choose another")
    return Path(typed)


def names_folder(typed: str) -> bool:
    """Whether a name ends as only a folder's can. `Path` would drop that ending."""
    return typed.rpartition(os.sep)[2] in ("", ".", "..")


def same_file(one: FilePath, other: FilePath) -> bool:
    """Whether two names lead to one file, or would once it is written."""
    with suppress(OSError):
        return Path(one).samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _is_results(path: Path) -> bool:
    """By its name, which also protects a damaged or a future one, or by its first bytes."""
    if path.name.lower().endswith((".nc", ".nc.previous")):
        return True
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) in _NETCDF_SIGNATURES
    return False
