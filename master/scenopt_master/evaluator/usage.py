"""How long a project's runs take, and how many slots it keeps busy."""

from __future__ import annotations

import math
from collections import deque

from scenopt_master.store.timings import Timing

REMEMBERED_REPORTS = 200
_SHORTEST_WINDOW = 10.0
_RESIZED = 1.25
"""When a project's seats change by this factor, how it filled the old ones says little."""


class Usage:
    """Written under the evaluator's lock or by the clock's thread, and read from anywhere."""

    def __init__(self) -> None:
        self.longest = 0.0
        """The seconds of the slowest run that has ended."""
        self.watched = 0.0
        """The seconds for which the averages below have been taken."""
        self.running = 0.0
        """Its runs in progress, on average."""
        self.idle = 0.0
        """The cluster's slots that no project used, on average."""
        self.thinking = 0.0
        """The share of the time in which it had no run out, because its study was computing."""
        self._recent: deque[tuple[int, float]] = deque(maxlen=REMEMBERED_REPORTS)
        self._seats = 0

    def observe(self, timing: Timing) -> None:
        """Count runs that have been stored."""
        self._recent.append((timing.runs, timing.seconds))
        self.longest = max(self.longest, *(timing.each or [timing.seconds / timing.runs]))

    @property
    def mean(self) -> float | None:
        """The seconds of one run, lately."""
        recent = self._recent.copy()
        return sum(s for _, s in recent) / sum(n for n, _ in recent) if recent else None

    @property
    def tail(self) -> float:
        """How many times longer than the median run the slowest tenth take."""
        times = sorted(seconds / runs for runs, seconds in self._recent.copy())
        median = times[len(times) // 2] if len(times) >= 10 else 0
        return times[len(times) * 9 // 10] / median if median else 1.0

    def sample(
        self, seconds: float, seats: int, running: float, idle: float, *, thinking: bool
    ) -> None:
        """Take in how things have stood for the last so many seconds."""
        if not self._seats / _RESIZED <= seats <= self._seats * _RESIZED:
            self._seats, self.watched = seats, 0.0
        self.watched += seconds
        # Long enough to hold a few rounds of a search, each of which fills and drains the slots.
        window = max(_SHORTEST_WINDOW, 3 * self.longest)
        weight = math.expm1(-seconds / window) / math.expm1(-self.watched / window)
        self.running += weight * (running - self.running)
        self.idle += weight * (idle - self.idle)
        self.thinking += weight * (thinking - self.thinking)
