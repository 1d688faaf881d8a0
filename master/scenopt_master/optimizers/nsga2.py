"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), for a Pareto front."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Options, Problem, Steps
from scenopt_master.optimizers.moves import displace
from scenopt_master.optimizers.ranking import population, ranks
from scenopt_master.statistics import Scores


class Nsga2Options(Options):
    population: int | None = Field(None, ge=4, le=2000)
    """Absent: 100, or fewer where the budget would not last 25 generations."""
    crossover_probability: float = Field(0.9, ge=0, le=1)
    crossover_index: float = Field(20.0, ge=0)
    """The higher, the nearer children are to their parents."""
    mutation_probability: float | None = Field(None, ge=0, le=1)
    """For each gene. Absent: one gene of each child, on average."""
    mutation_index: float = Field(20.0, ge=0)
    """The higher, the smaller the mutations."""


class Nsga2(Optimizer[Nsga2Options]):
    """Keeps the least dominated and least crowded of parents and children.

    Without `combine = "pareto"` there is one order of merit, and this is an elitist genetic
    algorithm.
    """

    options_model = Nsga2Options
    takes_orders = True

    def steps(self) -> Steps:
        size = self.options.population or min(usual_population(self.problem), 2000)
        scores = yield self.initial(size)
        points = self.evaluated
        while True:
            survivors = self._order(points, scores)[:size]
            points, scores, spent = points[survivors], scores[survivors], self.spent
            offspring = yield self._mutated(self._crossed(points, size))
            if self.spent == spent:
                # Every child was known already, so let in some strangers.
                offspring = yield self.space.sample(self.rng, size)
            points, scores = np.vstack([points, self.evaluated]), Scores.join([scores, offspring])

    def _order(self, points: Floats, scores: Scores) -> NDArray[np.intp]:
        """Rows by the crowded comparison. Copies go last: they add nothing to a front."""
        copies = np.ones(len(points), dtype=bool)
        copies[np.unique(points, axis=0, return_index=True)[1]] = False
        if self.problem.objective.combine != "pareto":
            return np.lexsort((ranks(scores.keys), copies))
        level, room = np.zeros((2, len(points)))
        rows = np.flatnonzero(scores.feasible & ~copies)
        level[rows] = front_numbers(scores.goals[rows])
        for number in np.unique(level[rows]):
            front = rows[level[rows] == number]
            room[front] = crowding_distances(scores.goals[front])
        return np.lexsort((-room, level, scores.violation, copies))

    def _crossed(self, ordered: Floats, count: int) -> Floats:
        """Binary tournaments, then simulated binary crossover. A choice is inherited whole."""
        mothers, fathers = ordered[self.rng.integers(len(ordered), size=(2, 2, count)).min(axis=0)]
        u, side, chance = self.rng.random((3, *mothers.shape))
        spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (
            1 / (self.options.crossover_index + 1)
        )
        spread[:, self.space.categorical] = 1.0
        blends = (
            mothers + fathers + np.where(side < 0.5, spread, -spread) * (mothers - fathers)
        ) / 2
        mates = self.rng.random((count, 1)) < self.options.crossover_probability
        blends = np.where(chance < 0.5, blends, mothers)
        blends = self.space.with_orders_crossed(blends, mothers, fathers, self.rng)
        return self.space.snap(np.where(mates, blends, mothers))

    def _mutated(self, points: Floats) -> Floats:
        """Polynomial mutation."""
        probability = self.options.mutation_probability
        if probability is None:
            probability = 1 / max(self.space.dimensions, 2)
        u, side, chance = self.rng.random((3, *points.shape))
        reach = 1 - u ** (1 / (self.options.mutation_index + 1))
        by = np.where(side < 0.5, reach, -reach)
        return displace(self.space, self.rng, points, chance < probability, by)


def usual_population(problem: Problem) -> int:
    """The size of a generation where the options name none."""
    return population(problem, 100, generations=25)


def front_numbers(goals: Floats) -> Floats:
    """0 for the rows that nothing dominates, 1 for those that only they dominate, and so on."""
    no_worse = np.ones((len(goals), len(goals)), dtype=bool)
    for goal in goals.T:
        no_worse &= goal[:, None] <= goal
    dominates = no_worse & ~no_worse.T
    dominators, numbers = dominates.sum(axis=0), np.zeros(len(goals))
    left = np.ones(len(goals), dtype=bool)
    while left.any():
        front = left & (dominators == 0)
        dominators -= dominates[front].sum(axis=0)
        left &= ~front
        numbers += left
    return numbers


def crowding_distances(goals: Floats) -> Floats:
    """How far apart each row's neighbours on its front are; infinite at the ends."""
    distances = np.zeros(len(goals))
    for goal in goals.T:
        order = np.argsort(goal, kind="stable")
        distances[order[1:-1]] += (goal[order[2:]] - goal[order[:-2]]) / (np.ptp(goal) or 1.0)
        distances[order[[0, -1]]] = np.inf
    return distances
