"""Many runs side by side: which figures have noise, and which have rare events."""

from __future__ import annotations

import itertools
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from scenopt.results import Estimate
from scenopt.results.search import RareEvent
from scenopt.space import Floats
from scenopt_master.statistics.events import Events, Sighting
from scenopt_master.statistics.reach import Jump, Reach

if TYPE_CHECKING:
    from scenopt_master.statistics.scorer import Scorer

_MUCH_WIDER = 2.0
"""Events are reported where the interval is this many times what ordinary noise would give."""
_RARE = 12.0
"""And where one is this many times the ordinary deviation."""


@dataclass(frozen=True, slots=True)
class UsableRuns:
    """A row for each."""

    keys: list[bytes]
    points: Floats
    seeds: NDArray[np.int64]
    figures: Floats


class Survey:
    """Distinct runs, in an order that does not depend on when they were made."""

    def __init__(self, batches: Sequence[UsableRuns], width: int) -> None:
        keys = [key for batch in batches for key in batch.keys]
        seeds = np.concatenate([np.zeros(0, np.int64), *(batch.seeds for batch in batches)])
        once = {run: at for at, run in enumerate(zip(keys, seeds.tolist(), strict=True))}
        rows = [once[run] for run in sorted(once)]
        self.keys = [keys[row] for row in rows]
        points = np.vstack([batch.points for batch in batches] or [np.zeros((0, 0))])
        self.points = points[rows]
        self._figures: Floats = np.vstack([np.zeros((0, width)), *(b.figures for b in batches)])[
            rows
        ]
        new = np.array([a != b for a, b in itertools.pairwise([b"", *self.keys])], dtype=bool)
        self._starts, self._candidates = np.flatnonzero(new), new.cumsum() - 1
        self._seeds = seeds[rows]
        self._spreads = np.zeros((0, width))
        if rows:
            highs = np.maximum.reduceat(self._figures, self._starts)
            spreads = highs - np.minimum.reduceat(self._figures, self._starts)
            # The jackknife's rounding depends on how many runs were scored together.
            self._spreads = np.where(spreads > 1e-12 * np.abs(highs), spreads, 0.0)
        self.varied = np.asarray((self._spreads > 0).any(axis=0))
        """For each figure, whether some candidate has given it two values."""
        self.repeats = len(rows) - len(self._starts)
        """How many runs were not their candidate's first."""

    @cached_property
    def events(self) -> Events:
        """The outliers among these runs."""
        return Events(self.points.round(9), self._candidates, self._seeds, self._figures)

    def figures(self, key: bytes) -> Floats:
        """Those of one candidate's runs."""
        return self._figures[bisect_left(self.keys, key) : bisect_right(self.keys, key)]

    def sighting(self, column: int, sign: int, values: Floats, point: Floats | None) -> Sighting:
        """The events that bear on a candidate whose runs gave these values."""
        if not self.varied[column]:
            return Sighting(Jump())
        noise = 1.2533 * float(np.quantile(np.abs(values - np.median(values)), 0.6))
        return self.events.sighting(column, sign, noise, point)

    def rare_event(
        self, scorer: Scorer, losses: Floats, reach: Reach, point: Floats | None
    ) -> RareEvent | None:
        """The kind of event that has much widened the interval of these losses, if one has."""
        if reach.closed or not (reach.up.size or reach.down.size):
            return None
        sign = 1 if reach.up.size >= reach.down.size else -1
        seen = self.sighting(0, sign, losses, point)
        ordinary = losses[np.abs(losses - np.median(losses)) < seen.jump.size / 2]
        if len(ordinary) < 2 or seen.jump.size < max(_RARE * ordinary.std(ddof=1), 4 * reach.step):
            return None
        estimate, calm = scorer.statistic.estimate, replace(reach, up=Jump(), down=Jump())
        if _width(estimate(losses, reach)) <= _MUCH_WIDER * _width(estimate(ordinary, calm)):
            return None
        size = scorer.sign * sign * seen.jump.size
        return RareEvent(size=size, events=seen.events, runs=seen.runs)

    def widened(self, reach: Reach, column: int, values: Floats, point: Floats | None) -> Reach:
        """The reach, with what these runs add to it."""
        up, down = (self.sighting(column, sign, values, point).jump for sign in (1, -1))
        reach = replace(reach, up=up, down=down)
        if len(np.unique(self._seeds)) >= 4 * len(values) and (
            farthest := self.events.farthest(column)
        ):
            reach = replace(reach, farthest=farthest)
        # An event widens one side only, so ordinary noise still counts beside it.
        spreads, event = self._spreads[:, column], max(up.size, down.size)
        noisy = np.flatnonzero((spreads > 4 * event) | ((spreads > 0) & (spreads < event / 4)))
        if len(noisy) and not (np.ptp(values) or reach.step):
            # Equal results of a figure that has noise elsewhere: go by the nearest such place.
            if point is not None:
                offsets = self.points[self._starts[noisy]] - point
                noisy = noisy[[np.linalg.norm(offsets, axis=1).argmin()]]
            reach = replace(reach, step=min(float(np.median(spreads[noisy])), 1e100))
        return reach


def _width(estimate: Estimate) -> float:
    return estimate.ci95[1] - estimate.ci95[0] if estimate.ci95 else 0.0
