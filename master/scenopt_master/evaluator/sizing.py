"""How many runs go into a workload."""

from __future__ import annotations

import math

MOST_RUNS = 2000
MOST_BYTES = 8 * 2**20
SHORTEST_SECONDS = 0.02
"""Splitting work finer than this costs more in the queue than an idle worker does."""
_MEMORY = 0.6


class Pace:
    """A project's recent time for one run, as workers measure it."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._runs = 0.0

    def observe(self, runs: int, seconds: float) -> None:
        """Count a finished workload, and let earlier ones fade."""
        if runs:
            self._seconds = _MEMORY * self._seconds + seconds
            self._runs = _MEMORY * self._runs + runs

    @property
    def seconds(self) -> float:
        """The time for one run, or 0 before any has finished."""
        return max(self._seconds / self._runs, 1e-7) if self._runs else 0.0

    def workloads(self, runs: int, target_seconds: float) -> int:
        """How many full workloads so many runs make, which is how many slots they can keep busy."""
        return math.ceil(runs * min(1.0, (self.seconds or math.inf) / target_seconds))

    def size(self, unfinished: int, slots: int, target_seconds: float) -> int:
        """Runs enough to last the target, or fewer where that would leave a slot without work."""
        if not self._runs:
            return 1
        shared_out = max(math.ceil(unfinished / (2 * slots)), SHORTEST_SECONDS / self.seconds)
        # A few quick runs say little about the rest, so sizes grow with the evidence.
        trusted = 8 * self._runs
        return max(1, round(min(target_seconds / self.seconds, shared_out, trusted, MOST_RUNS)))
