"""Simulated annealing (Kirkpatrick et al. 1983) as in Restivo 2006, algorithm 7."""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field

from scenopt.space import Floats
from scenopt_master.optimizers.hill_climbing import Climber, ClimbingOptions, Key
from scenopt_master.statistics import Scores

_HOT_SHARE = 0.4
"""The default schedule reaches zero after this share of the budget, leaving time to climb."""


class AnnealingOptions(ClimbingOptions):
    temperature: float | None = Field(None, ge=0)
    """At the start, in the objective's units. Absent: from the spread of the first neighbours."""
    decrement: float | None = Field(None, gt=0)
    """What the temperature falls by with each neighbour. Absent: to zero in 40% of the budget."""


class Annealing(Climber[AnnealingOptions]):
    """Hill climbing that may also step to a worse neighbour, ever more rarely as it cools."""

    options_model = AnnealingOptions

    _hottest: float | None = None
    _examined = 0
    _best: tuple[Key, float] = ((math.inf,), math.inf)

    def choose(self, neighbours: Scores, current: Key) -> int | None:
        chosen = None
        temperatures = self._cool(neighbours)
        # Taking a rise with probability exp(-rise / t) is taking those below an exponential draw.
        allowances = (temperatures * self.rng.standard_exponential(len(neighbours))).tolist()
        self._best = min(self._best, (current, current[1]))
        for row, (loss, allowed) in enumerate(zip(neighbours.loss, allowances, strict=True)):
            key = neighbours.key(row)
            self._best = best_key, best_loss = min(self._best, (key, float(loss)))
            # Equation 4.1 measures the rise from the best so far. It says nothing of constraints,
            # so a step further from them is never taken.
            tolerated = key[0] <= best_key[0] and max(float(loss) - best_loss, 0.0) < allowed
            if key < current or tolerated:
                chosen, current = row, key
        return chosen

    def _cool(self, neighbours: Scores) -> Floats:
        """The temperature at which each of these neighbours is examined."""
        # Neighbours on a plateau give no scale, so the next ones are asked again.
        if not self._hottest:
            self._hottest = self.options.temperature
        if self._hottest is None:
            losses = neighbours.loss[~neighbours.failed]
            self._hottest = float(np.median(losses) - losses.min()) / 2 if len(losses) else 0.0
        points = max(self.problem.budget / self.problem.replications, 1)
        decrement = self.options.decrement or self._hottest / (_HOT_SHARE * points)
        examined = self._examined + np.arange(len(neighbours))
        self._examined += len(neighbours)
        return np.maximum(self._hottest - decrement * examined, 0.0)
