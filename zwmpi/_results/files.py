"""Reading a results file, and replacing one so that no kill or full disk can damage it."""

import errno
import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from zwmpi._fields import bytes_per_sample
from zwmpi._results import layout
from zwmpi._results.contents import Contents, ResultsError
from zwmpi._results.lock import LockedError, locked
from zwmpi._results.seal import seal, seal_is_broken


class _DamagedError(ResultsError):
    pass


def read_contents(path: str | os.PathLike[str]) -> Contents:
    """The verified contents of a results file, which a run may be replacing meanwhile."""
    path = Path(path)
    try:
        return _read(path)
    except _DamagedError as error:
        raise ResultsError(f"{error}. {_offer_previous(path)}") from None


def read_if_present(path: Path) -> Contents | None:
    # Unlike Path.exists, this never raises.
    return read_contents(path) if os.path.exists(path) else None  # noqa: PTH110


def write_contents(path: str | os.PathLike[str], results: Contents) -> None:
    """Create or replace a results file."""
    with Output(Path(path)) as output:
        output.save(results)


class Output:
    """The sole right to replace one results file, held for a `with` block."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # Every name for the file must lead to one lock, and a symbolic link must stay a link.
        self._target = Path(os.path.realpath(path))
        # The lock makes a fixed name safe, and with a fixed name kills cannot pile files up.
        self._temporary = self._target.parent / f".{self._target.name}.tmp"
        self._cleanup = ExitStack()

    def __enter__(self) -> "Output":
        try:
            _check_usable(self._target)
            with suppress(FileExistsError):
                self._target.parent.mkdir(parents=True)
            effective = self._cleanup.enter_context(locked(self._temporary.with_suffix(".lock")))
        except LockedError as holder:
            raise ResultsError(
                f"{self.path} is in use by another run ({holder}); wait for it to end or choose"
                " another --output. If both came from one mpirun, that launcher does not match"
                " the MPI library"
            ) from None
        except OSError as error:
            raise ResultsError(f"cannot write {self.path}: {error.strerror}") from None
        if not effective:
            print(
                f"warning: the file system of {self.path} has no locks, so a second run aimed at"
                " this file would not be refused",
                file=sys.stderr,
            )
        self._discard_temporary()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def save(self, results: Contents) -> None:
        """Replace the file atomically, keeping the one replaced as the previous checkpoint."""
        with self._writing():
            self._write_temporary(results)
            if self._target.exists():
                self._keep_previous()
            self._temporary.replace(self._target)
        # Some file systems cannot sync a folder.
        with suppress(OSError):
            _sync(self._target.parent)

    def rehearse(self, results: Contents) -> None:
        """Raise what `save` would, as far as can be told without writing the samples."""
        with self._writing():
            self._write_temporary(Contents(results.identity, {}))
            free = shutil.disk_usage(self._target.parent).free
            if free < bytes_per_sample(results.fields) * results.sample_count():
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        replacing = self._target.exists()
        if replacing and not os.access(self._target, os.W_OK):
            raise ResultsError(f"cannot write {self.path}: it is read-only")
        try:
            yield
        except (OSError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            kept = "; the file as last saved is intact" if replacing else ""
            raise ResultsError(f"cannot write {self.path}: {cause}{kept}") from None
        finally:
            self._discard_temporary()

    def _write_temporary(self, results: Contents) -> None:
        try:
            layout.write(self._temporary, results)
        except (OSError, RuntimeError):
            # NetCDF hides the cause, such as a full disk or a quota. A plain write names it.
            with self._temporary.open("ab") as file:
                file.write(bytes(1 << 20))
            raise
        seal(self._temporary)
        _sync(self._temporary)

    def _keep_previous(self) -> None:
        with suppress(OSError):
            shutil.copymode(self._target, self._temporary)
        previous = _previous(self._target)
        previous.unlink(missing_ok=True)
        try:
            previous.hardlink_to(self._target)
        except OSError:
            shutil.copy(self._target, previous)

    def _discard_temporary(self) -> None:
        with suppress(OSError):
            self._temporary.unlink()


def _read(path: Path) -> Contents:
    try:
        _check_usable(path)
        if seal_is_broken(path):
            raise _DamagedError(f"{path} is damaged (its checksum does not match)")
    except OSError as error:
        raise ResultsError(f"cannot read {path}: {error.strerror}") from None
    try:
        return layout.read(path)
    except layout.ForeignFileError as error:
        raise ResultsError(f"{path} {error}") from None
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise _DamagedError(f"{path} is damaged or is not a results file ({cause})") from None


def _check_usable(path: Path) -> None:
    if "\\" in str(path.absolute()):
        raise OSError(errno.EINVAL, "NetCDF cannot open a path with a backslash in it")
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file")


def _previous(path: Path) -> Path:
    return path.with_name(f"{path.name}.previous")


def _offer_previous(path: Path) -> str:
    target = path.resolve() if path.is_symlink() else path
    previous = _previous(target)
    try:
        count = _read(previous).sample_count()
    except ResultsError:
        return "It was left as it is, and there is no good previous checkpoint beside it"
    return (
        f"It was left as it is. The previous checkpoint is good and holds {count:,} samples;"
        f" to go back to it:\n  {shlex.join(['cp', '--', str(previous), str(target)])}"
    )


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
