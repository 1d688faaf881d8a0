"""Stochastic approximation (Restivo 2006, section 2.3.3), with the gain sequences of SPSA."""

from __future__ import annotations

import itertools
from typing import Literal

import numpy as np
from pydantic import Field

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.moves import cells, one_choice_changed
from scenopt_master.optimizers.ranking import costs

_STABILITY = 5
"""Added to the iteration number, so that the first steps do not dwarf the next."""
_MEMORY = 0.1
"""The weight of the newest gradient in the running scale that steps are measured in."""


class ApproximationOptions(Options):
    gradient: Literal["simultaneous", "finite_differences"] = "simultaneous"
    """Perturb all parameters at once (Spall), or each in turn (Kiefer and Wolfowitz)."""
    step: float = Field(0.1, gt=0, le=1)
    """The first step, as a share of each range."""
    perturbation: float = Field(0.05, gt=0, le=0.5)
    """The first distance at which differences are taken, as a share of each range."""
    step_decay: float = Field(0.602, ge=0, le=1)
    perturbation_decay: float = Field(0.101, ge=0, le=1)


class StochasticApproximation(Optimizer[ApproximationOptions]):
    """Descends noisy gradient estimates with shrinking steps, and recommends the average iterate.

    Choices have no gradient, so each iteration tries another value of each.
    """

    options_model = ApproximationOptions

    def steps(self) -> Steps:
        points = self.initial(max(self.width, 4))
        while True:
            scores = yield points
            yield from self._descend(self.evaluated[scores.best()])
            points = self.space.sample(self.rng, len(points))

    def _descend(self, point: Floats) -> Steps:
        """Iterate until the perturbations have found nothing new to run for a while."""
        options, space = self.options, self.space
        average, scale, idle = point, 0.0, 0
        for k in itertools.count():
            reach = options.perturbation / (k + 1) ** options.perturbation_decay
            offsets = self._directions() * np.maximum(reach, 0.51 * cells(space))
            pairs, spent = len(offsets), self.spent
            trials = [point + offsets, point - offsets, point]
            scores = yield self.fresh(
                np.vstack([*trials, one_choice_changed(space, self.rng, point)])
            )
            idle = idle + 1 if self.spent == spent else 0
            if idle == 10:
                return

            cost, run = costs(scores[: 2 * pairs + 1]), self.evaluated
            apart = (run[:pairs] - run[pairs : 2 * pairs]) * ~space.categorical
            lengths = np.maximum((apart**2).sum(axis=1), 1e-30)
            gradient = ((cost[:pairs] - cost[pairs : 2 * pairs]) / lengths) @ apart
            # The objective's units are unknown, so gradients count against their recent size.
            size = float(np.abs(gradient).max())
            scale += (size - scale) * max(_MEMORY, 1 / (k + 1))
            gain = options.step * (_STABILITY / (k + _STABILITY)) ** options.step_decay
            point = np.clip(point - gain * gradient / (max(scale, size / 3) or 1.0), 0, 1)

            choices = run[2 * pairs + scores[2 * pairs :].best()]
            point = np.where(space.categorical, choices, point)
            if space.violation(point[None])[0] > 0:
                point = self.feasible(point[None])[0]
            average = np.where(space.categorical, point, average + (point - average) * 8 / (k + 8))
            self.incumbent = self.feasible(np.array([average, point]))

    def _directions(self) -> Floats:
        ordered = ~self.space.categorical
        if self.options.gradient == "finite_differences":
            return np.eye(len(ordered)).compress(ordered, axis=0)
        # Averaging several estimates fills the batch, but should leave many iterations.
        pairs = self.width // 2 if self.problem.width else max(self.width // 5, 2)
        return np.where(ordered, self.rng.choice([-1.0, 1.0], (max(pairs, 1), len(ordered))), 0.0)
