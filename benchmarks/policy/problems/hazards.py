"""Generated families whose runs are not normal: pass or fail, disasters, skew and overload."""

from __future__ import annotations

import random
from typing import ClassVar

import numpy as np
from scipy.stats import qmc

from benchmarks.policy.problems.families import Family
from benchmarks.policy.problems.problem import Limit, Results, real, whole
from benchmarks.policy.sets import best_rows
from scenopt import Run
from scenopt.space import Floats
from scenopt.spec import Params
from scenopt_master.bench import identity


class Hazard(Family):
    """A margin has a price, and makes trouble rarer. The load says how much of it is needed."""

    parameters: ClassVar = {name: real(0, 1) for name in ("margin", "tilt", "trim")}
    conditions: ClassVar = {"load": (0, 100), "mix": (-1, 1)}
    noise = 0.5

    def draw(self, rng: np.random.Generator) -> None:
        self._need, self._trim = rng.uniform(0.4, 0.7), rng.uniform(0.2, 0.8)
        self._steepness, self._curvature = rng.uniform(6, 12), rng.uniform(5, 12)
        self._common = bool(rng.integers(2))

    def _misfit(self, params: Params, z: Floats) -> Floats:
        squares = (params["tilt"] - z[:, 1]) ** 2 + (params["trim"] - self._trim) ** 2
        return np.asarray(self._curvature * squares)

    def _spare(self, params: Params, z: Floats) -> Floats:
        return np.asarray(params["margin"] - self._need * z[:, 0])

    def _distance(self, params: Params, z: Floats) -> Floats:
        return self._misfit(params, z) + self._steepness * (self._spare(params, z) - 0.1) ** 2

    def _price_and_chance(self, params: Params, z: Floats) -> tuple[Floats, Floats]:
        chance = np.minimum(0.05 * np.exp(-self._steepness * self._spare(params, z)), 0.4)
        return 10 * params["margin"] + self._misfit(params, z), chance

    def _luck(self, run: Run) -> random.Random:
        """In half of the family, candidates on one seed share it."""
        own = b"" if self._common else identity(run.params)
        return random.Random(b"luck %d%s" % (run.seed, own))

    def _z(self, run: Run) -> Floats:
        return np.array([self.scaled(run.scenario)])

    def best_set(self, size: int) -> list[Params]:
        """Out of 4,096 evenly spread candidates, by exchanges."""
        candidates = self.space.decode(qmc.Sobol(3, rng=0).random(4096))
        table = np.array([self.priced(self.truth(each, self.z)) for each in candidates], "float32")
        return [candidates[at] for at in best_rows(table, self.weights, size)]


class Disasters(Hazard):
    """Trouble costs 100, about ten times the price."""

    def truth(self, params: Params, z: Floats) -> Floats:
        price, chance = self._price_and_chance(params, z)
        return (price + 100 * chance)[:, None]

    def simulate(self, run: Run) -> Results:
        (price,), (chance,) = self._price_and_chance(run.params, self._z(run))
        return {"cost": price + 100 * (self._luck(run).random() < chance) + self.disturbance(run)}


class Chance(Hazard):
    """The least price at which trouble comes in at most 5% of the runs."""

    limits = (Limit("trouble", "<=", 0.05, price=100),)

    def truth(self, params: Params, z: Floats) -> Floats:
        return np.column_stack(self._price_and_chance(params, z))

    def simulate(self, run: Run) -> Results:
        price, chance = self.truth(run.params, self._z(run))[0]
        trouble = float(self._luck(run).random() < chance)
        return {"cost": price + self.disturbance(run), "trouble": trouble}


class Scrap(Hazard):
    """A run passes or fails, and far from the best setting nearly all fail."""

    def truth(self, params: Params, z: Floats) -> Floats:
        return (1 - 0.95 * np.exp(-self._distance(params, z) / 1.5))[:, None]

    def simulate(self, run: Run) -> Results:
        chance = self.truth(run.params, self._z(run))[0, 0]
        return {"cost": float(self._luck(run).random() < chance)}


class Skewed(Hazard):
    """A lognormal cost, whose mean and noise both grow sevenfold with the load."""

    def truth(self, params: Params, z: Floats) -> Floats:
        return ((1 + self._distance(params, z)) * np.exp(2 * z[:, 0]))[:, None]

    def simulate(self, run: Run) -> Results:
        spread = np.exp(self.disturbance(run) - self.noise**2 / 2)
        return {"cost": float(self.truth(run.params, self._z(run))[0, 0] * spread)}


class Overload(Family):
    """Wages plus the price of waiting at two stations. A few servers too few, and queues soar."""

    parameters: ClassVar = {"front": whole(1, 25), "back": whole(1, 15)}
    conditions: ClassVar = {"demand": (30, 160), "mix": (0, 1)}
    configurations = 6
    noise = 0.5

    def draw(self, rng: np.random.Generator) -> None:
        self._wages, self._work = rng.uniform(1, 3, 2), rng.uniform([8, 4], [13, 7])
        self._price, self._hours = rng.uniform(3, 30), rng.uniform(10, 60)

    def _wages_and_waits(self, params: Params, z: Floats) -> tuple[float, Floats]:
        servers = np.array([params["front"], params["back"]])
        mix = 1 + np.array([0.3, -0.6]) * (z[:, 1:] - 0.5)
        load = self._work * (0.2 + z[:, :1]) * mix / servers
        # Sakasegawa's approximation of an M/M/c queue, and a backlog that grows over the day.
        busy = np.minimum(load, 0.93)
        waits = busy ** (np.sqrt(2 * servers + 2) - 1) / (servers * (1 - busy))
        return servers @ self._wages, self._price * (waits + self._hours * (load - busy)).sum(1)

    def truth(self, params: Params, z: Floats) -> Floats:
        wages, waits = self._wages_and_waits(params, z)
        return (wages + waits)[:, None]

    def simulate(self, run: Run) -> Results:
        wages, (waits,) = self._wages_and_waits(run.params, np.array([self.scaled(run.scenario)]))
        return {"cost": float(wages + waits * np.exp(self.disturbance(run) - self.noise**2 / 2))}

    def best_set(self, size: int) -> list[Params]:
        """Out of every candidate, by exchanges."""
        candidates = self.space.decode(self.space.candidates())
        table = np.array([self.truth(each, self.z)[:, 0] for each in candidates], "float32")
        return [candidates[at] for at in best_rows(table, self.weights, size)]
