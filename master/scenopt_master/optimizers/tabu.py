"""Tabu search with recency and frequency memory (Glover 1993; Restivo 2006, section 2.2.3)."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from scenopt.space import Floats, Space
from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.moves import strides
from scenopt_master.optimizers.ranking import ranks
from scenopt_master.statistics import Scores

Scored = tuple[Floats, tuple[float, ...]]

_BINS = 10
"""Frequency memory counts visits to this many parts of each ordered axis."""
_RESTART_SIZE = 10


class TabuOptions(Options):
    tenure: int = Field(7, ge=1, le=1000)
    """For how many moves a parameter may not return to a value that it has left."""
    frequency_penalty: float = Field(0.5, ge=0)
    """How strongly a move that improves nothing avoids values that have often been visited."""
    patience: int = Field(4, ge=1, le=100_000)
    """Moves without a new best, before going back to the best with half the stride."""
    stride: float = Field(0.25, ge=0, le=1)
    """The first moves, as a share of each range. 0 moves by single steps."""


class Frequencies:
    """Long-term memory: how often the search has stood on each part of each axis."""

    def __init__(self, space: Space) -> None:
        self._bins = np.where(space.categorical, space.levels, np.minimum(space.levels, _BINS))
        self._firsts = np.cumsum(self._bins) - self._bins
        self._visits = np.zeros(int(self._bins.sum()))

    def record(self, point: Floats) -> None:
        self._visits[self._parts(point)] += 1

    def of(self, points: Floats) -> Floats:
        """The visits to each point's values, in total."""
        visits: Floats = self._visits[self._parts(points)].sum(axis=1)
        return visits

    def _parts(self, points: Floats) -> NDArray[np.intp]:
        within = np.clip(np.floor(points * self._bins), 0, self._bins - 1)
        parts: NDArray[np.intp] = (self._firsts + within).astype(np.intp)
        return parts


class Tabu(Optimizer[TabuOptions]):
    """Always moves to the best allowed neighbour, even uphill, and may not undo recent moves."""

    options_model = TabuOptions
    takes_orders = True

    def steps(self) -> Steps:
        frequencies = Frequencies(self.space)
        points = self.initial(_RESTART_SIZE)
        while True:
            scores = yield points
            row = scores.best()
            best = self.evaluated[row], scores.key(row)
            for stride in strides(self.space, self.options.stride):
                best = yield from self._walk(best, stride, frequencies)
            drawn = self.space.sample(self.rng, 10 * _RESTART_SIZE)
            points = drawn[np.argsort(frequencies.of(drawn), kind="stable")[:_RESTART_SIZE]]

    def _walk(
        self, best: Scored, stride: float, frequencies: Frequencies
    ) -> Generator[Floats, Scores, Scored]:
        """Walk from the best point until it has not been beaten for a while; return the best."""
        point, stalled = best[0], 0
        left: deque[Floats] = deque(maxlen=self.options.tenure)
        while stalled < self.options.patience:
            if not len(neighbours := self.space.neighbours(point, stride)):
                break
            scores = yield self.rng.permutation(neighbours)
            row = scores.best()
            if scores.key(row) < best[1]:
                # Aspiration: a new best is taken even if it is tabu.
                best, stalled = (self.evaluated[row], scores.key(row)), 0
            else:
                stalled += 1
                worn = ranks(frequencies.of(self.evaluated)[:, None])
                merit = ranks(scores.keys) + self.options.frequency_penalty * worn
                row = int(np.lexsort((merit, _tabu(self.evaluated, point, left)))[0])
            left.append(np.where(self.evaluated[row] != point, point, np.nan))
            point = self.evaluated[row]
            frequencies.record(point)
        return best


def _tabu(moves: Floats, point: Floats, left: deque[Floats]) -> NDArray[np.bool_]:
    """Which moves stay put, or take an axis back to a value in `left` (NaN where none was left)."""
    # A continuous axis does not come back exactly, so near enough counts.
    nearness = np.abs(moves - point) * 1e-3
    tabu: NDArray[np.bool_] = (moves == point).all(axis=1)
    for values in left:
        tabu |= (np.abs(moves - values) < nearness).any(axis=1)
    return tabu
