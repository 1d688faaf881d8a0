"""The genetic algorithm of Restivo 2006, section 4.3.3.3. Each parameter is one gene."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.moves import displace
from scenopt_master.optimizers.ranking import costs, population
from scenopt_master.statistics import Scores

_OCTAVES = 6
"""Mutations are spread evenly over this many halvings of the stride."""


class GeneticOptions(Options):
    population: int | None = Field(None, ge=2, le=100_000)
    """Absent: 50, as in the thesis, or fewer where the budget would not last 15 generations."""
    mutation_probability: float = Field(0.1, ge=0, le=1)
    """For each gene."""
    stride: float = Field(0.25, ge=0, le=1)
    """The largest mutation, as a share of the range. 0 mutates by one step, as the thesis does."""
    fresh_seeds: bool = False
    """Run each generation on new seeds, so that the population cannot overfit a few."""


class Genetic(Optimizer[GeneticOptions]):
    """Selection in proportion to fitness, uniform crossover and creep mutation."""

    options_model = GeneticOptions
    takes_orders = True

    def steps(self) -> Steps:
        size = self.options.population or population(self.problem, 50, generations=15)
        points = self.initial(size)
        idle = 0
        while True:
            spent = self.spent
            scores = yield self.fresh(points) if self.options.fresh_seeds else points
            if self.options.fresh_seeds:
                self.incumbent = self.evaluated[scores.order()[:5]]
            idle = idle + 1 if self.spent == spent else 0
            if idle < 10:
                points = self._mutated(self._crossed(self._parents(scores), size))
            else:
                # Everything within reach of this population is known already.
                points, idle = self.space.sample(self.rng, size), 0

    def _parents(self, scores: Scores) -> Floats:
        """The best is always a parent, the worst never, and the rest in proportion."""
        cost = costs(scores)
        best, worst = cost.min(), cost.max()
        chosen = self.rng.random(len(cost)) * (worst - best) <= worst - cost
        return self.evaluated.compress(chosen, axis=0)

    def _crossed(self, parents: Floats, count: int) -> Floats:
        mothers, fathers = parents[self.rng.integers(len(parents), size=(2, count))]
        children: Floats = np.where(self.rng.random(mothers.shape) < 0.5, mothers, fathers)
        return self.space.with_orders_crossed(children, mothers, fathers, self.rng)

    def _mutated(self, points: Floats) -> Floats:
        chance, side, size = self.rng.random((3, *points.shape))
        genes = chance < self.options.mutation_probability
        if self.options.stride:
            reach = self.options.stride * 2 ** (-_OCTAVES * size)
        else:
            reach = np.where(np.isinf(self.space.levels), 0.05, 1e-15)
        return displace(self.space, self.rng, points, genes, np.where(side < 0.5, reach, -reach))
