"""The table of candidates against occasions, from which regrets are learned."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt.spec import Params, ProjectSpec
from scenopt_master.aggregator.conditions import Description, complete
from scenopt_master.aggregator.prices import Prices
from scenopt_master.aggregator.task import Optimum, Task
from scenopt_master.aggregator.trials import Occasion, Readings, identity, observe
from scenopt_master.lab import FIRST_UNSEEN, Failure, Scenario
from scenopt_master.seeds import Stream, scenario_seed

FIRST_PRACTICE = FIRST_UNSEEN + 500_000_000
"""Scenarios drawn to learn from are numbered from here, clear of those for validation."""

_MOST_OCCASIONS = 1500
_MOST_VISITS = 40
_ENOUGH_TO_GENERALISE = 20


def can_draw(spec: ProjectSpec) -> bool:
    """Whether more scenarios like the project's can be made. A list of seeds may index data."""
    return spec.scenarios.count is not None


def drawn(spec: ProjectSpec, number: int) -> Scenario:
    """The scenario that the project's generator gives for a number."""
    return Scenario(number, scenario_seed(spec.seed, number))


@dataclass(frozen=True, slots=True)
class Evidence:
    """How some candidates fared. The arrays have a row for each of `scenarios`."""

    candidates: list[Params]
    scenarios: list[Scenario]
    variables: list[dict[str, Any]]
    description: Description
    weights: Floats
    cost: Floats
    """The loss, with breaches and failures priced in."""
    loss: Floats
    feasible: Floats
    prices: Prices

    def best(self) -> int:
        """The column of the candidate that is best over all rows."""
        return int((self.weights @ self.cost).argmin())


class Panel:
    """An order of occasions, so that a later and larger table reuses an earlier one's trials.

    It starts with the given optima's scenarios. Then it draws new ones if it may, because a
    new scenario teaches more than another replication; otherwise it goes round again.
    """

    def __init__(self, task: Task, optima: Sequence[Optimum], *, draw: bool) -> None:
        self._task = task
        shuffled = [optima[at] for at in task.rng("panel").permutation(len(optima))]
        self.optima = sorted(shuffled, key=lambda optimum: -optimum.scenario.weight)
        self._known = {optimum.scenario.id: optimum.variables for optimum in optima}
        self.draws = draw and can_draw(task.spec)
        self.size = max(_MOST_OCCASIONS, len(optima))
        if not self.draws:
            self.size = min(self.size, _MOST_VISITS * len(optima))

    def occasion(self, position: int) -> Occasion:
        """The occasion at a position in the order."""
        visit, at = divmod(position, len(self.optima))
        if visit and self.draws:
            return Occasion(drawn(self._task.spec, FIRST_PRACTICE + position), Stream.AGGREGATION)
        first = Stream.AGGREGATION + visit * self._task.trials.replications
        return Occasion(self.optima[at].scenario, first)

    def affordable(self, candidates: Sequence[Params], trials: float) -> int:
        """How many occasions the candidates can meet on for this many new trials."""
        keys = [identity(params) for params in candidates]
        for position in range(self.size):
            trials -= self._task.trials.missing(self.occasion(position), keys)
            if trials < 0:
                return position
        return self.size

    async def measure(self, candidates: Sequence[Params], count: int) -> Evidence:
        """Run every candidate on the first `count` occasions."""
        spec, width = self._task.spec, len(candidates)
        occasions = [self.occasion(position) for position in range(max(1, min(count, self.size)))]
        readings = await self._task.trials.read([(o, c) for o in occasions for c in candidates])
        prices = Prices.of(spec.objective, readings.scores, width)
        layers = np.stack(
            [
                priced(readings, prices, width),
                _filled(readings.scores.loss.reshape(-1, width)),
                readings.scores.feasible.reshape(-1, width),
            ]
        )
        names = spec.scenarios.variables
        # Rows are held out one by one to see what generalises. With enough scenarios each gets
        # one row, or its other visits would give the answer away. Few scenarios, or ones that only
        # categories describe, are a list to be served rather than a sample to generalise from.
        merge = self.draws or (
            len(self.optima) >= _ENOUGH_TO_GENERALISE and bool(self._task.description.numbers)
        )
        visits: dict[int, list[int]] = {}
        variables = {}
        for at, (scenario, _) in enumerate(occasions):
            variables[at] = self._known.get(scenario.id) or observe(
                names,
                scenario,
                [o for trial in readings.outcomes[at * width : (at + 1) * width] for o in trial],
            )
            if complete(names, variables[at]):
                visits.setdefault(scenario.id, []).append(at)
        rows = [row for v in visits.values() for row in ([v] if merge else [[at] for at in v])]
        scenarios = [occasions[row[0]].scenario for row in rows]
        weights = [
            s.weight * len(r) / len(visits[s.id]) for s, r in zip(scenarios, rows, strict=True)
        ]
        cost, loss, feasible = np.stack([layers[:, row].mean(axis=1) for row in rows], axis=1)
        observed = [variables[row[0]] for row in rows]
        return Evidence(
            list(candidates),
            scenarios,
            observed,
            Description(names, observed),
            np.array(weights) / np.mean(weights),
            cost,
            loss,
            feasible,
            prices,
        )


def refused(readings: Readings) -> NDArray[np.bool_]:
    """In which trials the simulation declared the candidate infeasible."""
    flags = np.zeros(len(readings.outcomes), dtype=bool)
    for at in np.flatnonzero(readings.scores.failed):
        outcomes = readings.outcomes[at]
        flags[at] = any(not isinstance(o, Failure) and o.get("infeasible") for o in outcomes)
    return flags


def priced(readings: Readings, prices: Prices, width: int) -> Floats:
    """The costs of a table of trials. One that failed is worse than all others in its row.

    A crash may be bad luck, so it is priced more mildly than a refusal.
    """
    extra = np.where(refused(readings), prices.refusal, prices.spread * readings.scores.failed)
    return _filled(prices.cost(readings.scores).reshape(-1, width)) + extra.reshape(-1, width)


def _filled(table: Floats) -> Floats:
    """Gaps take the worst value of their row, or the table's mean in a row with no value."""
    there = np.isfinite(table)
    worst = np.where(there, table, -np.inf).max(axis=1, keepdims=True)
    usual = table[there].mean() if there.any() else 0.0
    return np.where(there, table, np.where(np.isfinite(worst), worst, usual))
