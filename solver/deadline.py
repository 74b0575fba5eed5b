"""A time limit shared by the steps of one search."""

import math
import time

from arbwatch.solver.errors import OutOfTime


class Deadline:
    """Starts when it is made. Without `seconds` it never passes."""

    def __init__(self, seconds: float | None = None) -> None:
        self._start = time.monotonic()
        self._seconds = math.inf if seconds is None else seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return self._seconds - self.elapsed

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, which leaves the rest of the time for what follows."""
        return Deadline(self.left * fraction)

    def check(self) -> None:
        if self.left <= 0:
            raise OutOfTime("time ran out")
