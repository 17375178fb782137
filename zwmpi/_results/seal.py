"""A CRC of a file's bytes, appended where NetCDF does not look.

Some damage sends the HDF5 library into an endless loop, so it must be caught before the file is
opened. NetCDF tools drop the seal; the checksum inside the file still guards such a copy.
"""

import os
import zlib
from pathlib import Path
from typing import BinaryIO

_MARK = b"\nzwmpi crc32 "
_SEAL_BYTES = len(_MARK) + 8
_CHUNK_BYTES = 1 << 22


def seal(path: Path) -> None:
    with path.open("r+b") as file:
        file.write(_seal_of(file, os.fstat(file.fileno()).st_size))


def seal_holds(path: Path) -> bool | None:
    """Whether the file is as it was written, or None if it has no seal."""
    with path.open("rb") as file:
        body_bytes = file.seek(max(0, os.fstat(file.fileno()).st_size - _SEAL_BYTES))
        ending = file.read()
        return ending == _seal_of(file, body_bytes) if ending.startswith(_MARK) else None


def _seal_of(file: BinaryIO, body_bytes: int) -> bytes:
    file.seek(0)
    crc = 0
    for start in range(0, body_bytes, _CHUNK_BYTES):
        crc = zlib.crc32(file.read(min(_CHUNK_BYTES, body_bytes - start)), crc)
    return _MARK + b"%08x" % crc
