"""The time that counts against a time-out."""

import time


class Stopwatch:
    """Counts the seconds in which this process was able to run, if it is read more often than `longest_gap`.

    A longer gap between two readings means that a queue had suspended the process, with its solver, or that
    the machine slept. It counts only as `longest_gap`. Setting the clock has no effect.
    """

    def __init__(self, longest_gap: float = 1.0) -> None:
        self._longest_gap, self._seconds, self._last = longest_gap, 0.0, time.monotonic()

    def read(self) -> float:
        before, self._last = self._last, time.monotonic()
        self._seconds += min(self._last - before, self._longest_gap)
        return self._seconds
