"""Nested partitions (Shi and Olafsson 2000; Restivo 2006, section 2.2.5)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Options, Steps

_NARROWEST = 1e-3
"""A region is not split along an axis on which it is this narrow."""
_HAIR = 1e-9


class PartitionOptions(Options):
    partitions: int = Field(2, ge=2, le=1000)
    """Subregions into which the most promising region is split."""
    samples: int | None = Field(None, ge=1, le=100_000)
    """Candidates from each region at each step. Absent: enough to descend about twice."""


@dataclass(frozen=True, slots=True)
class Region:
    """A box within the unit cube."""

    low: Floats
    high: Floats

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        return np.asarray(((self.low <= points) & (points <= self.high)).all(axis=-1))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.low, self.high, (count, len(self.low)))


class NestedPartitions(Optimizer[PartitionOptions]):
    """Splits the most promising region, and backtracks when its surroundings do better.

    A region's promising index is the best score seen in it, earlier samples included. When the
    region cannot be split further, the search descends again from the whole space by other cuts.
    """

    options_model = PartitionOptions

    def steps(self) -> Steps:
        dimensions = self.space.dimensions
        samples = self.options.samples or self._default_samples()
        nested = [Region(np.zeros(dimensions), np.ones(dimensions))]
        scores = yield self.initial(samples)
        best, key = self.evaluated[scores.best()], scores.key(scores.best())
        while True:
            if not (subregions := self._partition(nested[-1])):
                del nested[1:]
                continue
            drawn = [region.sample(self.rng, samples) for region in subregions]
            scores = yield np.vstack([*drawn, self._surroundings(nested, best, samples)])
            row = scores.best()
            if scores.key(row) <= key:
                best, key = self.evaluated[row], scores.key(row)
            if promising := [region for region in subregions if region.holds(best)]:
                nested.append(promising[0])
            elif len(nested) > 1:
                nested.pop()

    def _default_samples(self) -> int:
        regions = self.options.partitions + 1
        splits = np.log(np.minimum(self.space.levels, 1 / _NARROWEST)) / math.log(regions - 1)
        points = self.problem.budget / self.problem.replications
        wide = (self.problem.width or 0) / self.problem.replications
        return max(int(max(min(points / (2 * splits.sum()), 300), wide) / regions), 2)

    def _partition(self, region: Region) -> list[Region]:
        """Slices across one of the widest axes; none if the region is as good as one point."""
        width = region.high - region.low
        corners = self.space.snap(np.array([region.low + _HAIR, region.high - _HAIR]))
        divisible = (corners[0] != corners[1]) & (width > _NARROWEST)
        if not divisible.any():
            return []
        at = int(np.argmax(divisible * width * self.rng.uniform(1, 1.5, len(width))))
        count = self.options.partitions
        # Uneven cuts keep an optimum from lying on a border in every descent.
        shares = (np.arange(1, count) + self.rng.uniform(-0.2, 0.2, count - 1)) / count
        cuts = region.low[at] + width[at] * shares
        axis = self.space.axes[at]
        if axis.step and not axis.log:
            cuts = np.rint(cuts * axis.levels) / axis.levels
        edges = np.unique(np.r_[region.low[at], cuts, region.high[at]])
        lows, highs = (np.tile(bound, (len(edges) - 1, 1)) for bound in (region.low, region.high))
        lows[:, at], highs[:, at] = edges[:-1], edges[1:]
        return [Region(low, high) for low, high in zip(lows, highs, strict=True)]

    def _surroundings(self, nested: list[Region], best: Floats, count: int) -> Floats:
        """Points outside the most promising region, from each region that encloses it alike.

        Uniform points in many dimensions would never win, and a wrong cut would never be undone.
        So each takes only about two of its coordinates at random, and the rest from the best.
        """
        if len(nested) == 1:
            return np.empty((0, self.space.dimensions))
        around = [nested[depth] for depth in self.rng.integers(len(nested) - 1, size=8 * count)]
        drawn = self.rng.uniform([r.low for r in around], [r.high for r in around])
        drawn = np.where(self.rng.random(drawn.shape) < 2 / len(best), drawn, best)
        outside: Floats = drawn[~nested[-1].holds(drawn)][:count]
        return outside
