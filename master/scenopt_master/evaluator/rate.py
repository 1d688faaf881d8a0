"""Runs per second, lately."""

from __future__ import annotations

import time
from collections import deque

_WINDOW = 30


class Rate:
    """Averages over the last thirty seconds in which runs came, so slow runs have a rate too."""

    def __init__(self) -> None:
        self.total = 0
        self._marks: deque[tuple[float, int]] = deque([(time.monotonic(), 0)], maxlen=_WINDOW)

    def add(self, runs: int) -> None:
        """Count runs that have just been stored."""
        self.total += runs
        now = time.monotonic()
        if now - self._marks[-1][0] >= 1:
            self._marks.append((now, self.total))

    @property
    def per_second(self) -> float:
        """The recent rate."""
        since, before = self._marks[0]
        return (self.total - before) / max(time.monotonic() - since, 0.1)
