"""Rare events among the runs of a search, most of which are the only run of their candidate.

A run is suspect if it lies far from the runs of the nearest candidates. That may also be a cliff or
a penalty, so it counts as an event only once its own candidate has given an ordinary result too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainccinv

from scenopt.space import Floats
from scenopt_master.statistics.reach import Jump

_NEIGHBOURS = 12
_SEARCHED = 32
"""Of so many nearest runs, those on other seeds come first: a seed may bring the event to all."""
_OUTLYING = 4.5
"""A suspect lies this many robust standard deviations from its neighbours' median."""
_LIKE_NOISE = 2.0
"""An event counts in full for a candidate whose ordinary noise is within this factor of the noise
where it happened. Beyond that it is scaled down, as noise that grows with the mean is."""
_ABSURD = 1e100


@dataclass(frozen=True, slots=True)
class Sighting:
    """The largest kind of event in one direction, and how often the runs showed it."""

    jump: Jump
    events: int = 0
    runs: int = 0


class Events:
    """The outliers of each figure. Every argument has a row for each usable run."""

    def __init__(
        self,
        points: Floats,
        candidates: NDArray[np.intp],
        seeds: NDArray[np.int64],
        figures: Floats,
    ) -> None:
        self._points, self._candidates, self._seeds = points, candidates, seeds
        self._figures = figures = np.clip(figures, -_ABSURD, _ABSURD)
        self._residuals, self._scales = np.zeros((2, *figures.shape))
        self._surrounded = np.zeros(len(figures), dtype=bool)
        if len(figures) > _NEIGHBOURS and points.shape[1]:
            near = _neighbours(points, seeds)
            centres = np.median(figures[near], axis=1)
            self._residuals = figures - centres
            self._scales = 1.4826 * np.median(np.abs(figures[near] - centres[:, None]), axis=1)
            middle = points[near].mean(axis=1)
            radius = np.linalg.norm(points[near] - middle[:, None], axis=2).mean(axis=1)
            self._surrounded = np.linalg.norm(points - middle, axis=1) <= 2 * radius + 1e-9
        rounding = 1e-9 * np.abs(figures)
        self._suspect = np.abs(self._residuals) > _OUTLYING * self._scales + rounding
        self._alone = np.bincount(candidates)[candidates] == 1

    def farthest(self, column: int) -> float:
        """The largest deviation of any run from its neighbours."""
        return float(np.abs(self._residuals[:, column]).max(initial=0))

    def unchecked(self, columns: list[int]) -> int | None:
        """The suspect run that one more run of its candidate would tell most about, if any."""
        return next(iter(self.all_unchecked(columns)), None)

    def all_unchecked(self, columns: list[int]) -> list[int]:
        """The suspect runs whose candidates have no other, the most telling first."""
        outlying = np.zeros(len(self._figures))
        for column in columns:
            sizes = np.abs(self._residuals[:, column])
            known = max((size for _, size in self._verified(column, 0, 0.0)), default=0.0)
            open_ = self._suspect[:, column] & self._alone & self._surrounded & (sizes > 2 * known)
            # A cliff has its like among its neighbours, and so stands out less than an event does.
            scales = self._scales[:, column] + 1e-3 * sizes.max(initial=0) + 1e-300
            outlying = np.maximum(outlying, np.where(open_, sizes / scales, 0.0))
        order: list[int] = np.argsort(-outlying, kind="stable").tolist()
        return order[: np.count_nonzero(outlying)]

    def sighting(self, column: int, sign: int, noise: float, point: Floats | None) -> Sighting:
        """The events, up or down, for a candidate at a point whose ordinary noise is given."""
        size, seen = max(self._verified(column, sign, noise), default=(0.0, 0.0))
        if size <= _OUTLYING * noise:
            return Sighting(Jump())
        hit = self._suspect[:, column] & (sign * self._residuals[:, column] > seen / 3)
        near = np.arange(len(hit))
        if point is not None:
            distances = np.linalg.norm(self._points - point, axis=1)
            near = np.flatnonzero(distances <= np.median(distances) + 1e-9)
        # Runs on one seed may share their events, so each seed counts as one trial.
        _, seeds, counts = np.unique(self._seeds[near], return_inverse=True, return_counts=True)
        hits = float((np.bincount(seeds, hit[near]) / counts).sum())
        rate = betainccinv(hits + 1, max(len(counts) - hits, 1e-9), 0.025)
        return Sighting(Jump(size, float(rate)), int(hit.sum()), len(hit))

    def _verified(self, column: int, sign: int, noise: float) -> list[tuple[float, float]]:
        """The size of each event for a candidate of this noise, and as seen. 0 is either sign."""
        residuals, values = self._residuals[:, column], self._figures[:, column]
        rows = np.flatnonzero(self._suspect[:, column] & ~self._alone & (sign * residuals >= 0))
        found = []
        for row in rows[np.argsort(-np.abs(residuals[rows]), kind="stable")[:50]]:
            own = values[self._candidates == self._candidates[row]]
            offsets = np.abs(own - (values[row] - residuals[row]))
            ordinary = offsets < abs(residuals[row]) / 2
            if 2 * ordinary.sum() < len(own):
                continue
            size = abs(float(values[row] - np.median(own[ordinary])))
            # The neighbours' scatter may be mere slope, which the candidate's own runs are free of.
            there = max(self._scales[row, column], np.median(offsets[ordinary]))
            if ordinary.sum() > 1 and not np.ptp(own[ordinary]):
                there = 0.0
            elif ordinary.sum() > 3:
                there = own[ordinary].std(ddof=1)
            elif ordinary.sum() == 1 and not noise:
                there = 0.0
            found.append((size * min(_LIKE_NOISE * noise / there, 1) if there else size, size))
        return found


def _neighbours(points: Floats, seeds: NDArray[np.int64]) -> NDArray[np.intp]:
    from scipy.spatial import KDTree

    _, near = KDTree(points).query(points, min(_SEARCHED, len(points)))
    rows = np.arange(len(points))[:, None]
    last = (seeds[near] == seeds[:, None]).astype(int) + (near == rows)
    return np.asarray(near[rows, np.argsort(last, axis=1, kind="stable")[:, :_NEIGHBOURS]])
