"""The bytes of a table, from a file, a compressed file or standard input; and a folder's files."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis._core.errors import DataError
from analysis._read.filenames import plain_name, size_in_name
from analysis._read.table import MOST_BYTES, too_large

STDIN = Path("-")
NETCDF_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_UNPACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DATA_SUFFIXES = ("", ".nc", ".csv", ".tsv", ".dat", ".data", ".txt", ".out", ".xlsx")
# Hidden files, a spreadsheet's lock files, and prose.
_NOT_DATA = re.compile(r"\.|~\$|readme|licen[sc]e|copying|makefile", re.IGNORECASE)


def read_bytes(path: Path) -> bytes:
    """At most MOST_BYTES are ever read or unpacked."""
    try:
        data = _read_start(path)
    except OSError as error:
        raise DataError(f"cannot read it: {error.strerror}") from None
    for signature, unpack in _UNPACKERS.items():
        if data.startswith(signature) and len(data) <= MOST_BYTES:
            try:
                data = unpack(io.BytesIO(data)).read(MOST_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise DataError("the compressed file is damaged or cut short") from None
    if data.startswith(NETCDF_SIGNATURES):
        raise DataError("a results file cannot be piped or compressed; give its own name")
    if len(data) > MOST_BYTES:
        raise too_large(f"{MOST_BYTES // 10**6} MB")
    return data


def _read_start(path: Path) -> bytes:
    if path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("nothing is piped to standard input; pipe a table in, or name a file")
        return sys.stdin.buffer.read(MOST_BYTES + 1)
    if path.exists() and not path.is_file() and not path.is_fifo():
        raise DataError("it is not a regular file")
    with path.open("rb") as file:
        return file.read(MOST_BYTES + 1)


def is_results(path: Path) -> bool:
    if path.suffix.lower() == ".nc":
        return True
    try:
        # Peeking into a pipe would use up its first bytes.
        if path == STDIN or not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in NETCDF_SIGNATURES
    except OSError:
        return False


def files_in(folder: Path) -> list[Path]:
    """Its tables and results files, and those of subfolders that are named for a size."""
    try:
        entries = sorted(folder.iterdir())
        for each in [each for each in entries if each.is_dir() and size_in_name(each / "table")]:
            entries += sorted(each.iterdir())
    except OSError as error:
        raise DataError(f"cannot read it: {error.strerror}") from None
    return [path for path in entries if path.is_file() and _may_be_data(path)]


def _may_be_data(path: Path) -> bool:
    suffix = plain_name(path).suffix.lower()
    # In m_L16_T2.25 the digits after the point are no suffix.
    return (suffix in _DATA_SUFFIXES or suffix[1].isdigit()) and not _NOT_DATA.match(path.name)


def is_folder(path: Path) -> bool:
    try:
        return path != STDIN and path.is_dir()
    except OSError:
        return False
