"""Running given candidates and counting the cost, for searches, aggregation and validation."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import xor
from typing import overload

import orjson

from scenopt.spec import Params
from scenopt_master.lab import Lab, Outcome, Scenario

Runs = tuple[Sequence[Scenario], Sequence[Params], Sequence[int]]
"""The scenario, the candidate and the replication of each of some runs."""
Asked = tuple[Scenario, Sequence[Params], Sequence[int]]
"""The arguments of `Lab.run`."""

identity = orjson.dumps
"""A candidate's JSON, which is equal for equal candidates."""


class Candidates(Sequence[Params]):
    """Candidates that are held as their `identity`, which is all that most runs ever need."""

    def __init__(self, keys: list[bytes]) -> None:
        self.keys = keys

    def __len__(self) -> int:
        return len(self.keys)

    @overload
    def __getitem__(self, at: int) -> Params: ...
    @overload
    def __getitem__(self, at: slice) -> Candidates: ...
    def __getitem__(self, at: int | slice) -> Params | Candidates:
        return Candidates(self.keys[at]) if isinstance(at, slice) else orjson.loads(self.keys[at])

    def __iter__(self) -> Iterator[Params]:
        return map(orjson.loads, self.keys)


def identities(candidates: Sequence[Params]) -> list[bytes]:
    """The `identity` of each candidate."""
    if isinstance(candidates, Candidates):
        return candidates.keys
    return list(map(identity, candidates))


def distinct(candidates: Iterable[Params]) -> list[Params]:
    """Each candidate once, in order of first appearance."""
    return list({identity(params): params for params in candidates}.values())


def run_keys(candidates: Iterable[bytes], replications: Iterable[int]) -> list[int]:
    """Each run's identity within its scenario.

    Keeping 64 bits and not the parameters makes a million runs cost 100 MB. The chance that any
    two of a million keys agree is 3 in 100 million.
    """
    return list(map(xor, map(hash, candidates), replications))


class Bench:
    """Asks a lab for runs, and counts each once however often it is asked for.

    A count is the same in every execution only while a single task uses it. Each concurrent task
    takes a `branch`.
    """

    def __init__(self, lab: Lab, parent: Bench | None = None) -> None:
        self.lab, self._parent = lab, parent
        self._seen: set[int] = set()

    @property
    def spent(self) -> int:
        """How many different runs have been asked for."""
        return len(self._seen)

    def branch(self) -> Bench:
        """A bench with a count of its own, whose runs also count here."""
        return Bench(self.lab, self)

    def costs(self, runs: Runs) -> list[bool]:
        """Whether each run would add to the count, if they were made in this order."""
        keys = _keys(runs)
        first = {key: at for at, key in reversed(list(enumerate(keys)))}
        return [first[key] == at and key not in self._seen for at, key in enumerate(keys)]

    def count(self, runs: Runs) -> None:
        """Charge for runs without making them."""
        self._add(_keys(runs))

    def _add(self, keys: list[int]) -> None:
        self._seen.update(keys)
        if self._parent:
            self._parent._add(keys)

    async def evaluate(self, runs: Runs) -> list[Outcome]:
        """Make the runs, with one request for each scenario and all requests at once."""
        self.count(runs)
        shares = by_scenario(runs)
        if len(shares) == 1:
            return await self.lab.run(*shares[0][1])
        answers = await asyncio.gather(*(self.lab.run(*asked) for _, asked in shares))
        return in_order([at for at, _ in shares], answers)


def by_scenario(runs: Runs) -> list[tuple[Sequence[int], Asked]]:
    """For each scenario, the positions of its runs and what to ask a lab for."""
    scenarios, candidates, replications = runs
    if _all_alike(scenarios):
        return [(range(len(scenarios)), (scenarios[0], candidates, replications))]
    shares: dict[int, list[int]] = {}
    for position, scenario in enumerate(scenarios):
        shares.setdefault(scenario.id, []).append(position)
    return [
        (at, (scenarios[at[0]], [candidates[i] for i in at], [replications[i] for i in at]))
        for at in shares.values()
    ]


def in_order(positions: Sequence[Sequence[int]], answers: Sequence[list[Outcome]]) -> list[Outcome]:
    """The outcomes of the requests of `by_scenario`, put back together."""
    if len(answers) == 1:
        return answers[0]
    outcomes = dict(zip(chain(*positions), chain(*answers), strict=True))
    return [outcomes[at] for at in range(len(outcomes))]


def _keys(runs: Runs) -> list[int]:
    # Replications stay below 2**31, so the scenario fits above them.
    scenarios, candidates, numbers = runs
    if not _all_alike(scenarios):
        numbers = [each.id << 31 | n for each, n in zip(scenarios, numbers, strict=True)]
    elif above := scenarios[0].id << 31:
        numbers = [above | n for n in numbers]
    return run_keys(identities(candidates), numbers)


def _all_alike(scenarios: Sequence[Scenario]) -> bool:
    return bool(scenarios) and scenarios.count(scenarios[0]) == len(scenarios)
