"""One writer for each results file."""

import errno
import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Open MPI's ranks outlive a killed launcher by a second, and a restart should not trip over them.
_PATIENCE_SECONDS = 2.0
# Linux's internal ENOTSUPP, which Cray's DVS lets out and `errno` does not name.
_ENOTSUPP = 524
_UNSUPPORTED = (
    errno.ENOSYS,
    errno.ENOLCK,
    errno.EOPNOTSUPP,
    errno.ENOTSUP,
    errno.EINVAL,
    _ENOTSUPP,
)


class LockedError(Exception):
    """Another process holds the lock. The text says which."""


@contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Hold a lock on `path`; yields False if the file system has no locks.

    The kernel frees the lock when its holder dies, so a file left by a kill locks nothing.
    """
    descriptor, effective = _acquire(path)
    try:
        # The note is a courtesy to whoever is refused; a full disk is reported by the first save.
        with suppress(OSError):
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
        yield effective
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def is_being_written(path: Path) -> bool:
    """Whether a program holds the lock that HDF5 takes to change a file in place."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _acquire(path: Path) -> tuple[int, bool]:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have unlinked this file just before we locked it.
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor, True
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError as error:
            if error.errno in _UNSUPPORTED:
                return descriptor, False
            os.close(descriptor)
            raise
        holder = os.read(descriptor, 200).decode(errors="replace")
        os.close(descriptor)
        if time.monotonic() > deadline:
            raise LockedError(holder or "an unknown process")
        time.sleep(0.05)
