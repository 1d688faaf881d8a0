"""The trust region: the part of the space in which a model is believed."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats, Space
from scenopt_master.optimizers.auto import tuning


class Region:
    """The extent of some good points around the first of them, with room to grow.

    No stationary model fits both the wild slopes far from an optimum and the fine shape near it.
    So it may discount what lies outside this region, and is believed only inside.
    """

    def __init__(self, space: Space, good: Floats) -> None:
        self._ordered = space.metric
        self._fine = self._ordered & (space.levels > 40)
        self._centre = good[0]
        growth = tuning.REGION_GROWTH
        extent = growth * np.abs(good - self._centre).max(axis=0)
        # An axis on which the good points happen to agree must be able to open up again.
        least = np.maximum(1.5 / space.levels, 0.1 * extent[self._ordered].max(initial=1e-12))
        self._extent = np.maximum(extent, np.maximum(least, 1e-12))
        # In many dimensions nearly all of a box is corners, so the root mean square is bounded too.
        self._radius = max(growth * self._sizes(good)[1].max(), 0.3)

    @property
    def box(self) -> tuple[Floats, Floats]:
        """The lowest and highest corner of a box round the region, within the unit cube."""
        extent = np.where(self._ordered, self._extent, 1)
        return np.maximum(self._centre - extent, 0), np.minimum(self._centre + extent, 1)

    @property
    def size(self) -> float:
        """The typical side of the box, along the axes that are neither choices nor a few steps."""
        low, high = self.box
        sides = (high - low)[self._fine]
        return float(np.exp(np.log(np.maximum(sides, 1e-12)).mean())) if len(sides) else 0.0

    def distance(self, points: Floats) -> Floats:
        """At most 1 inside the region."""
        largest, typical = self._sizes(points)
        return np.maximum(largest, typical / self._radius)

    def pull(self, points: Floats, reach: float) -> Floats:
        """The points, with those beyond the distance `reach` drawn in to it."""
        pulled = np.clip(
            points, self._centre - reach * self._extent, self._centre + reach * self._extent
        )
        pulled = (
            self._centre
            + (pulled - self._centre) / np.maximum(self.distance(pulled) / reach, 1)[:, None]
        )
        return np.where(self._ordered, pulled, points)

    def _sizes(self, points: Floats) -> tuple[Floats, Floats]:
        offsets = np.abs(points - self._centre) / self._extent * self._ordered
        return offsets.max(axis=1), np.sqrt((offsets**2).sum(axis=1) / max(self._ordered.sum(), 1))
