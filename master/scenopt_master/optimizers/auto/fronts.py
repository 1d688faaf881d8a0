"""The search for a Pareto front by model: Thompson sampling for places spread evenly along it."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from scenopt.space import Floats
from scenopt_master.optimizers.auto import tuning
from scenopt_master.optimizers.auto.blocks import block_size, in_blocks
from scenopt_master.optimizers.auto.modelling import first_points
from scenopt_master.optimizers.auto.tradeoffs import Tradeoffs
from scenopt_master.optimizers.base import Optimizer, Problem, Trial
from scenopt_master.optimizers.sender import Arrival, Sender
from scenopt_master.statistics import Scores, non_dominated
from scenopt_master.statistics.fronts import evenly


class FrontSearch:
    """It sets the optimizer's `front`, and as its incumbent the point with the least sum."""

    def __init__(self, optimizer: Optimizer[Any], problem: Problem) -> None:
        self._optimizer, self._problem = optimizer, problem
        self._end = optimizer.spent + problem.budget
        self._models = Tradeoffs(problem, optimizer.rng, Sender(optimizer))
        self.history: list[tuple[Trial, Scores]] = []
        """Every run that it knows of, for a search that follows."""
        self.rugged = False
        """Whether it stopped early, because single runs tell more than the models do."""
        for trial, scores in problem.history:
            self._note(trial, scores)

    def steps(self) -> Generator[Trial, Scores, None]:
        """Spend the problem's budget. With none, it only names the front of the history."""
        optimizer, problem, models = self._optimizer, self._problem, self._models
        runs, least, flight = problem.budget, problem.replications, problem.flight
        yield from self._survey()
        if models.seen.usable < 3:
            return
        checks = tuning.CHECKING * runs * problem.noisy
        # Without noise a point counts only once it has been run.
        spared = least if problem.noisy else min(runs // 4, tuning.FRONT_DELIVERED * least)
        # Single runs say too little about a noisy constraint to be ranked by it.
        auditing = problem.noisy and not models.seen.parts
        auditing = auditing and runs >= 10 * tuning.FRONT_AUDITED * least
        while (left := self._left - spared) >= max(least, 0.02 * runs):
            spent = optimizer.spent
            models.fit(exploring=True)
            check = models.check(optimizer.first_fresh) if checks > 0 else None
            if check and (cost := len(check.points) * check.replications.shape[-1]) < left / 2:
                yield from self._send(optimizer.reserve(check))
                checks, left = checks - cost, left - cost
            models.advance(tuning.FRONT_FOLLOWED, rounds=2)
            if auditing and left <= (1 - tuning.FRONT_AUDIT) * runs:
                auditing, self.rugged = False, (yield from self._audit())
                if self.rugged:
                    optimizer.front = optimizer.incumbent = None
                    return
                continue
            size, count = self._shape(left)
            points = np.vstack([self._recommend(), models.promising(size)])[:size]
            yield from self._run(points, count)
            if optimizer.spent == spent:
                if not len(models.sender.pending):
                    break
                self._take((yield from models.sender.wait(flight.out // 2)))
        self._take((yield from models.sender.wait(flight.closing_lag * problem.noisy)))
        models.fit(exploring=True)
        models.advance(tuning.FRONT_FOLLOWED, rounds=3)
        models.advance(tuning.FRONT_PREDICTED, rounds=4, final=True)
        points = self._recommend()
        if not problem.noisy and (count := self._left // least - 1) > 0:
            even = evenly(models.predicted(models.front), min(count, tuning.FRONT_DELIVERED))
            points = np.vstack([points, models.front[even]])
        yield from self._run(points, least, lag=0)

    def include(self, point: Floats) -> None:
        """Put a point on the optimizer's front, beside what the models found."""
        if self._models.goals:
            points = np.vstack([point, self._models.front])
            self._optimizer.front = points, self._models.predicted(points)

    def best_runs(self, count: int) -> Floats:
        """At most so many points whose own runs no others beat, evenly spread."""
        points = np.vstack([trial.points[scores.feasible] for trial, scores in self.history])
        goals = np.vstack([scores.goals[scores.feasible] for _, scores in self.history])
        best = non_dominated(goals)
        return np.asarray(points[best[evenly(goals[best], count)]])

    def _audit(self) -> Generator[Trial, Scores, bool]:
        """Whether the models' front is mostly their own error, as it is beside a tipping point.

        Two runs of a point share the model's error and not the noise, so the mean product of their
        residuals estimates its square. Only flattery counts: a few runs may miss a rare event.
        """
        optimizer, models, least = self._optimizer, self._models, self._problem.replications
        rows = evenly(models.predicted(models.front), tuning.FRONT_AUDITED)
        points = np.vstack([models.front[rows], models.promising(tuning.FRONT_AUDITED)])
        points = np.tile(points[: tuning.FRONT_AUDITED], (2, 1))
        seeds = optimizer.first_fresh + np.arange(len(points) * least).reshape(-1, least)
        residuals = np.full((len(points), len(models.goals)), np.nan)
        trial = optimizer.reserve(Trial(points, seeds))
        arrivals = yield from models.sender.send(trial, 0, note="audit")
        for each in (each for each in arrivals if each.note):
            residuals[each.rows] = (
                each.scores.goals - models.predicted(each.points)
            ) / models.ranges
        self._take(arrivals)
        first, second = np.split(residuals, 2)
        apart = ((first - second) ** 2).sum(axis=1) / 2
        # The noisiest point is left out: it may lie on the very edge.
        rows = np.argsort(apart, kind="stable")[: max(np.isfinite(apart).sum() - 1, 0)].tolist()
        error, noise = (first[rows].clip(0) * second[rows].clip(0)).sum(), apart[rows].sum()
        bars = tuning.RUGGED_FRONT**2 * len(rows), tuning.RUGGED_OVER_NOISE**2 * noise
        return bool(error > max(bars))

    @property
    def _left(self) -> int:
        return self._end - self._optimizer.spent

    def _recommend(self) -> Floats:
        front, objective = self._models.front, self._problem.objective
        goals = self._models.predicted(front)
        self._optimizer.front = front, goals
        best = (goals @ [goal.weight for goal in objective.goals]).argmin()
        self._optimizer.incumbent = front[best]
        return np.asarray(front[best])[None]

    def _survey(self) -> Generator[Trial, Scores, None]:
        """Fill the space, until there are runs enough to fit to."""
        optimizer, problem, seen = self._optimizer, self._problem, self._models.seen
        least, space = problem.replications, problem.space
        first = min(round(tuning.FRONT_DESIGN * problem.budget / least), 40 + 10 * space.dimensions)
        first = max(first, space.dimensions + 2, (problem.width or 2 * problem.flight.lag) // least)
        first = min(first, problem.budget // least // 2)
        if seen.usable < first:
            yield from self._run(first_points(problem, optimizer.rng, first), least)
        while seen.usable < 3:
            spent = optimizer.spent
            self._take((yield from self._models.sender.wait()))
            if seen.usable < 3 and self._left >= least:
                size = max(optimizer.width, spent // 4)
                yield from self._run(space.sample(optimizer.rng, size), least, lag=0)
            if optimizer.spent == spent:
                return

    def _shape(self, left: int) -> tuple[int, int]:
        """The next batch's points and replications. Replicating keeps the models small."""
        problem, flight = self._problem, self._problem.flight
        least = problem.replications
        runs = max(round(tuning.FRONT_BATCH * problem.budget), 4 * least, problem.width or 0)
        runs = max(runs, flight.lag // 2) + flight.shortfall
        runs = left if left < 1.4 * runs else runs
        count = least
        if problem.noisy and not problem.fixed_replications:
            count = -(-runs // tuning.FRONT_POINTS)
        return max(runs // count, 1), count

    def _run(
        self, points: Floats, count: int, lag: int | None = None
    ) -> Generator[Trial, Scores, None]:
        size = block_size(self._optimizer) if self._models.shares_seeds else 1
        yield from self._send(in_blocks(self._optimizer, points, size, count), lag)

    def _send(self, trial: Trial, lag: int | None = None) -> Generator[Trial, Scores, None]:
        self._take((yield from self._models.sender.send(trial, lag)))

    def _take(self, arrivals: Sequence[Arrival]) -> None:
        for arrival in arrivals:
            self._note(Trial(arrival.points, arrival.replications), arrival.scores)

    def _note(self, trial: Trial, scores: Scores) -> None:
        self._models.seen.add(trial.points, trial.replications, scores)
        self.history.append((trial, scores))
