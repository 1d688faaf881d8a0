"""Rare costly events in the loss: telling them from bad places, and what they add on average."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.aggregator.joint.responses import Data, Limit
from scenopt_master.optimizers.auto.observations import Column, walls
from scenopt_master.statistics.scores import least_in_group

_DRAWS = 8


class Events(Limit):
    """What rare events add to the loss. `mean` is its average, and the model's limit."""

    mean = 0.0
    _is_limit = False

    def fit(self, data: Data) -> None:
        """The values are what events added to each trial."""
        self.mean = float(data.values.mean())
        super().fit(data._replace(values=data.values - self.mean))
        draws = [self.process.weights(self._rng) for _ in range(_DRAWS // 2)]
        self.ensemble = np.array([*draws, *(2 * self.weights - each for each in draws)])
        """Posterior draws. Their mean amount is highest where the runs say least."""

    def amount(self, logs: Floats) -> Floats:
        """What they add, for values of the model."""
        return np.asarray(np.maximum(self.mean + self.room * np.expm1(np.minimum(logs, 20)), 0))


def markers(data: Data) -> NDArray[np.bool_]:
    """Which losses are a fixed penalty, as far as the trials show."""
    places = np.hstack(data.inputs)
    return walls(Column(places, data.values, data.values[:, None], data.blocks, data.counts))


def outliers(data: Data, expected: Floats, *, known: bool) -> Floats:
    """How far each wild loss lies above what was expected, and 0 for the others.

    Unless events are `known` to happen, none is wild if together they do not dwarf all other noise.
    """
    residuals = data.values - expected
    number = np.unique(data.scenarios, return_inverse=True)[1]
    for scenario in np.flatnonzero(np.bincount(number) > 8):
        # In a scenario with many events, the median would be one of them.
        residuals[number == scenario] -= np.quantile(residuals[number == scenario], 0.3)
    deviation = 1.48 * np.median(np.abs(residuals - np.median(residuals)))
    ordinary = np.quantile(expected - least_in_group(expected, data.blocks), 0.8)
    wild = residuals > max(8 * deviation, 3 * ordinary)
    if known or np.sum(residuals[wild] ** 2) > 4 * np.sum(residuals[~wild] ** 2):
        return np.where(wild, residuals, 0)
    return np.zeros(len(wild))


def by_chance(data: Data, excess: Floats) -> bool:
    """Whether wild losses are events rather than bad places: the same trial has also gone well."""
    pairs, wild = _pairs(data), excess > 0
    drops = data.values - least_in_group(data.values, pairs)
    calm = np.bincount(pairs, ~wild) > 0
    return len(np.unique(pairs[wild & calm[pairs] & (drops > 0.7 * excess)])) >= 2


def unchecked(data: Data, wild: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The wild trials that have not been made again, one from each block."""
    pairs = _pairs(data)
    rows = np.flatnonzero(wild & (np.bincount(pairs)[pairs] == 1))
    return np.asarray(rows[np.unique(data.blocks[rows], return_index=True)[1]])


def _pairs(data: Data) -> NDArray[np.intp]:
    """A number for each candidate in each scenario."""
    both = np.column_stack([data.candidates, data.scenarios])
    return np.unique(both, axis=0, return_inverse=True)[1].ravel()
