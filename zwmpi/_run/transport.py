"""Messages between ranks. This is the only module that imports mpi4py, and only on `connect`.

Nothing here blocks: MPI's blocking calls spin, hold off signal handlers, and would let one stalled
worker freeze the master in the middle of a message.
"""

import os
import threading
import warnings
from collections import deque
from typing import Any, Protocol

from zwmpi._run.launcher import Launcher, find_launcher

_FINALIZE_SECONDS = 60.0


class LaunchError(Exception):
    """The launcher's processes cannot form one job."""


class Transport(Protocol):
    rank: int
    size: int
    library: str

    def send(self, rank: int, message: object) -> None: ...

    def receive(self) -> tuple[int, object] | None:
        """A sender and its next message, if one has arrived."""

    def close(self, status: int, *, abort: bool) -> None:
        """Leave MPI, or with `abort` end every rank with this exit status."""


class Alone:
    """One process, without MPI."""

    rank = 0
    size = 1
    library = "no MPI"

    def send(self, rank: int, message: object) -> None:
        raise ValueError(f"there is no rank {rank}")

    def receive(self) -> None:
        return None

    def close(self, status: int, *, abort: bool) -> None:
        pass


class MpiTransport:
    def __init__(self) -> None:
        MPI = _load_mpi()
        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
        self._finalize = MPI.Finalize
        self._world = MPI.COMM_WORLD
        self._status = MPI.Status()
        self._leaving: list[Any] = []
        # A queue for each sender, so that a short message cannot overtake a long one.
        self._arriving: dict[int, deque[Any]] = {}
        self.rank = self._world.rank
        self.size = self._world.size
        self.library = _library_name()

    def send(self, rank: int, message: object) -> None:
        request = self._world.isend(message, rank)
        if not request.Test():
            self._leaving.append(request)

    def receive(self) -> tuple[int, object] | None:
        # One probe may only fetch a waiting message, which the next one then sees.
        probe = self._world.improbe
        if match := probe(status=self._status) or probe(status=self._status):
            self._arriving.setdefault(self._status.source, deque()).append(match.irecv())
        for sender, requests in self._arriving.items():
            complete, message = requests[0].test()
            if complete:
                requests.popleft()
                if not requests:
                    del self._arriving[sender]
                return sender, message
        self._leaving = [request for request in self._leaving if not request.Test()]
        return None

    def close(self, status: int, *, abort: bool) -> None:
        if abort and self.size > 1:
            self._world.Abort(status)
        if self.rank == 0:
            # A worker that stalls now must not hold the allocation until its time limit.
            watchdog = threading.Timer(_FINALIZE_SECONDS, os._exit, [status])
            watchdog.daemon = True
            watchdog.start()
        for request in self._leaving:
            request.Wait()
        self._finalize()


def connect() -> Transport:
    """Start MPI, and make sure that it sees the processes that the launcher started."""
    launcher = find_launcher()
    if launcher.processes == 1:
        # One process needs no MPI, and a site's MPI may refuse to start without its own launcher.
        return Alone()
    try:
        build = _load_mpi().Get_library_version().lower()
    except (ImportError, RuntimeError) as error:
        if launcher.processes is None:
            return Alone()
        raise LaunchError(
            f"{launcher.processes} processes were launched, but mpi4py cannot load an MPI library;"
            f" load your site's MPI module or install zwmpi[mpich] ({str(error).splitlines()[0]})"
        ) from None
    if not _would_abort(launcher, build):
        transport = MpiTransport()
        if transport.size > 1 or launcher.processes is None:
            return transport
        transport.close(0, abort=False)
    remedy = "Use that library's mpirun"
    if launcher.program == "srun":
        plugin = "pmix" if build.startswith("open mpi") else "pmi2"
        remedy = f"Give srun the option --mpi={plugin}, use that library's mpirun"
    raise LaunchError(
        "the launcher does not match the MPI library: it set"
        f" {launcher.variable}={launcher.processes}, but {_library_name()} cannot join its"
        f" processes, so each would be a master. {remedy}, or point mpi4py at the launcher's"
        " library"
    )


def _would_abort(launcher: Launcher, build: str) -> bool:
    """The mismatches that end inside MPI_Init, where we could no longer explain them."""
    if build.startswith("open mpi"):
        has_plugin = any(name.startswith(("PMIX_", "PMI_")) for name in os.environ)
        return launcher.program == "srun" and not has_plugin
    speaks_pmix = launcher.variable.startswith("OMPI") or (
        launcher.program == "srun" and "PMIX_RANK" in os.environ
    )
    return speaks_pmix and build.startswith("mpich") and "pmix" not in build


def _load_mpi() -> Any:
    """mpi4py's MPI module, without starting MPI."""
    import mpi4py

    mpi4py.rc.initialize = False
    # `connect` says this once, where mpi4py would say it on every rank.
    warnings.filterwarnings("ignore", "suspicious MPI execution environment")
    from mpi4py import MPI

    return MPI


def _library_name() -> str:
    name, version = _load_mpi().get_vendor()
    return f"{name} {'.'.join(map(str, version))}"
