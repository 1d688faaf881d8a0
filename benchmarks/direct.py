"""A lab that calls the simulation in this process, to measure algorithms apart from the cluster.

It gives a study the seeds and outcomes that the cluster would, so the answer is the same.
"""

from __future__ import annotations

import asyncio
import math
import random
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import orjson

from scenopt import Run
from scenopt.results import ScenarioResult
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import EarlierRun, Failure, Lab, M, Outcome, Scenario
from scenopt_master.seeds import run_seeds


class DirectLab(Lab):
    """With `shuffle`, concurrent requests are answered in an order drawn from that seed."""

    def __init__(
        self, spec: ProjectSpec, simulate: Callable[[Any], Any], *, shuffle: int | None = None
    ) -> None:
        self.spec = spec
        self.known: dict[tuple[int, bytes, int], Outcome] = {}
        self.reports: dict[int, ScenarioResult] = {}
        self._simulate = simulate
        self._shuffle = None if shuffle is None else random.Random(shuffle)
        self._earlier: dict[int, list[EarlierRun]] = {}
        self._remembered: dict[str, str] = {}

    @property
    def runs(self) -> int:
        """How many runs have been made."""
        return len(self.known)

    def change(self, spec: ProjectSpec) -> None:
        """Do what steering a project does: the runs so far become the next study's history."""
        self.spec = spec
        self._earlier = {}
        for (scenario, params, replication), outcome in self.known.items():
            run = EarlierRun(orjson.loads(params), replication, outcome)
            self._earlier.setdefault(scenario, []).append(run)

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        for _ in range(self._shuffle.randrange(5) if self._shuffle else 0):
            await asyncio.sleep(0)
        return self.make(scenario, candidates, replications)

    def make(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        """The outcomes of some runs, at once."""
        pairs = zip(candidates, replications, strict=True)
        keys = [(scenario.id, orjson.dumps(params), int(number)) for params, number in pairs]
        new = list(dict.fromkeys(key for key in keys if key not in self.known))
        seeds = run_seeds(self.spec.seed, scenario.id, [key[2] for key in new])
        runs = [
            Run(
                orjson.loads(key[1]),
                scenario=dict(scenario.row),
                scenario_seed=scenario.seed,
                seed=seed,
            )
            for key, seed in zip(new, seeds, strict=True)
        ]
        if self.spec.simulation.batch and runs:
            outcomes = [_as_stored(results) for results in self._simulate(runs)]
        else:
            outcomes = [self._run_one(run) for run in runs]
        self.known.update(zip(new, outcomes, strict=True))
        return [self.known[key] for key in keys]

    def _run_one(self, run: Run) -> Outcome:
        try:
            return _as_stored(self._simulate(run))
        except Exception as error:
            return Failure(f"{type(error).__name__}: {error}")

    def earlier(self, scenario: Scenario) -> list[EarlierRun]:
        return self._earlier.get(scenario.id, [])

    async def remember(self, key: str, model: type[M], compute: Callable[[], Awaitable[M]]) -> M:
        if key not in self._remembered:
            self._remembered[key] = (await compute()).model_dump_json()
        return model.model_validate_json(self._remembered[key])

    def report(self, result: ScenarioResult, *, done: bool = False) -> None:
        self.reports[result.id] = result

    def enter(self, stage: str) -> None:
        """Nobody is watching."""


def _as_stored(results: dict[str, Any]) -> Outcome:
    plain = {name: v.item() if hasattr(v, "item") else v for name, v in results.items()}
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in plain.items()
    }
