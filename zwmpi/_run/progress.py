"""Progress as whole lines, which read well in a terminal and in a batch log alike.

Under a launcher there is no telling the two apart, so no line is ever redrawn.
"""

from zwmpi._console import duration, say, share
from zwmpi._run.scheduler import Scheduler

_SHORTEST_GAP, _LONGEST_GAP = 2.0, 300.0


class Progress:
    """Prints often at first and less as the run goes on, so that a day's log stays short."""

    def __init__(self, scheduler: Scheduler, total: int, now: float) -> None:
        self._scheduler, self._total, self._began = scheduler, total, now
        self._unfinished_at_first = scheduler.unfinished_count
        self._due = now + _SHORTEST_GAP

    def poll(self, now: float) -> None:
        if now < self._due:
            return
        elapsed, left = now - self._began, self._scheduler.seconds_left()
        self._due = now + min(max(elapsed / 5, _SHORTEST_GAP), _LONGEST_GAP)
        done = self._total - self._scheduler.unfinished_count
        rate = (self._unfinished_at_first - self._scheduler.unfinished_count) / elapsed
        total = f"{self._total:,}"
        say(
            f"{duration(elapsed):>11}  {share(done, self._total):>6}"
            f"  {done:>{len(total)},} of {total} samples"
            f"  {rate:{',.0f' if rate >= 100 else '.3g'}}/s"
            f"  {'time left not known yet' if left is None else f'{duration(max(left, 1))} left'}"
        )
