"""Starting a command so that it ends without a traceback. This imports nothing slow."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from analysis._core.errors import DataError


def launch(name: str, arguments: Sequence[str] | None = None) -> NoReturn:
    """Run `main` of the module `analysis._commands.NAME`, and exit with its status."""
    # A terminal that lacks Greek letters must not cost the user a finished analysis.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    # Ctrl-C simply ends the process. As an exception it can surface from a compiled library's
    # import as some other error, and the analysis has nothing to save.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda number, frame: os._exit(128 + number))
    try:
        status = import_module(f"analysis._commands.{name}").main(arguments)
        sys.stdout.flush()
    except DataError as error:
        sys.exit(f"error: {error}")
    except ModuleNotFoundError as error:
        sys.exit(f'error: {error}; in zwmpi\'s checkout, run  pip install ".[mpich]"')
    except OSError as error:
        # Python would try the unwritten output again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            sys.exit(f"error: cannot write {error.filename or 'the output'}: {error.strerror}")
        status = 1
    sys.exit(status)
