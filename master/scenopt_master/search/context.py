"""What the stages of one search share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from scenopt.space import Floats, Space
from scenopt.spec import ProjectSpec
from scenopt_master.bench import Runs
from scenopt_master.optimizers import Optimizer, Problem, Trial, registry
from scenopt_master.optimizers.base import NO_SCORES, InFlight
from scenopt_master.search.failures import Failures
from scenopt_master.search.front import Front
from scenopt_master.search.leaders import Entry, Leaders
from scenopt_master.search.noise import Noise
from scenopt_master.search.pipeline import Pipeline
from scenopt_master.search.record import Record
from scenopt_master.search.retries import Retries
from scenopt_master.search.runner import Batch, Order, Runner, Subject
from scenopt_master.search.shares import Shares, runs_are_cheap
from scenopt_master.statistics import Scores


class Context:
    """Shows every batch of runs to the owner of each decision: noise, the leader, giving up."""

    def __init__(
        self,
        spec: ProjectSpec,
        subject: Subject,
        rng: np.random.Generator,
        budget: int,
        confirmed: int = 0,
    ) -> None:
        self.spec, self.rng, self.space = spec, rng, Space.of(spec)
        self.settings, self.scorer = subject.settings, subject.scorer
        self.method = registry.load(self.settings.optimizer)
        self.runner = Runner(subject, self.space, budget)
        self.pipeline: Pipeline | None = None
        """Without one, every trial is waited for."""
        self.noise, self.failures = Noise(), Failures(self.scorer)
        self._retries = Retries(self.runner)
        self.leaders = Leaders(self.scorer)
        self.record = Record(self.scorer, self.settings)
        objective = self.scorer.objective
        self.front = Front(len(self.scorer.goals)) if objective.combine == "pareto" else None
        self.history: list[Batch] = []
        """The runs that an optimizer is told of when it begins."""
        self._shares = Shares(objective, self.settings, budget, confirmed, self.method.selects)

    @property
    def shares(self) -> Shares:
        """The division of the budget, given what is known of the noise."""
        noisy, passes = self.noise.present, self.record.background.pass_or_fail
        if (self._shares.noisy, self._shares.pass_or_fail) != (noisy, passes):
            self._shares = replace(self._shares, noisy=noisy, pass_or_fail=passes)
        return self._shares

    @property
    def leader(self) -> Entry | None:
        """The candidate to recommend if the search ended now."""
        return self.leaders.first(noisy=self.noise.present)

    @property
    def flight(self) -> InFlight:
        """The runs that are out, and how many should be."""
        return self.pipeline.opened() if self.pipeline else InFlight()

    @property
    def width(self) -> int | None:
        """The project's `search.width`, unless the slots take its place."""
        return None if self.pipeline and self.settings.asynchronous else self.settings.width

    def problem(self, starts: Floats, limit: int, radius: float | None = None) -> Problem:
        """What to tell an optimizer that may run until `limit` runs are spent."""
        shares = self.shares
        return Problem(
            self.space,
            self.scorer.objective,
            budget=max(limit - self.runner.spent, 0),
            noisy=shares.noisy,
            replications=shares.replications,
            fixed_replications=bool(self.settings.replications) or shares.fewest > 1,
            cheap=runs_are_cheap(self.spec),
            width=self.width,
            flight=self.flight,
            starts=starts,
            radius=radius,
            first_fresh=self.runner.first_fresh,
            known_loss=self._known_loss if self.scorer.known_loss else None,
            history=tuple((Trial(b.points, b.replications), b.scores) for b in self.history),
        )

    def _known_loss(self, points: Floats) -> Floats:
        return self.scorer.known_losses(self.space.decode(points))

    def add(self, batch: Batch) -> None:
        """Take note of runs."""
        self.leaders.add(batch)
        self.noise.add(batch.scores)
        self.noise.watch(batch.points, batch.scores)
        self.failures.add(batch)
        self.record.add(batch)
        if self.front:
            self.front.add(batch)

    async def run(self, trial: Trial, limit: int | None = None) -> Batch | None:
        """Run as much of a trial as fits the limit, which by default is the optimizer's."""
        limit = self.shares.optimized_by if limit is None else limit
        order = self._order(trial, limit)
        return await self._take(await self.runner.run(order), limit) if order else None

    def _order(self, trial: Trial, limit: int) -> Order | None:
        seeds = trial.replications
        # Where there seems to be no noise, a new seed costs nothing and may show a rare event.
        usual = seeds.ndim == 1 and np.array_equal(seeds, np.arange(self.shares.replications))
        return self.runner.order(trial, limit, own_seeds=usual and not self.noise.present)

    async def _take(self, batch: Batch, limit: int) -> Batch:
        # Under noise a model weighs failures itself, and an endless space has other points.
        decisive = not self.noise.present or self.runner.untried is not None
        if decisive and batch.replications.shape[1] <= 2 and batch.scores.failed.any():
            batch = await self._retries.mend(batch, limit)
        self.add(batch)
        return batch

    async def serve(
        self, optimizer: Optimizer[Any], trial: Trial, limit: int | None = None
    ) -> list[Batch] | None:
        """Run an optimizer's trial, and give what has landed. None if the trial did not fit."""
        limit = self.shares.optimized_by if limit is None else limit
        before, pipeline = self.runner.spent, self.pipeline
        order, batches = self._order(trial, limit), []
        # The optimizer's older runs must not hold up a trial that is waited for.
        if not pipeline or (trial.lag is None and pipeline.flight.out > pipeline.own):
            batches = [await self._take(await self.runner.run(order), limit)] if order else []
        elif order:
            pipeline.launch(order, trial, limit)
        if len(order.points if order else ()) < len(trial.points):
            return None
        if pipeline and not batches:
            batches = await self.land(trial.lag or 0)
        told = NO_SCORES if pipeline and trial.deliver else batches[0].scores
        optimizer.tell(told, self.runner.spent - before)
        return batches

    async def land(self, lag: int = 0) -> list[Batch]:
        """Wait until at most so many runs are out, and hand what lands to whoever sent it."""
        batches = []
        for launched, rows, landed in await self.pipeline.land(lag) if self.pipeline else ():
            batch = await self._take(landed, launched.limit)
            if launched.trial is None:
                self._remember_singly(batch)
                continue
            if deliver := launched.trial.deliver:
                deliver(rows, Trial(batch.points, batch.replications), batch.scores)
            batches.append(batch)
        return batches

    async def finish(self, last: Runs) -> int:
        """Land what is still out after a search's `last` runs. Gives how many were given up.

        The slowest of thousands of runs takes far longer than the slowest of the last. It cannot
        change the answer, so an asynchronous project does not wait for that alone.
        """
        spec, pipeline = self.spec, self.pipeline
        alone = spec.scenarios.size == 1 and not spec.simulation.external
        if not (pipeline and pipeline.flight.wide and alone and last[0]):
            await self.land()
            return 0
        pipeline.mark(last)
        while pipeline.behind:
            await self.land(pipeline.flight.out - 1)
        return pipeline.flight.out

    async def send(self, trial: Trial, limit: int) -> None:
        """Make runs of the search's own, which join its history at a later `land`."""
        if order := self._order(trial, limit):
            if self.pipeline:
                self.pipeline.launch(order, None, limit)
            else:
                self._remember_singly(await self._take(await self.runner.run(order), limit))

    def _remember_singly(self, batch: Batch) -> None:
        """As single runs, so that a model sees an event and not just a mean."""
        width = batch.replications.shape[1]
        candidates = [params for params in batch.candidates for _ in range(width)]
        points, seeds = np.repeat(batch.points, width, axis=0), batch.replications.reshape(-1, 1)
        self.history.append(self.runner.record(points, candidates, seeds, batch.outcomes))

    async def run_plain(self, points: Floats, limit: int | None = None) -> Batch | None:
        """Run points on the usual seeds."""
        return await self.run(Trial(points, np.arange(self.shares.replications)), limit)

    async def measure(self, entries: list[Entry], count: int) -> Scores | None:
        """Run candidates on common fresh seeds, if the budget allows it."""
        seeds = self.runner.first_fresh + np.arange(count)
        batch = await self.run(Trial(np.array([entry.point for entry in entries]), seeds))
        return batch.scores if batch and len(batch.keys) == len(entries) else None
