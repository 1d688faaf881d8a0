"""Models of one response, each for a kind of number. `kind_of` picks one from the runs.

Every one estimates the mean, rare events included, on a scale that rises with it. A constraint's
model is 0 where its mean is 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from scenopt.space import Floats, Space
from scenopt_master.models.gaussian_process import GaussianProcess, Paths, Sample
from scenopt_master.models.rates import RateModel
from scenopt_master.optimizers.auto import tuning
from scenopt_master.optimizers.auto.observations import Column
from scenopt_master.optimizers.auto.region import Region
from scenopt_master.statistics.scores import least_in_group

_HONEST = 4
"""A run within so many deviations of its expected value is noise, and is taken as it is."""
_CALM = 0.15
"""A run is calm beside a wild one if it lies at most this share as far above the best."""
_UNLIKE = 3
"""A wild value this many times the largest known event is taken for its place's doing."""
_MOST_RAISED = 1.5
"""The mean of an uncertain rate is taken to lie at most so many deviations above its median.
Far from any event, that of the lognormal posterior would be astronomical."""
_ATOM = 0.3
"""Where this share of the latest runs give one extreme value, the rest count as events."""


@dataclass(frozen=True, slots=True)
class Draws:
    """Functions that a response may be. The first is its posterior mean."""

    values: Callable[[Floats], Floats]
    """(points, paths)"""
    guide: Paths | None = None
    """Their smooth part, which shows the way down."""
    sign: float = 1.0


class Response:
    """The model of a response that has had only one value, and the base of the others."""

    spread = 1.0
    """The size of an ordinary difference."""
    hope = 0.0
    """The deviations by which a place gets the benefit of the doubt when exploring."""
    resolution = np.inf
    """Differences below this are lost in the noise of single runs."""
    common_seeds = False
    """Whether it gains by runs that share seeds."""

    def __init__(self, space: Space, rng: np.random.Generator, noisy: bool, limit: bool) -> None:
        self.space, self.rng, self.noisy, self.limit = space, rng, noisy, limit

    def fit(self, column: Column, region: Region | None) -> None:
        """Take in all the observations so far."""
        self._value = float(np.sign(column.values[0]))

    def mean(self, points: Floats) -> Floats:
        """The estimate at each point."""
        return np.full(len(points), self._value)

    def upper(self, points: Floats, deviations: float) -> Floats:
        """The estimate, raised by so many posterior deviations."""
        return self.mean(points)

    def draws(self, boldness: Floats) -> Draws:
        """See `GaussianProcess.paths`."""
        return Draws(lambda points: np.full((len(points), len(boldness)), self._value))

    def level(self, values: Floats) -> Floats:
        """Values on this model's scale, in the unit of the response."""
        return values

    def _box(self, region: Region | None) -> tuple[Floats, Floats]:
        size = self.space.dimensions
        return region.box if region else (np.zeros(size), np.ones(size))


class Smooth(Response):
    """Any number: a Gaussian process for the usual runs, plus a rate for what rare events add.

    Far above the values of interest it is logarithmic, so that wild places do not spoil the fit.
    That moves no optimum. A wild run at a good place is another thing, and `suspects` lists those.
    Once running one again has shown it to be chance, their excess goes to the model of the tail.
    """

    def __init__(self, space: Space, rng: np.random.Generator, noisy: bool, limit: bool) -> None:
        super().__init__(space, rng, noisy, limit)
        self.process = GaussianProcess(space, noisy)
        self.tail: RateModel | None = None
        self.suspects = self.struck = np.empty(0, dtype=np.intp)
        """Rows that may be rare events, and rows of blocks in which every run was wild."""
        self.of_runs = True
        """Whether a value is a mean of runs, which a quantile is not."""
        self.common_seeds = True
        self._floor = self._span = self._unit = 0.0
        self._largest_event = 0.0
        """Of the events at places that have also had a calm run."""

    def fit(self, column: Column, region: Region | None) -> None:
        process, first = self.process, not self._span
        remoteness = np.zeros(len(column.values))
        if region:
            remoteness = np.clip(region.distance(column.points) - 1, 0, 10)
        expected = None if first else self._undamped(process.mean(column.points))
        values = column.values
        if expected is not None and self.noisy and self.of_runs:
            values = self._usual(column, expected, region)
        process.frame(self._box(region))
        # The noise depends on the fit, so under noise a first pass takes in the new runs.
        for steps in (8, 8) if first else (0, 5) if self.noisy else (5,):
            sample = self._sample(replace(column, values=values), expected, remoteness)
            process.fit(sample, steps, 160 + 5 * self.space.dimensions, self.rng)
            expected = self._undamped(process.fitted)
        added = self._added(column.points)
        self.spread = max(process.scale, float(added.std()))
        rare = self._unit * added[(process.fitted + added).argmin()]
        self.resolution = tuning.RESOLUTION * float(np.sqrt(process.own_deviation**2 + rare))
        self.common_seeds = self.tail is None

    def badness(self, levels: Floats) -> Floats:
        """How far above the values of interest these levels lie."""
        return np.maximum(levels - self._floor, 0)

    def mean(self, points: Floats) -> Floats:
        return self.process.mean(points) + self._added(points)

    def upper(self, points: Floats, deviations: float) -> Floats:
        usual = self.process.mean(points) + deviations * self.process.uncertainty(points)
        return usual + self._added(points, deviations)

    def draws(self, boldness: Floats) -> Draws:
        usual = self.process.paths(boldness, self.rng)
        if not (tail := self.tail):
            return Draws(usual.values, usual)
        rare = tail.process.paths(boldness, self.rng)

        def values(points: Floats) -> Floats:
            added = tail.link(rare.values(points))
            added[:, 0] = self._added(points)
            return usual.values(points) + added

        return Draws(values, usual)

    def level(self, values: Floats) -> Floats:
        return self._undamped(values)

    def _sample(self, column: Column, expected: Floats | None, remoteness: Floats) -> Sample:
        """Set the floor and the span of the scale, and put the values on it."""
        points, levels, margin = column.points, column.values, 0.0
        if expected is not None:
            margin = _HONEST * self.process.deviation
            reach = margin * self.process.swell(self.badness(self._damped(expected)))
            levels = np.clip(expected, levels - reach, levels + reach)
        self._floor = 0.0 if self.limit else float(levels[(levels + self._added(points)).argmin()])
        above = np.abs(levels - self._floor)
        # In a small space, most of the runs may be of the best point itself.
        others = above[above > 1e-12 * above.max()]
        typical = float(np.median(others if 0 < len(others) <= len(above) / 2 else above))
        self._span = max(3 * typical, 2 * margin, 1e-100)
        badness = self.badness(self._damped(levels))
        modelled = 0 * badness if expected is None else self.badness(self._damped(expected))
        values = self._damped(column.values)
        return Sample(points, values, column.blocks, column.counts, badness, modelled, remoteness)

    def _added(self, points: Floats, deviations: float = 0.0) -> Floats:
        """What rare events add to the mean. An uncertain rate adds more than its median."""
        if not self.tail:
            return np.zeros(len(points))
        unknown = self.tail.process.uncertainty(points)
        raised = unknown * np.maximum(np.minimum(unknown / 2, _MOST_RAISED), deviations)
        return self.tail.link(self.tail.process.mean(points) + raised)

    def _usual(self, column: Column, expected: Floats, region: Region | None) -> Floats:
        """The values without what rare events added to them."""
        residuals, blocks, places = column.values - expected, column.blocks, column.places
        # A place that only seems good for want of its events would pass them off as noise.
        in_all = expected + self._added(column.points)
        good = in_all <= np.median(in_all)
        scaled = (residuals * np.sqrt(column.counts))[good]
        deviation = 1.48 * np.median(np.abs(scaled - np.median(scaled))) / np.sqrt(column.counts)
        # At a place that is plainly worse anyway, a wild run changes no decision.
        least = np.maximum(tuning.OUTLIER * deviation, 10 * self.badness(expected))
        least = np.maximum(least, np.ptp(expected[good]) / column.counts)
        common = np.where(np.bincount(blocks)[blocks] > 1, least_in_group(residuals, blocks), 0)
        common = np.where(common > tuning.OUTLIER * deviation, common, 0)
        again, lowest = np.bincount(places)[places] > 1, least_in_group(column.values, places)
        # Beyond a cliff runs are wild and vary widely, but even the best of them is wild.
        calm = self.badness(lowest) < _CALM * self.badness(column.values)
        calm &= column.values - lowest > residuals / 2
        if not self.tail:
            wild = residuals - common > least
            by_chance = wild & calm
            events = wild & (by_chance | ~again)
            # Milder skew is left to the Gaussian process, which can use common seeds.
            others = 2 * np.sum(residuals[good & (residuals <= least)] ** 2)
            matters = np.sum(residuals[events] ** 2) > 3 * others
            self.suspects = _largest(residuals, wild & ~again & matters)
            self.struck = _largest(common, (common > least) & (common**2 > 3 * others))
            if not (matters and by_chance.any()):
                return column.values
            self.tail = RateModel(self.space, chance=False)
            self.suspects = self.struck = self.suspects[:0]
        wild = residuals > least
        self._largest_event = max(self._largest_event, residuals[wild & calm].max(initial=0))
        beyond = wild & (self.badness(lowest) > _UNLIKE * self._largest_event)
        self.suspects = _largest(residuals, beyond & ~again)
        excess = np.where(wild & ~beyond, residuals - deviation, 0)
        totals = excess * column.counts
        self._unit = unit = totals @ totals / totals.sum() if totals.any() else 1e-9 * self._span
        self.tail.fit(column.points, totals, column.counts, self._box(region), self.rng, unit)
        return column.values - excess

    def _damped(self, values: Floats) -> Floats:
        """Unchanged up to a span above the floor, and logarithmic beyond."""
        spans = (values - self._floor) / self._span
        beyond = self._floor + self._span * (1 + np.log(np.maximum(spans, 1)))
        return np.where(spans > 1, beyond, values)

    def _undamped(self, values: Floats) -> Floats:
        spans = (values - self._floor) / self._span
        beyond = self._floor + self._span * np.exp(np.minimum(spans, 200) - 1)
        return np.where(spans > 1, beyond, values)


class Rate(Response):
    """A result that is mostly at one end: pass or fail, a count, an amount that is often zero.

    Its scale is that of logits or logarithms. For a comparison, the model of its `margin` gives
    the first guess of the logit, so that it can be searched while every run fails.
    """

    def __init__(self, space: Space, rng: np.random.Generator, noisy: bool, limit: bool) -> None:
        super().__init__(space, rng, noisy, limit)
        self.margin: Smooth | None = None
        self._kind: tuple[float, bool] | None = None

    def fit(self, column: Column, region: Region | None) -> None:
        low, high = np.nanmin(column.runs), np.nanmax(column.runs)
        low, high = min(low, column.values.min()), max(high, column.values.max())
        at_low, at_high = _ends(column.runs)
        chance = bool((at_low | at_high | np.isnan(column.runs)).all())
        self._sign = 1.0 if chance or at_low.sum() >= at_high.sum() else -1.0
        if self._kind != (self._sign, chance):
            self._kind, self._model = (self._sign, chance), RateModel(self.space, chance=chance)
        end, counts = (low if self._sign > 0 else high), column.counts
        totals, unit = np.abs(column.values - end) * counts, (high - low) or 1.0
        if not chance:
            amounts = np.abs(column.runs - end)
            amounts = amounts[len(amounts) // 2 :]
            unit = max(np.nanvar(amounts) / (np.nanmean(amounts) or 1.0), 1e-3 * unit)
        offsets = self._guess(self.margin.mean(column.points)) if self.margin else None
        if self.margin and low == high:
            totals = counts * (self.margin.mean(column.points).mean() > 0)
        self._model.fit(column.points, totals, counts, self._box(region), self.rng, unit, offsets)
        # The first few events are the only clue, and the search has to stay near them.
        events = min(totals.sum() / unit, counts.sum() - totals.sum() / unit if chance else np.inf)
        self.resolution = tuning.RATE_RESOLUTION * min(events / 12, 1)
        self.hope = tuning.CHANCE_HOPE * chance
        self._zero, self._end, self._stride = 0.0, float(end), float(unit) if chance else 1.0
        if self.limit:
            # Runs cannot show that a rate is 0, so a limit of none is as few as they can show.
            allowed = -self._sign * end / unit
            allowed = allowed if allowed > 1e-9 else min(5 / counts.sum(), 0.2)
            allowed = min(allowed, 1 - 1e-6 if chance else np.inf)
            self._zero = float(logit(allowed) if chance else np.log(allowed))

    def mean(self, points: Floats) -> Floats:
        known = self._guess(self.margin.mean(points)) if self.margin else 0.0
        return self._sign * (self._model.process.mean(points) - self._zero) + known

    def upper(self, points: Floats, deviations: float) -> Floats:
        return self.mean(points) + deviations * self._model.process.uncertainty(points)

    def draws(self, boldness: Floats) -> Draws:
        own = self._model.process.paths(boldness, self.rng)
        if not self.margin:
            return Draws(
                lambda points: self._sign * (own.values(points) - self._zero), own, self._sign
            )
        margin = self.margin.draws(boldness)
        return replace(margin, values=lambda at: own.values(at) + self._guess(margin.values(at)))

    def level(self, values: Floats) -> Floats:
        return self._end + self._sign * self._stride * self._model.link(self._sign * values)

    def _guess(self, margins: Floats) -> Floats:
        """The logit under normal noise, compressed where a run could not tell it from certainty."""
        deviation = self.margin.process.deviation if self.margin else 1.0
        return 4 * np.arcsinh(1.7 * margins / deviation / 4)


def kind_of(column: Column, noisy: bool) -> type[Response]:
    """The model that suits a response. `noisy` is false also where values are not means."""
    if np.ptp(column.values) <= 1e-12 * np.abs(column.values).max():
        return Response
    if noisy:
        at_low, at_high = _ends(column.runs)
        latest = slice(len(column.runs) // 2, None)
        runs = np.sum(~np.isnan(column.runs[latest]))
        if (at_low | at_high | np.isnan(column.runs)).all():
            return Rate
        for end in (at_low, at_high):
            if end[latest].sum() >= _ATOM * runs and len(set(column.places[end.any(axis=1)])) > 2:
                return Rate
    return Smooth


def _ends(runs: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which runs gave the lowest value, and which the highest, rounding errors aside."""
    low, high = np.nanmin(runs), np.nanmax(runs)
    slack = min(1e-9 * (high - low), 1e-11 * max(abs(low), 1))
    return runs <= low + slack, runs >= high - min(1e-9 * (high - low), 1e-11 * max(abs(high), 1))


def _largest(sizes: Floats, chosen: NDArray[np.bool_]) -> NDArray[np.intp]:
    rows = np.flatnonzero(chosen)
    return rows[np.argsort(-sizes[rows], kind="stable")]
