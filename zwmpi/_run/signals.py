"""Signals that ask a run to save and stop."""

import signal

_NUMBERS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class StopSignals:
    """Records a signal, for the polling loops to act on at a safe moment."""

    def __init__(self) -> None:
        self.received: str | None = None

    def install(self) -> None:
        for number in _NUMBERS:
            signal.signal(number, self._record)

    def ignore(self) -> None:
        """For the way out, where Python drops its handlers.

        Once the master has exited with 75, srun sends SIGTERM to the ranks that are still leaving,
        and would report a death by that signal in place of the master's status.
        """
        for number in _NUMBERS:
            signal.signal(number, signal.SIG_IGN)

    def _record(self, number: int, _frame: object) -> None:
        self.received = self.received or signal.Signals(number).name
