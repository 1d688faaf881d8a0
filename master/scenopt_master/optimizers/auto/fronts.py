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
from scenopt_master.statistics import Scores
from scenopt_master.statistics.fronts import evenly


class FrontSearch:
    """It sets the optimizer's `front`, and as its incumbent the point with the least sum."""

    def __init__(self, optimizer: Optimizer[Any], problem: Problem) -> None:
        self._optimizer, self._problem = optimizer, problem
        self._end = optimizer.spent + problem.budget
        self._models = Tradeoffs(problem, optimizer.rng, Sender(optimizer))
        self.history: list[tuple[Trial, Scores]] = []
        """Every run that it knows of, for a search that follows."""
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
        while (left := self._left - spared) >= max(least, 0.02 * runs):
            spent = optimizer.spent
            models.fit(exploring=True)
            check = models.check(optimizer.first_fresh) if checks > 0 else None
            if check and (cost := len(check.points) * check.replications.shape[-1]) < left / 2:
                yield from self._send(optimizer.reserve(check))
                checks, left = checks - cost, left - cost
            models.advance(tuning.FRONT_FOLLOWED, rounds=2)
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
