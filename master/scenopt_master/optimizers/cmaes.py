"""CMA-ES from the `cmaes` library, in its form for mixed spaces (CatCMA with margin)."""

from __future__ import annotations

import math

import numpy as np
from cmaes import CatCMAwM
from pydantic import Field

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.ranking import population, ranks
from scenopt_master.optimizers.sender import Sender

_MOST_LEVELS = 200
"""An axis with more values than this is treated as continuous."""
_LARGEST_POPULATION = 512
_CONVERGED = 1e-6


class CmaOptions(Options):
    population: int | None = Field(None, ge=4, le=100_000)
    """Absent: 4 + 3 ln(dimensions), or under noise up to 64, as the budget allows."""
    sigma: float = Field(0.2, gt=0, le=1)
    """The first step size, as a share of each range."""
    fresh_seeds: bool = True
    """Run each generation on new seeds, so that the distribution cannot overfit a few."""


class CmaEs(Optimizer[CmaOptions]):
    """Adapts a normal distribution to the best of each generation. Restarts double its size."""

    options_model = CmaOptions

    def steps(self) -> Steps:
        space = self.space
        self._choices = np.flatnonzero(space.categorical)
        self._integers = np.flatnonzero(~space.categorical & (space.levels <= _MOST_LEVELS))
        self._reals = np.flatnonzero(~space.categorical & (space.levels > _MOST_LEVELS))
        least = 4 + int(3 * math.log(space.dimensions))
        usual = 64 if self.problem.noisy else least
        size = self.options.population or population(
            self.problem, usual, generations=40, least=least
        )
        start = self.initial(1)[0] if len(self.problem.starts) else None
        sigma = min(self.options.sigma, self.problem.radius or 1.0)
        while True:
            yield from self._converge(self._strategy(size, start, sigma))
            size = max(size, min(2 * size, _LARGEST_POPULATION))
            start, sigma = space.sample(self.rng, 1)[0], self.options.sigma

    def _strategy(self, size: int, start: Floats | None, sigma: float) -> CatCMAwM:
        ordered = np.r_[self._reals, self._integers]
        levels = self.space.levels[self._choices].astype(int)
        chances = None
        if start is not None and levels.size:
            # Half the chance goes to the start's own value, and the rest is shared by all.
            chances = (np.arange(levels.max()) < levels[:, None]) / levels[:, None] / 2
            chances[np.arange(len(levels)), (start[self._choices] * levels).astype(int)] += 0.5
        return CatCMAwM(
            x_space=[[0.0, 1.0]] * len(self._reals) or None,
            z_space=[self.space.values(int(at), _MOST_LEVELS) for at in self._integers] or None,
            c_space=levels.tolist() or None,
            population_size=size,
            mean=np.full(len(ordered), 0.5) if start is None else start[ordered],
            sigma=sigma,
            cov=np.eye(len(ordered)),
            cat_param=chances,
            seed=int(self.rng.integers(2**32)),
        )

    def _converge(self, strategy: CatCMAwM) -> Steps:
        idle, size = 0, strategy.population_size
        sender, flight = Sender(self), self.problem.flight
        members: list[tuple[CatCMAwM.Solution, Floats, Floats]] = []
        while idle < 10:
            spent = self.spent
            # If asynchronous, a generation is the next so many to arrive, whenever they were drawn.
            while len(members) < size:
                short = max(flight.slots - flight.out, 0) // self.problem.replications
                solutions = [strategy.ask() for _ in range(size - len(members) + short)]
                points = self._points(solutions)
                trial = self.fresh(points) if self.options.fresh_seeds else points
                for each in (yield from sender.send(trial, flight.slots, solutions)):
                    drawn = [each.note[row] for row in each.rows]
                    members += zip(drawn, each.points, each.scores.keys, strict=True)
            solutions = [solution for solution, _, _ in members[:size]]
            evaluated, keys = (np.array([each[at] for each in members[:size]]) for at in (1, 2))
            del members[:size]
            # Ranks are all that the method uses, and they cover constraints and failures too.
            ranked = ranks(keys)
            if self.space.constraints:
                # Left alone, the mean could drift where every sample repairs to the same point.
                moved = np.abs(evaluated - self.space.snap(self._points(solutions))).sum(axis=1)
                ranked += ranks(moved[:, None]) / 3
            order = np.lexsort((self.rng.random(len(ranked)), ranked))
            strategy.tell([(solutions[row], float(place)) for place, row in enumerate(order)])

            best = evaluated[order[0]]
            centre = evaluated[order[: len(order) // 2]].mean(axis=0)
            if self.problem.noisy:
                centre = np.where(self.space.categorical, best, centre)
                self.incumbent = self.feasible(np.array([centre, best]))
            collapsed = np.ptp(evaluated, axis=0).max() < _CONVERGED
            idle = idle + 1 if self.spent == spent or collapsed or not ranked.any() else 0
            if len(self._choices) < self.space.dimensions and strategy.should_stop():
                return

    def _points(self, solutions: list[CatCMAwM.Solution]) -> Floats:
        points = np.empty((len(solutions), self.space.dimensions))
        if self._reals.size:
            points[:, self._reals] = [solution.x for solution in solutions]
        if self._integers.size:
            points[:, self._integers] = [solution.z for solution in solutions]
        if self._choices.size:
            positions = np.argmax([solution.c for solution in solutions], axis=2)
            points[:, self._choices] = (positions + 0.5) / self.space.levels[self._choices]
        return points
