"""Signals that ask a run to save and stop."""

import signal


class StopSignals:
    """Records a signal, for the polling loops to act on at a safe moment."""

    def __init__(self) -> None:
        self.received: str | None = None

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
            signal.signal(number, self._record)

    def _record(self, number: int, _frame: object) -> None:
        self.received = self.received or signal.Signals(number).name
