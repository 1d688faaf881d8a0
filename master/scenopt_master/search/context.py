"""What the stages of one search share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenopt.space import Floats, Space
from scenopt.spec import ProjectSpec
from scenopt_master.lab import Lab, Scenario
from scenopt_master.optimizers import Problem, Trial, registry
from scenopt_master.search.leaders import Entry
from scenopt_master.search.plan import Plan
from scenopt_master.search.progress import Progress
from scenopt_master.search.runner import Batch, Runner
from scenopt_master.statistics import Scorer, Scores


class Context:
    """A project's space and scoring, the budget, and the runs so far."""

    def __init__(
        self,
        spec: ProjectSpec,
        lab: Lab,
        scenarios: Sequence[Scenario],
        rng: np.random.Generator,
        *,
        budget: int,
        first_replication: int,
        confirm: bool,
    ) -> None:
        self.spec, self.lab, self.rng = spec, lab, rng
        self.space, self.scorer = Space.of(spec), Scorer(spec)
        self.method = registry.load(spec.search.optimizer)
        self.runner = Runner(lab, scenarios, self.space, self.scorer, first_replication)
        self.progress = Progress(spec, self.space, self.scorer, self.runner, budget)
        self.history: list[Batch] = []
        """The runs that an optimizer is told of when it begins."""
        self._plan = Plan(spec, budget, len(scenarios), confirm, self.method.selects, noisy=False)

    @property
    def plan(self) -> Plan:
        """The division of the budget, given what is known of the noise."""
        if self._plan.noisy != self.progress.noisy:
            self._plan = replace(self._plan, noisy=self.progress.noisy)
        return self._plan

    def problem(self, starts: Floats, limit: int, radius: float | None = None) -> Problem:
        """What to tell an optimizer that may run until `limit` runs are spent."""
        plan, search = self.plan, self.spec.search
        return Problem(
            self.space,
            self.spec.objective,
            budget=max(limit - self.runner.spent, 0),
            noisy=plan.noisy,
            replications=plan.replications,
            fixed_replications=bool(search.replications) or plan.fewest > 1,
            cheap=plan.cheap,
            width=search.width,
            starts=starts,
            radius=radius,
            first_fresh=self.runner.first_fresh,
            history=tuple((Trial(b.points, b.replications), b.scores) for b in self.history),
        )

    async def run(self, trial: Trial, limit: int | None = None) -> Batch | None:
        """Run as much of a trial as fits the limit, which by default is the optimizer's."""
        limit = self.plan.optimized_by if limit is None else limit
        if batch := await self.runner.run(trial, limit):
            self.progress.add(batch)
        return batch

    async def run_plain(self, points: Floats, limit: int | None = None) -> Batch | None:
        """Run points on the usual seeds."""
        return await self.run(Trial(points, np.arange(self.plan.replications)), limit)

    async def measure(self, entries: list[Entry], count: int) -> Scores | None:
        """Run candidates on common fresh seeds, if the budget allows it."""
        seeds = self.runner.first_fresh + np.arange(count)
        batch = await self.run(Trial(np.array([entry.point for entry in entries]), seeds))
        return batch.scores if batch and len(batch.keys) == len(entries) else None
