"""Run or resume a job: `mpirun -n N python -m zwmpi.run JOB`, or the same without mpirun."""

import sys
import time
import traceback
from collections.abc import Sequence

from zwmpi import _console
from zwmpi._run.signals import StopSignals
from zwmpi._run.transport import LaunchError, connect
from zwmpi._run.worker import serve

__all__: list[str] = []


def _main(argv: Sequence[str]) -> int:
    started = time.monotonic()
    signals = StopSignals()
    signals.install()
    try:
        transport = connect()
    except LaunchError as error:
        if error.first_process:
            _console.complain(error)
        else:
            # A launcher may kill every process once one fails, so let the first one speak.
            time.sleep(2)
        return _console.REFUSED
    # Some MPI libraries put in handlers of their own.
    signals.install()
    status, everyone_answered = _console.FINISHED, True
    try:
        if transport.rank == 0:
            # Only the master needs NetCDF, and hundreds of imports would slow a cluster's start.
            from zwmpi._run.command import command

            status, everyone_answered = command(argv, transport, signals, started)
        else:
            serve(transport, signals)
    except Exception:
        _console.complain(f"rank {transport.rank} failed:\n{traceback.format_exc()}")
        status, everyone_answered = _console.FAILED, False
    transport.close(status, abort=not everyone_answered)
    return status


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1:]))
