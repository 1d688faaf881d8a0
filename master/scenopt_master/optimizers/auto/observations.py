"""The runs that a search by model has made, as the models take them in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.optimizers.auto import tuning
from scenopt_master.seeds import is_elsewhere
from scenopt_master.statistics import Scores
from scenopt_master.statistics.scores import mean_of

_SINGLE_RUNS = 8
"""So many of an observation's runs are kept, to tell what kind of number they are."""
_FEWEST_REPEATS = 4
_WALL_GAP = 1000
"""A value this many times further off than the others spread is a marker, not a measurement."""


@dataclass(frozen=True, slots=True)
class Column:
    """One response at some points: the loss, a constraint's excess, or the share of failures."""

    points: Floats
    values: Floats
    runs: Floats
    """(n, _SINGLE_RUNS) Some of the single runs behind each value; NaN where there are fewer."""
    firsts: NDArray[np.int64]
    """The first replication of each."""
    counts: Floats

    def __getitem__(self, rows: NDArray[np.bool_]) -> Column:
        return Column(*(getattr(self, name)[rows] for name in self.__slots__))

    @property
    def blocks(self) -> NDArray[np.intp]:
        """A number for each set of seeds."""
        return np.unique(self.firsts * (self.counts.max() + 1) + self.counts, return_inverse=True)[
            1
        ]

    @property
    def places(self) -> NDArray[np.intp]:
        """A number for each distinct point."""
        numbers: dict[bytes, int] = {}
        return np.array(
            [numbers.setdefault(point.tobytes(), len(numbers)) for point in self.points]
        )

    def surely_met(self) -> set[bytes]:
        """The points whose excess is at most 0, if many repeats have shown it to have no noise."""
        places = self.places
        lows, highs = np.full((2, places.max() + 1), np.nan)
        np.fmin.at(lows, places, np.fmin.reduce(self.runs, axis=1))
        np.fmax.at(highs, places, np.fmax.reduce(self.runs, axis=1))
        # Repeats at the least value say nothing: a rare event may just not have happened there.
        rounding = 1e-9 * np.ptp(self.values)
        telling = lows[places] > np.nanmin(lows) + rounding
        repeats = self.counts[telling].sum() - len(set(places[telling]))
        if repeats < _FEWEST_REPEATS or np.nanmax(highs - lows) > rounding:
            return set()
        return {point.tobytes() for point in self.points[self.values <= 0]}


class Observations:
    """Each is a point's runs on one block of seeds. With too many, the oldest go."""

    def __init__(self, dimensions: int, *, with_goals: bool = False) -> None:
        self._with_goals = with_goals
        self.points = np.empty((0, dimensions))
        self.runs = self.parts = 0
        """How many runs the project made, and how many parts the constraints on results have."""
        self.has_margins = False
        self._values: list[Floats] = []
        self._runs: list[Floats] = []
        self._seeds: list[tuple[int, int]] = []
        self._known: set[tuple[bytes, int]] = set()

    def add(self, points: Floats, replications: NDArray[np.int64], scores: Scores) -> None:
        """Take in the scores of a trial."""
        width, self.parts = scores.samples.shape[1], scores.excess_samples.shape[2]
        self.has_margins = bool(scores.margin_samples.shape[2])
        firsts = np.broadcast_to(replications, scores.samples.shape)[:, 0].tolist()
        new = []
        for row, first in enumerate(firsts):
            if (key := (points[row].tobytes(), first)) not in self._known:
                self._known.add(key)
                new.append(row)
        failures = np.isnan(scores.samples)[..., None]
        runs = np.concatenate([scores.responses, failures, scores.margin_samples], axis=2)
        values = np.column_stack([scores.loss, mean_of(runs[..., 1:])])
        if self._with_goals:
            runs = np.concatenate([runs, scores.goal_samples], axis=2)
            values = np.hstack([values, scores.goals])
        kept = np.full((len(runs), _SINGLE_RUNS, runs.shape[2]), np.nan)
        kept[:, :width] = runs[:, :_SINGLE_RUNS]
        self.runs += width * sum(not is_elsewhere(firsts[row]) for row in new)
        self.points = np.vstack([self.points, points[new]])
        self._values += list(values[new])
        self._runs += list(kept[new])
        self._seeds += [(firsts[row], width) for row in new]
        if (surplus := len(self.points) - tuning.OBSERVATIONS) > 0:
            old = slice(tuning.SURVEY, tuning.SURVEY + surplus)
            self.points = np.delete(self.points, old, axis=0)
            del self._values[old], self._runs[old], self._seeds[old]

    @property
    def usable(self) -> int:
        """How many did not fail."""
        return sum(bool(np.isfinite(values[0])) for values in self._values)

    @property
    def from_elsewhere(self) -> int:
        """How many runs came from `search.history`. They have done some of the exploring."""
        return sum(count for first, count in self._seeds if is_elsewhere(first))

    def is_new(self, points: Floats) -> NDArray[np.bool_]:
        """Which points have not been run on the first seed."""
        return np.array([(point.tobytes(), 0) not in self._known for point in points], dtype=bool)

    def columns(self) -> list[Column]:
        """The loss, each constraint's part, the failures, and any margin or goals."""
        values, runs = np.array(self._values), np.array(self._runs)
        firsts, counts = np.array(self._seeds).T
        return [
            Column(self.points, values[:, at], runs[..., at], firsts, counts.astype(float))
            for at in range(values.shape[1])
        ]


def walls(loss: Column) -> NDArray[np.bool_]:
    """Which values are a wrapper's fixed penalty, which marks a region and measures nothing.

    They are alike, and far above all others. If a point has given both kinds, they are events.
    """
    none, finite = np.zeros(len(loss.values), dtype=bool), np.isfinite(loss.values)
    levels = np.unique(loss.values[finite])
    if len(levels) < 4:
        return none
    gaps, below, above = np.diff(levels)[2:], levels[2:-1] - levels[0], levels[-1] - levels[3:]
    apart = (gaps > _WALL_GAP * below) & (gaps > 100 * above)
    marked = loss.values == levels[-1]
    apart[-1] |= gaps[-1] > 3 * below[-1] and len(set(loss.places[marked])) > 2
    if not apart.any():
        return none
    marked = finite & (loss.values > levels[2:-1][apart][-1])
    places = loss.places
    mixed = (loss.runs[marked] <= levels[2:-1][apart][-1]).any()
    return none if mixed or set(places[marked]) & set(places[finite & ~marked]) else marked
