"""The loop of every rank but the master."""

import time

from zwmpi._identity import Identity
from zwmpi._run.computer import Computer
from zwmpi._run.messages import Batch, Exit, Stop, Stopped, StopRequest
from zwmpi._run.signals import StopSignals
from zwmpi._run.transport import Transport

MASTER = 0
LONGEST_NAP = 0.05


def nap_length(waited: float, longest: float = LONGEST_NAP) -> float:
    """How long to sleep between polls: a twentieth of the wait so far, which bounds the loss."""
    return min(max(waited / 20, 1e-4), longest)


def serve(transport: Transport, signals: StopSignals) -> None:
    computer: Computer | None = None
    stop_requested = owes_stopped = False
    last_event = time.monotonic()
    while True:
        if signals.received and not stop_requested:
            transport.send(MASTER, StopRequest(signals.received))
            stop_requested = True
        if computer and computer.busy and (report := computer.wait(LONGEST_NAP)):
            transport.send(MASTER, report)
            last_event = time.monotonic()
        busy = computer is not None and computer.busy
        if owes_stopped and not busy:
            transport.send(MASTER, Stopped())
            owes_stopped = False
        match transport.receive():
            case _, Identity() as identity:
                computer = Computer(identity)
            case _, Batch() as batch if computer:
                computer.start(batch)
            case _, Stop():
                # The master has stopped listening for requests.
                stop_requested = owes_stopped = True
                if computer:
                    computer.interrupt()
            case _, Exit():
                return
            case None if not busy:
                time.sleep(nap_length(time.monotonic() - last_event))
