"""Running candidates on scenarios other than their own, with common seeds."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from scenopt.spec import Params, ProjectSpec
from scenopt_master.aggregator.conditions import typical
from scenopt_master.lab import Failure, Lab, Outcome, Scenario
from scenopt_master.statistics import Scorer, Scores


class Occasion(NamedTuple):
    """A scenario, and the first of the replications on which candidates meet there."""

    scenario: Scenario
    replication: int


Trial = tuple[Occasion, Params]


@dataclass(frozen=True, slots=True)
class Readings:
    """What some trials gave, one entry for each."""

    scores: Scores
    outcomes: list[list[Outcome]]


def identity(params: Params) -> bytes:
    """Equal for equal candidates."""
    return orjson.dumps(params)


def distinct(candidates: Iterable[Params]) -> list[Params]:
    """Each candidate once, in order of first appearance."""
    return list({identity(params): params for params in candidates}.values())


def observe(
    names: Sequence[str], scenario: Scenario, outcomes: Sequence[Outcome]
) -> dict[str, Any]:
    """A scenario's variables, from its row or else from its runs. None where there is no value."""
    results = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    observed = {}
    for name in names:
        if name in scenario.row:
            observed[name] = scenario.row[name]
        else:
            values = [each[name] for each in results if each.get(name) is not None]
            observed[name] = typical(values) if values else None
    return observed


class Trials:
    """Makes trials and counts them. A trial is one candidate's replications on one occasion.

    `made` and `missing` are the same in every execution only while no other task uses this object.
    """

    def __init__(self, spec: ProjectSpec, lab: Lab, replications: int) -> None:
        self.replications = replications
        self.scorer = Scorer(spec)
        self._lab = lab
        self._asked: set[tuple[int, int, bytes]] = set()

    @property
    def made(self) -> int:
        """How many different trials have been asked for."""
        return len(self._asked)

    def missing(self, occasion: Occasion, candidates: Sequence[bytes]) -> int:
        """How many of the candidates, given by `identity`, have yet to meet on an occasion."""
        scenario, replication = occasion
        return sum((scenario.id, replication, key) not in self._asked for key in candidates)

    async def read(self, trials: Sequence[Trial]) -> Readings:
        """Make the trials, with one request for each scenario and all requests at once."""
        by_scenario: dict[int, list[int]] = {}
        for at, ((scenario, replication), params) in enumerate(trials):
            by_scenario.setdefault(scenario.id, []).append(at)
            self._asked.add((scenario.id, replication, identity(params)))
        each = range(self.replications)
        answers = await asyncio.gather(
            *(
                self._lab.run(
                    trials[positions[0]][0].scenario,
                    [trials[at][1] for at in positions for _ in each],
                    [trials[at][0].replication + step for at in positions for step in each],
                )
                for positions in by_scenario.values()
            )
        )
        outcomes: list[list[Outcome]] = [[] for _ in trials]
        for positions, answer in zip(by_scenario.values(), answers, strict=True):
            for number, at in enumerate(positions):
                outcomes[at] = answer[number * len(each) : (number + 1) * len(each)]
        runs = [outcome for trial in outcomes for outcome in trial]
        return Readings(self.scorer.score([params for _, params in trials], runs), outcomes)
