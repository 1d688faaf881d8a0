"""A cluster on a simulated clock, on which a search of minutes takes only its computing time."""

from __future__ import annotations

import asyncio
import heapq
import selectors
import time
from collections.abc import Callable, Sequence
from typing import Any

import orjson

from benchmarks.direct import DirectLab
from scenopt.results import Findings
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Arrivals, Failure, Outcome, Scenario
from scenopt_master.study import study

_HANDLING_SECONDS = 0.01
"""What a slot loses between two runs."""


class _Skipping(selectors.DefaultSelector):
    """Counts the time that it is asked to wait, in place of waiting."""

    skipped = 0.0

    def select(self, timeout: float | None = None) -> list[Any]:
        if timeout is None:
            raise RuntimeError("the study waits for something that will never come")
        self.skipped += timeout
        return []


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, computing: Callable[[], float]) -> None:
        self._skipping, self._computing, self._began = _Skipping(), computing, computing()
        super().__init__(self._skipping)

    def time(self) -> float:
        return self._computing() - self._began + self._skipping.skipped


class ClockLab(DirectLab):
    """Slots take runs first come, first served. A run lasts as long as its result `seconds` says.

    The study's own computing counts by the clock `computing`. With a constant one, it repeats.
    """

    def __init__(
        self,
        spec: ProjectSpec,
        simulate: Callable[[Any], Any],
        slots: int,
        computing: Callable[[], float] = time.thread_time,
    ) -> None:
        super().__init__(spec, simulate)
        self.slots, self.seconds = slots, 0.0
        self._computing = computing
        self._free = [0.0] * slots
        self.ends: dict[tuple[int, bytes, int], float] = {}

    @property
    def busy(self) -> float:
        """The share of the slots' time that went to runs that ended before the project did."""
        made = [self.known[key] for key, end in self.ends.items() if end <= self.seconds]
        return float(sum(map(_seconds_of, made)) / self.slots / self.seconds)

    def study(self) -> Findings:
        """Run the whole project."""
        with asyncio.Runner(loop_factory=lambda: _Loop(self._computing)) as runner:
            findings = runner.run(study(self.spec, self))
            self.seconds = runner.get_loop().time()
        return findings

    def schedule(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[tuple[float, Outcome]]:
        """Queue the runs that are new. Gives when each run ends, and its outcome."""
        now, scheduled = asyncio.get_running_loop().time(), []
        outcomes = self.make(scenario, candidates, replications)
        for params, number, outcome in zip(candidates, replications, outcomes, strict=True):
            if (key := (scenario.id, orjson.dumps(params), int(number))) not in self.ends:
                self.ends[key] = max(self._free[0], now) + _seconds_of(outcome) + _HANDLING_SECONDS
                heapq.heapreplace(self._free, self.ends[key])
            scheduled.append((self.ends[key], outcome))
        return scheduled

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        scheduled = self.schedule(scenario, candidates, replications)
        await _until(max((end for end, _ in scheduled), default=0.0))
        return [outcome for _, outcome in scheduled]

    def arrivals(self, name: str) -> Arrivals:
        return _ByClock(self)


class _ByClock(Arrivals):
    def __init__(self, lab: ClockLab) -> None:
        self._lab = lab
        self._due: list[tuple[float, int]] = []

    @property
    def slots(self) -> int:
        return self._lab.slots

    def expect(
        self,
        scenario: Scenario,
        candidates: Sequence[Params],
        replications: Sequence[int],
        tickets: Sequence[int],
    ) -> None:
        scheduled = self._lab.schedule(scenario, candidates, replications)
        for (end, _), ticket in zip(scheduled, tickets, strict=True):
            heapq.heappush(self._due, (end, ticket))

    async def next(self) -> int:
        end, ticket = heapq.heappop(self._due)
        await _until(end)
        return ticket


def _seconds_of(outcome: Outcome) -> float:
    return 0.0 if isinstance(outcome, Failure) else float(outcome["seconds"])


async def _until(moment: float) -> None:
    loop = asyncio.get_running_loop()
    if moment > loop.time():
        reached = loop.create_future()
        timer = loop.call_at(moment, reached.set_result, None)
        try:
            await reached
        finally:
            timer.cancel()
