"""A loss that soars in bad places, as the wait in a queue does once it is overloaded."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.evidence import Encoding
from scenopt_master.aggregator.joint.responses import Data, Response
from scenopt_master.statistics.scores import least_in_group

_ORDERLY = 0.5
"""High losses are a cliff, and not chance, if a regression explains this share of their logs."""


def model_of_loss(data: Data, encoding: Encoding, rng: np.random.Generator) -> Response:
    """The kind of model that suits the first trials, fitted to them."""
    model = (Soaring if _soars(data) else Response)(encoding, rng)
    model.fit(data)
    return model


def _soars(data: Data) -> bool:
    """Whether the high losses dwarf the differences among the low ones, and have their places."""
    least, low, high = np.quantile(data.values, [0.02, 0.4, 0.9])
    # Scenarios whose levels differ are no reason, since each block has a level of its own.
    within = np.quantile(data.values - least_in_group(data.values, data.blocks), 0.9)
    if low == least or min(high - low, 2 * within) <= tuning.SOARING * (low - least):
        return False
    logs = np.log(np.maximum(data.values - least, 0) + tuning.FLOOR * (low - least))
    design = np.column_stack([np.ones(len(logs)), *data.inputs, data.inputs.x**2])
    weights, _, rank, _ = np.linalg.lstsq(design, logs, rcond=None)
    unexplained = np.sum((logs - design @ weights) ** 2)
    return bool(unexplained < (1 - _ORDERLY) * (len(logs) - rank) * logs.var())


class Soaring(Response):
    """The logarithm of the mean loss above a floor, by iteratively reweighted least squares.

    No stationary process can follow both a cliff and the gentle slope at its foot, where the
    optimum lies. As in `Limit`, the logarithm is of the mean, so skewed runs count in full.
    """

    def fit(self, data: Data) -> None:
        least, low = np.quantile(data.values, [0.02, 0.4])
        if not self.fitted:
            self._margin, self._floor = tuning.FLOOR * (low - least), np.inf
        self._before, self._floor = self._floor, min(self._floor, least - self._margin)
        super().fit(data)
        self._before = self._floor

    def modelled(self, losses: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(losses - self._floor, self._margin / 4)))

    def natural(self, values: Floats) -> Floats:
        return np.asarray(self._floor + np.exp(np.minimum(values, 100)))

    def natural_excess(self, values: Floats, excess: Floats) -> Floats:
        # Milder skew is ordinary at the foot of a cliff, however quiet the runs are elsewhere.
        return (self.natural(values) - self.natural(values - excess)) * (excess > tuning.STEP)

    def expected(self, data: Data) -> Floats:
        # The floor sinks as lower losses are found.
        return self.modelled(self.natural(super().expected(data)) + self._before - self._floor)

    def _working(self, data: Data, expected: Floats | None) -> tuple[Floats, Floats]:
        logs = values = self.modelled(data.values)
        if expected is not None:
            # Far from the last fit, a linear step would overshoot.
            near = np.clip(expected, logs - tuning.STEP, logs + tuning.STEP)
            values = near + (data.values - self._floor) / np.exp(near) - 1
        levels = logs if expected is None else expected
        # High on the cliff the runs are noisy, and their size is of little interest.
        height = levels - least_in_group(levels, data.scenarios)
        return values, data.trust * data.counts / (1 + (height / tuning.FOOT) ** 2)
