"""The progress of work on a batch's places."""

import time

from malariafit.base.terminal import tell, time_left


class Tally:
    """Says how far a round of tasks has got, and what comes `then`."""

    def __init__(self, count: int, then: str = "") -> None:
        self.then = then
        self.count, self.done, self.kept, self.started = count, 0, 0, time.monotonic()

    def note(self, place: str, status: str, kept: bool = False) -> None:
        self.done, self.kept = self.done + 1, self.kept + kept
        seconds_each = (time.monotonic() - self.started) / max(self.done - self.kept, 1)
        remark = " (kept)" if kept else time_left(seconds_each * (self.count - self.done), self.then)
        tell(f"[{self.done}/{self.count}] {place}: {status}{remark}")
