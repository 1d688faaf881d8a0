"""Runs in flight: asking for more while earlier ones are still out, so that no slot waits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Awaitable, Coroutine, Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from scenopt_master.bench import Bench, Runs, by_scenario, in_order
from scenopt_master.lab import Arrivals, Outcome

T = TypeVar("T")


@dataclass(slots=True)
class Landed(Generic[T]):
    """Some or all of the runs of one launch."""

    tag: T
    at: list[int] = field(default_factory=list)
    """Their positions in the launch, rising."""
    outcomes: list[Outcome] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class _Launch(Generic[T]):
    number: int
    tag: T
    runs: Runs


@dataclass(slots=True, eq=False)
class _Parcel(Generic[T]):
    """Runs of a launch that land together."""

    launch: _Launch[T]
    at: range
    missing: int

    @property
    def runs(self) -> Runs:
        part = slice(self.at.start, self.at.stop)
        scenarios, candidates, replications = self.launch.runs
        return scenarios[part], candidates[part], replications[part]


class Flight(ABC, Generic[T]):
    """The runs that one task has out. What lands, and when, is the same in every execution.

    Runs that the task needs at once may go through the bench meanwhile. End with `land(0)`.
    """

    def __init__(self, bench: Bench) -> None:
        self.out = 0
        """The runs that were launched and have not landed. If asynchronous: have not arrived."""
        self._bench, self._launches = bench, 0

    @property
    def slots(self) -> int | None:
        """If asynchronous, how many of the project's runs can be made at a time. See `land`."""
        return None

    def launch(self, tag: T, runs: Runs, together: int | None = None) -> None:
        """Count runs and send them off now. Each `together` in turn land as one; by default all."""
        self._bench.count(runs)
        size, launch = len(runs[0]), _Launch(self._launches, tag, runs)
        self._launches, self.out = self._launches + 1, self.out + size
        step = together or max(size, 1)
        spans = (range(first, min(first + step, size)) for first in range(0, size, step))
        self._send(runs, [_Parcel(launch, span, len(span)) for span in spans])

    async def land(self, lag: int) -> list[Landed[T]]:
        """Wait until at most `lag` runs are out, and give what has landed, in order of launch.

        If asynchronous, it also returns when `slots` has grown, unless the lag is 0.
        """
        landed: dict[int, Landed[T]] = {}
        parcels = await self._take(lag)
        for parcel, outcomes in sorted(parcels, key=lambda p: (p[0].launch.number, p[0].at.start)):
            entry = landed.setdefault(parcel.launch.number, Landed(parcel.launch.tag))
            entry.at += parcel.at
            entry.outcomes += outcomes
        return list(landed.values())

    @abstractmethod
    def _send(self, runs: Runs, parcels: list[_Parcel[T]]) -> None: ...

    @abstractmethod
    async def _take(self, lag: int) -> list[tuple[_Parcel[T], list[Outcome]]]: ...


def open_flight(bench: Bench, name: str, *, asynchronous: bool) -> Flight[Any]:
    """A flight for one task. No other task of the study may use the same name."""
    return _Arriving(bench, bench.lab.arrivals(name)) if asynchronous else _InOrder(bench)


class _InOrder(Flight[T]):
    """Runs land in the order of their launch, so the answer does not depend on the workers."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._waiting: deque[tuple[_Parcel[T], list[tuple[Sequence[int], _Started]]]] = deque()

    def _send(self, runs: Runs, parcels: list[_Parcel[T]]) -> None:
        for parcel in parcels:
            shares = by_scenario(parcel.runs)
            self._waiting.append(
                (parcel, [(at, _Started(self._bench.lab.run(*asked))) for at, asked in shares])
            )

    async def _take(self, lag: int) -> list[tuple[_Parcel[T], list[Outcome]]]:
        taken = []
        while self.out > lag:
            parcel, requests = self._waiting.popleft()
            answers = [await request for _, request in requests]
            taken.append((parcel, in_order([at for at, _ in requests], answers)))
            self.out -= len(parcel.at)
        return taken


class _Arriving(Flight[T]):
    """Runs land in the lab's recorded order of arrival, so a slow one holds up no other."""

    def __init__(self, bench: Bench, arrivals: Arrivals) -> None:
        super().__init__(bench)
        self._arrivals = arrivals
        self._parcels: dict[int, _Parcel[T]] = {}
        self._tickets = 0

    @property
    def slots(self) -> int:
        return self._arrivals.slots

    def _send(self, runs: Runs, parcels: list[_Parcel[T]]) -> None:
        first, self._tickets = self._tickets, self._tickets + len(runs[0])
        self._parcels |= {first + at: parcel for parcel in parcels for at in parcel.at}
        for at, asked in by_scenario(runs):
            self._arrivals.expect(*asked, [first + each for each in at])

    async def _take(self, lag: int) -> list[tuple[_Parcel[T], list[Outcome]]]:
        slots, whole = self.slots, []
        while self.out > lag and not (lag and self.slots > slots):
            if (ticket := await self._arrivals.next()) is not None:
                parcel = self._parcels.pop(ticket)
                parcel.missing, self.out = parcel.missing - 1, self.out - 1
                whole += [parcel] * (not parcel.missing)
        if not whole:
            return []
        scenarios, candidates, replications = zip(*(parcel.runs for parcel in whole), strict=True)
        runs = (
            [scenario for part in scenarios for scenario in part],
            [params for part in candidates for params in part],
            [number for part in replications for number in part],
        )
        outcomes = iter(await self._bench.evaluate(runs))
        return [(parcel, [next(outcomes) for _ in parcel.at]) for parcel in whole]


class _Started(Awaitable[list[Outcome]]):
    """A request that has been run as far as its first wait, like Python 3.12's eager tasks.

    An ordinary task would not send its runs until this task, and every other, had done computing.
    """

    def __init__(self, request: Coroutine[Any, Any, list[Outcome]]) -> None:
        self._request = request
        self._outcomes: list[Outcome] | None = None
        try:
            self._awaited = request.send(None)
        except StopIteration as done:
            self._outcomes = done.value

    def __await__(self) -> Generator[Any, None, list[Outcome]]:
        if self._outcomes is not None:
            return self._outcomes
        if not (self._awaited and self._awaited.done()):
            yield self._awaited
        return (yield from self._request.__await__())
