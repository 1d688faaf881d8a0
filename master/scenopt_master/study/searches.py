"""The search of every scenario, each starting from what similar ones have found."""

from __future__ import annotations

import asyncio
import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel

from scenopt.errors import ProjectFailedError
from scenopt.results import Breakdown, ScenarioResult
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.aggregator.conditions import Description, complete
from scenopt_master.bench import distinct
from scenopt_master.lab import Lab, Outcome, Scenario, can_draw, observe, scenarios_of
from scenopt_master.search import search
from scenopt_master.search.shares import runs_to_explore
from scenopt_master.seeds import Stream, generator
from scenopt_master.study.breakdown import Confirmations
from scenopt_master.study.budget import FOLDS, WAVES, Budget
from scenopt_master.study.guide import Guide

_NO_RESULT = "the simulation gave no result"
_IN_FLIGHT = 256
"""Searches that hold memory at one time. They are enough to fill a large cluster."""


class _Donor(BaseModel):
    """What later searches take from one. They need not wait for its confirmation."""

    id: int
    runs: int
    variables: dict[str, Any]
    params: Params | None
    error: str | None = None

    @classmethod
    def of(cls, result: ScenarioResult) -> _Donor:
        params = result.best.params if result.best else None
        return cls(
            id=result.id,
            runs=result.runs,
            variables=result.variables,
            params=params,
            error=result.error,
        )


class _Searched(BaseModel):
    result: ScenarioResult
    donor: _Donor | None = None
    """Absent where the search had no winner, or was stored before there was this field."""
    breakdown: Breakdown | None = None


class _NotFinishedError(Exception):
    """A search was looked for, and has not been completed."""


def fold_of(spec: ProjectSpec, scenario: int) -> int:
    """Folds are even in size, follow no period of the table, and stay as rows are added."""
    block, at = divmod(scenario, FOLDS)
    return int(generator(spec.seed, "folds", block).permutation(FOLDS)[at])


async def search_all(
    spec: ProjectSpec, lab: Lab, shares: Budget, guide: Guide | None = None
) -> tuple[list[ScenarioResult], Breakdown | None]:
    """Every scenario's result by id, and the breakdown of an only one.

    Raises ProjectFailedError if the first wave all fails.
    """
    scenarios = scenarios_of(spec)
    if not can_draw(spec):
        # A table may be sorted, and the first wave has to be a fair sample of it.
        draws = generator(spec.seed, "order").random(len(scenarios))
        scenarios.sort(key=lambda scenario: draws[scenario.id // FOLDS])
    searches = _Searches(spec, lab, guide)
    tasks: list[asyncio.Task[ScenarioResult]] = []
    chosen = [asyncio.Future[_Donor]() for _ in scenarios]
    before: dict[int, asyncio.Future[list[_Donor]] | None] = {0: None}
    try:
        for position, scenario in enumerate(scenarios):
            budget = shares.searches[position]
            donors = searches.donors(position, scenario, budget)
            if donors not in before:
                before[donors] = asyncio.gather(*chosen[:donors])
            one = searches.one(scenario, budget, before[donors], chosen[position])
            tasks.append(asyncio.create_task(one))
        first = await asyncio.gather(*tasks[: WAVES[0]])
        if all(result.best is None for result in first):
            raise ProjectFailedError(first[0].error or _NO_RESULT)
        return sorted(
            await asyncio.gather(*tasks), key=lambda result: result.id
        ), searches.breakdown
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class _Searches:
    def __init__(self, spec: ProjectSpec, lab: Lab, guide: Guide | None) -> None:
        self._spec, self._lab, self._guide = spec, lab, guide
        self._space = Space.of(spec)
        self.breakdown: Breakdown | None = None
        self._slots = asyncio.Semaphore(_IN_FLIGHT)
        self._folds = (
            [] if can_draw(spec) else [fold_of(spec, n) for n in range(spec.scenarios.size)]
        )
        inputs = spec.model_dump(
            mode="json", include={"seed", "simulation", "parameters", "objective", "baseline"}
        )
        inputs["search"] = spec.search.model_dump(
            mode="json", exclude={"stop", "max_seconds", "asynchronous"}
        )
        # Searches that were stored before there were these settings keep their names.
        if not spec.search.deterministic:
            del inputs["search"]["deterministic"]
        if "ok_exit_codes" not in spec.simulation.model_fields_set:
            del inputs["simulation"]["ok_exit_codes"]
        inputs["variables"] = spec.scenarios.variables
        self._inputs = orjson.dumps(inputs)

    def donors(self, position: int, scenario: Scenario, budget: int) -> int:
        """How many of the first searches the one at a position waits for, and starts from.

        That is a fixed share of those before it, so later searches begin while earlier ones end.
        """
        if position < WAVES[0] or not self._spec.search.transfer:
            return 0
        if position >= WAVES[1]:
            return min(2 * position // 3 // FOLDS * FOLDS, WAVES[2])
        # If every search started from the first wave's optima, a basin that those missed would
        # never be found. So every other one in the second wave scouts by itself.
        scouts = budget >= runs_to_explore(self._space) and scenario.id % 2 == 1
        return 0 if scouts else WAVES[0]

    async def one(
        self,
        scenario: Scenario,
        budget: int,
        before: asyncio.Future[list[_Donor]] | None,
        chosen: asyncio.Future[_Donor],
    ) -> ScenarioResult:
        """A scenario's result, from memory if nothing that its search depends on has changed."""
        spec = self._spec
        named = self._inputs + orjson.dumps([scenario.seed, dict(scenario.row)])
        key = f"search/{scenario.id}/{hashlib.sha256(named).hexdigest()}"

        def on_choice(params: Params, outcomes: Sequence[Outcome], runs: int) -> None:
            seen = observe(spec.scenarios.variables, scenario, outcomes)
            variables = {name: value for name, value in seen.items() if value is not None}
            chosen.set_result(_Donor(id=scenario.id, runs=runs, variables=variables, params=params))

        async def compute() -> _Searched:
            earlier = await asyncio.shield(before) if before else []
            if earlier and all(donor.params is None for donor in earlier):
                raise ProjectFailedError(earlier[0].error or _NO_RESULT)
            only = Confirmations(spec, self._lab) if spec.scenarios.size == 1 else None
            async with self._slots:
                starts = await self._starts(scenario, earlier, budget)
                beside = min(spec.scenarios.size, WAVES[0] if spec.search.transfer else _IN_FLIGHT)
                found = await search(
                    spec,
                    only or self._lab,
                    scenario,
                    budget=budget,
                    starts=starts,
                    beside=beside,
                    guidance=self._guide.for_search(scenario) if self._guide else None,
                    on_choice=on_choice,
                )
            return _Searched(
                result=found.result,
                donor=chosen.result() if chosen.done() else None,
                breakdown=only and only.breakdown(found.result),
            )

        async def give_up() -> _Searched:
            raise _NotFinishedError

        # A stopped project keeps the searches that were complete, and does not pass off the
        # others as complete when it is taken up again.
        try:
            searched = await self._lab.remember(
                key, _Searched, give_up if spec.search.stop else compute
            )
        except _NotFinishedError:
            searched = await self._lab.remember(f"{key}/stopped", _Searched, compute)
        if not chosen.done():
            chosen.set_result(searched.donor or _Donor.of(searched.result))
        self._lab.report(searched.result, done=True)
        self.breakdown = searched.breakdown
        return searched.result

    async def _starts(
        self, scenario: Scenario, earlier: Sequence[_Donor], budget: int
    ) -> list[Params]:
        """The optima of the most similar scenarios, and a few others in case similarity misleads.

        Where validation holds out folds, nothing may pass from one fold to another.
        """
        folds, names = self._folds, self._spec.scenarios.variables
        donors = [
            (donor.variables, donor.params)
            for donor in sorted(earlier, key=lambda donor: -donor.runs)
            if donor.params is not None
            and complete(names, donor.variables)
            and (not folds or folds[donor.id] == folds[scenario.id])
        ]
        count = min(max(budget // (8 * (self._spec.search.replications or 1)), 2), 8)
        anywhere = distinct(params for _, params in donors)[
            : count if not names else count // 3 + 1
        ]
        if not donors or not names:
            return anywhere
        variables = observe(names, scenario, [])
        if not complete(names, variables):
            # The search makes this same run when it tries its starts, so it costs nothing.
            outcomes = await self._lab.run(scenario, anywhere[:1], [Stream.SEARCH])
            variables = observe(names, scenario, outcomes)
        if not complete(names, variables):
            return anywhere
        points = Description(names, [variables, *(each for each, _ in donors)]).points()
        nearest = np.argsort(((points[1:] - points[0]) ** 2).sum(axis=1), kind="stable")
        similar = distinct(donors[at][1] for at in nearest)[:count]
        return distinct([similar[0], anywhere[0], *similar, *anywhere])
