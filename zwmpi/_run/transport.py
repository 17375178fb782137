"""Messages between ranks. This is the only module that imports mpi4py, and only on `connect`.

Nothing here blocks: MPI's blocking calls spin, hold off signal handlers, and would let one stalled
worker freeze the master in the middle of a message.
"""

import os
import threading
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any, Protocol

# For each kind of launcher, innermost first: its variables for the process count and the rank.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# Every launcher sets a variable that starts in one of these ways.
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_", "MV2_COMM_", "SLURM_STEP_", "PALS_", "ALPS_")
_FINALIZE_SECONDS = 60.0


class LaunchError(Exception):
    """The launcher's processes cannot form one job. Only the first of them should say so."""

    def __init__(self, text: str, first_process: bool) -> None:
        super().__init__(text)
        self.first_process = first_process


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
    if not any(name.startswith(_LAUNCHER_PREFIXES) for name in os.environ):
        # One process needs no MPI, and a site's MPI may refuse to start without its launcher.
        return Alone()
    variable, launched, first_process = _launched(os.environ)
    try:
        build = _load_mpi().Get_library_version().lower()
    except (ImportError, RuntimeError) as error:
        if launched == 1:
            return Alone()
        raise LaunchError(
            f"{launched} processes were launched, but mpi4py cannot load an MPI library; load"
            f" your site's MPI module or install zwmpi[mpich] ({str(error).splitlines()[0]})",
            first_process,
        ) from None
    # Under Open MPI's launcher, an MPICH built without PMIx would abort in MPI_Init.
    if not (variable.startswith("OMPI") and build.startswith("mpich") and "pmix" not in build):
        transport = MpiTransport()
        if transport.size > 1 or launched == 1:
            return transport
        transport.close(0, abort=False)
    raise LaunchError(
        f"the launcher does not match the MPI library: it set {variable}={launched}, but"
        f" {_library_name()} cannot join its processes, so each would be a master. Use that"
        " library's mpirun, give srun the right --mpi option, or point mpi4py at the launcher's"
        " library",
        first_process,
    )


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


def _launched(environment: Mapping[str, str]) -> tuple[str, int, bool]:
    """The variable that counts the launcher's processes, the count, and whether we are first."""
    for size, rank in _LAUNCHERS:
        if environment.get(size, "").isdecimal():
            return size, max(1, int(environment[size])), environment.get(rank, "0") == "0"
    return "", 1, True
