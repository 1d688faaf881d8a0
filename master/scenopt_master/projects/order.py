"""The order in which an asynchronous study learns of things, which a restart has to repeat.

The store numbers runs as it commits them, so their order is on record at no cost. A change of the
project's slots is stored with the number of the last run before it. Whatever is not on record yet
will come after all that is, so a study that takes events in this order takes the same ones again.
"""

from __future__ import annotations

import asyncio
import heapq
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from scenopt.spec import Params
from scenopt_master.lab import Arrivals, Scenario

OnRun = Callable[[int, int], None]
"""Takes a stored run's position in its request, and its number."""


class SlotChange(NamedTuple):
    """After this run, the project had so many slots."""

    after_run: int
    slots: int


class RecordedArrivals(Arrivals):
    """One task's view of the record, from the change at `position` on.

    `changes` grows on the task's own thread, and `nudge` is then called. `request` sends runs off
    and reports each from any thread, in order of their numbers and before a later change is noted.
    """

    def __init__(
        self,
        changes: Sequence[SlotChange],
        position: int,
        request: Callable[[Scenario, Sequence[Params], Sequence[int], OnRun], object],
        call: Callable[[Callable[[], None]], None],
    ) -> None:
        self._changes, self._position = changes, position
        self._request, self._call = request, call
        self._reported: deque[tuple[int, int]] = deque()
        self._stored: list[tuple[int, int]] = []
        """A heap of the numbers and tickets of runs that the task has yet to learn of."""
        self._news = asyncio.Event()
        self._waiting = False

    @property
    def slots(self) -> int:
        return self._changes[self._position].slots

    def expect(
        self,
        scenario: Scenario,
        candidates: Sequence[Params],
        replications: Sequence[int],
        tickets: Sequence[int],
    ) -> None:
        def on_run(at: int, number: int) -> None:
            self._reported.append((number, tickets[at]))
            self.nudge()

        self._request(scenario, candidates, replications, on_run)

    def nudge(self) -> None:
        """Say, from any thread, that there is something new on record."""
        if self._waiting:
            self._waiting = False
            self._call(self._news.set)

    async def next(self) -> int | None:
        while True:
            self._news.clear()
            self._waiting = True
            changes = self._changes[self._position + 1 : self._position + 2]
            while self._reported:
                heapq.heappush(self._stored, self._reported.popleft())
            if changes or self._stored:
                break
            await self._news.wait()
        self._waiting = False
        if changes and not (self._stored and self._stored[0][0] <= changes[0].after_run):
            self._position += 1
            return None
        return heapq.heappop(self._stored)[1]
