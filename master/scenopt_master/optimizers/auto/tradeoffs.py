"""A model of each goal, and the Pareto front that those models predict.

A point of the front is found by minimizing Wierzbicki's achievement function of the goals z,
which are measured by their ranges on the front:

    max_j (z_j - r_j) + TRADE_OFF sum_j z_j

That takes a reference point r along the diagonal onto the front, whether it is convex or not. The
reference points are spread evenly over the front as it was last predicted, and follow its shape.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.optimizers.auto import tuning
from scenopt_master.optimizers.auto.observations import Column, Observations
from scenopt_master.optimizers.auto.responses import Response
from scenopt_master.optimizers.auto.surrogate import Surrogates
from scenopt_master.optimizers.base import Problem
from scenopt_master.optimizers.moves import displace
from scenopt_master.optimizers.sender import Sender
from scenopt_master.statistics import non_dominated
from scenopt_master.statistics.fronts import farthest

Outlook = Callable[[Floats], tuple[Floats, Floats]]
"""At some points: the goals (points, paths, goals), and what they miss constraints by."""

_FAR = 100.0
"""A reference point this far out along a goal makes that goal count alone, or not at all."""
_INFEASIBLE = 1e6
_STEPS = 4
"""Generations between two choices of reference points."""


class Tradeoffs(Surrogates):
    """The whole space stays in play, since a front has no one place to close in on."""

    def __init__(self, problem: Problem, rng: np.random.Generator, sender: Sender) -> None:
        super().__init__(problem, rng, sender)
        self.seen = Observations(self.space.dimensions, with_goals=True)
        self.goals: list[Response] = []
        self.front = np.empty((0, self.space.dimensions))
        self.ranges = np.ones(len(problem.objective.goals))
        """Of each goal on that front."""

    @property
    def shares_seeds(self) -> bool:
        return not self.seen.parts and all(goal.common_seeds for goal in self.goals)

    def _fit_aims(self, loss: Column, others: list[Column], worked: NDArray[np.bool_]) -> None:
        columns = others[-len(self.problem.objective.goals) :]
        self.goals = [self._fitted(-2 - at, each[worked]) for at, each in enumerate(columns)]

    def _of_runs(self, key: int) -> bool:
        return super()._of_runs(0 if key < -1 else key)

    def _rank(self, points: Floats) -> None:
        self._run = points
        low, high = np.quantile(self.predicted(points), [0.25, 0.75], axis=0)
        self._least_range = np.maximum(tuning.LEAST_RANGE * (high - low), 1e-100)

    def predicted(self, points: Floats, caution: float = 0.0) -> Floats:
        """(points, goals) In their own units, raised by so many posterior deviations."""
        values = (g.upper(points, caution) if caution else g.mean(points) for g in self.goals)
        return np.column_stack([g.level(v) for g, v in zip(self.goals, values, strict=True)])

    def advance(self, count: int, rounds: int, *, final: bool = False) -> None:
        """Make `front` about `count` points of the front of the posterior means.

        The `final` one keeps on the safe side. Earlier, that would narrow the search too soon.
        """
        caution, safety = (tuning.FRONT_CAUTION, self._safety()) if final else (0.0, 0.0)

        def outlook(points: Floats) -> tuple[Floats, Floats]:
            return self.predicted(points, caution)[:, None], self._beyond(points, safety)[:, None]

        pool = np.vstack([self.front, self._run])
        goals, missed = outlook(pool)
        self.ranges = np.maximum(np.ptp(goals[:, 0], axis=0), self._least_range)
        for _ in range(rounds):
            scaled = self._survey(pool, goals[:, 0], missed[:, 0])[1]
            references = np.vstack([self._ends(), scaled[farthest(scaled, count)]])
            # Few points are undominated at first, so the other references lie between those.
            references = np.vstack([references, self._among(scaled, count - len(references))])
            best, pool = self._pursued(references, pool, outlook)
            goals, missed = outlook(pool)
        best = np.unique(best, axis=0)
        goals, missed = outlook(best)
        self.front, self._scaled = self._survey(best, goals[:, 0], missed[:, 0])

    def promising(self, count: int) -> Floats:
        """Points to run: for each, a posterior draw's best for one place on the front."""
        ends = self.rng.permutation(self._ends())[: max(count // 6, 1)]
        first = self.rng.integers(len(self._scaled), size=1).tolist()
        even = self.rng.permutation(self._scaled[farthest(self._scaled, 2 * count, first)])
        references = np.vstack([ends, even, self._among(self._scaled, count)])[:count]
        goals = [(goal, goal.draws(np.ones(count))) for goal in self.goals]
        limits = [(limit, limit.draws(np.ones(count))) for limit in self.limits]

        def outlook(points: Floats) -> tuple[Floats, Floats]:
            values = np.stack([goal.level(each.values(points)) for goal, each in goals], axis=2)
            missed = (np.maximum(each.values(points), 0) / limit.spread for limit, each in limits)
            return values, sum(missed, np.zeros((len(points), 1)))

        pool = np.vstack([self.front, self.space.sample(self.rng, 2 * count)])
        return self._pursued(references, pool, outlook)[0]

    def _beyond(self, points: Floats, deviations: float) -> Floats:
        """By how much the points miss the constraints, if those are so many deviations worse."""
        missed = (each.upper(points, deviations).clip(0) / each.spread for each in self.limits)
        return sum(missed, np.zeros(len(points)))

    def _safety(self) -> float:
        """The margin on constraints. It is less where it would leave little of the front."""
        margins = tuning.SAFETY * self.problem.noisy * np.array([1.0, 0.5])
        safe = (each for each in margins if np.mean(self._beyond(self.front, each) == 0) >= 0.5)
        return float(next(safe, 0.0))

    def _survey(self, points: Floats, goals: Floats, missed: Floats) -> tuple[Floats, Floats]:
        """The undominated points and their scaled goals. It sets the ranges that scale them.

        A small error of a model can leave a bad point undominated, so a gain has to be worth
        `TRADE_OFF` of what it costs in the other goals (Ikeda, Kita and Kobayashi 2001).
        """
        rows = np.flatnonzero(missed <= missed.min())
        for _ in range(2):
            scaled = goals[rows] / self.ranges
            kept = rows[non_dominated(scaled + tuning.TRADE_OFF * scaled.sum(1, keepdims=True))]
            self.ranges = np.maximum(np.ptp(goals[kept], axis=0), self._least_range)
        self._ideal = goals[kept].min(axis=0)
        return points[kept], (goals[kept] - self._ideal) / self.ranges

    def _ends(self) -> Floats:
        """The reference points for each goal alone, and for all but each."""
        each = _FAR * np.eye(len(self.goals))
        return -each if len(each) == 2 else np.vstack([-each, each])

    def _among(self, scaled: Floats, count: int) -> Floats:
        """Reference points between and around these."""
        first, second = scaled[self.rng.integers(len(scaled), size=(2, max(count, 0)))]
        along = self.rng.random((len(first), 1))
        return np.asarray(first + along * (second - first) + self.rng.normal(0, 0.05, first.shape))

    def _pursued(self, references: Floats, pool: Floats, outlook: Outlook) -> tuple[Floats, Floats]:
        """Each reference's best point after some generations, and the last pool."""

        def chosen(points: Floats) -> Floats:
            goals, missed = outlook(points)
            scaled = (goals - self._ideal) / self.ranges
            merits = tuning.TRADE_OFF * scaled.sum(axis=2) + np.max(
                [scaled[..., at] - each for at, each in enumerate(references.T)], axis=0
            )
            merits = np.where(missed > 0, _INFEASIBLE * (1 + missed), merits.clip(max=_INFEASIBLE))
            return np.asarray(points[merits.argmin(axis=0)])

        best = chosen(pool)
        for _ in range(_STEPS):
            pool = np.vstack([best, self.allowed(self._offspring(best))])
            best = chosen(pool)
        return best, pool

    def _offspring(self, best: Floats) -> Floats:
        """Of each point: a step along the difference of two others, a mutation, and a cross."""
        space, rng = self.space, self.rng
        first, second = best[rng.integers(len(best), size=(2, len(best)))]
        stepped = best + 2 ** rng.uniform(-5, 0, (len(best), 1)) * (first - second)
        genes = rng.random(best.shape) < rng.uniform(0, 0.6, (len(best), 1)) ** 2
        genes[np.arange(len(best)), rng.integers(space.dimensions, size=len(best))] = True
        by = rng.standard_normal(best.shape) * 2 ** rng.uniform(-7, -1, (len(best), 1))
        crossed = np.where(rng.random(best.shape) < 0.3, first, best)
        return np.vstack(
            [
                np.where(space.metric, stepped, best),
                displace(space, rng, best, genes, by),
                space.with_orders_crossed(crossed, best, first, rng),
            ]
        )
