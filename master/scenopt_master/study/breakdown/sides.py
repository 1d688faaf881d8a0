"""A contender's runs in each scenario, summed up for each quantity."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from scenopt.results import Estimate
from scenopt.results.breakdown import Quantity, Showing, Spread
from scenopt.results.search import Verdict
from scenopt.space import Floats
from scenopt_master.lab import Outcome
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.across import Strata, limits_by_row
from scenopt_master.statistics.intervals import MISS, estimate_of
from scenopt_master.statistics.reach import Reach
from scenopt_master.statistics.scores import mean_of
from scenopt_master.study.limits import Limit
from scenopt_master.study.outcomes import numbers_of, numeric_results

_MOST_RESULTS = 40


@dataclass(frozen=True)
class Side:
    """One contender. Its verdicts are those of the result, so that the two cannot disagree."""

    scorer: Scorer
    strata: Strata
    outcomes: Sequence[Outcome]
    """Scenario after scenario."""
    figures: Floats
    """(scenarios, runs, figures) As `Scorer.reads` lists them."""
    objective: Estimate
    verdicts: list[list[Verdict]]
    """For each constraint, by scenario."""
    excess: list[list[Estimate]]
    """In the same way: that of the constraint's most doubtful part."""

    @cached_property
    def usable(self) -> Floats:
        """(scenarios, runs) 1 where a run gave a score, and otherwise NaN."""
        return np.where(np.isnan(self.figures[..., 0]), np.nan, 1.0)

    def result(self, name: str) -> Floats:
        """(scenarios, runs) One result."""
        return numbers_of(self.outcomes, name).reshape(self.usable.shape) * self.usable

    def missed(self, constraint: int) -> Floats:
        """(scenarios, runs) The excess of the part that each scenario misses most."""
        parts = self.figures[..., self.scorer.figures_of_constraint(constraint)]
        worst = np.nan_to_num(mean_of(parts), nan=0.0).argmax(axis=1)
        return parts[np.arange(len(parts)), :, worst]


@dataclass(frozen=True, slots=True)
class Source:
    """A quantity, and where its values are among a side's."""

    quantity: Quantity
    figure: int | None = None
    """The objective or a goal. A loss times `sign` is as the user reads it."""
    sign: float = 1.0
    constraint: int | None = None
    limit: Limit | None = None

    def values(self, side: Side) -> Floats:
        """(scenarios, runs) Values whose statistic is the quantity."""
        if self.figure is not None:
            return self.sign * side.figures[..., self.figure] + 0.0
        if self.limit is None or self.constraint is None or self.is_result(side.scorer):
            return side.result(self.quantity.name)
        if self.limit.one_sided:
            missed = side.missed(self.constraint)
            low, high = self.limit.low, self.limit.high or 0.0
            return high + missed if low is None else low - missed
        parts = side.figures[..., side.scorer.figures_of_constraint(self.constraint)]
        half = (parts[..., 0] - parts[..., -1]) / 2
        rising = self.limit.constraint.rfind("<") > self.limit.constraint.rfind(">")
        return ((self.limit.low or 0) + (self.limit.high or 0)) / 2 + (-half if rising else half)

    def is_result(self, scorer: Scorer) -> bool:
        """Whether the simulation gave it as it is."""
        return self.figure is None and (not self.limit or self.limit.name in scorer.results)

    def spreads(self, side: Side) -> list[Spread]:
        """One for each scenario."""
        scorer, values = side.scorer, self.values(side)
        counts = np.isfinite(values).sum(axis=1)
        if self.limit and self.constraint is not None and self.limit.one_sided:
            estimates = [self.limit.estimate(each) for each in side.excess[self.constraint]]
            if self.is_result(scorer) and len(values) > 1:
                reach = Reach.of(values)
                estimates = [_within(each, reach) for each in estimates]
        elif self._is_tail(scorer):
            tails = self.sign * scorer.statistic.of(self.sign * values)
            estimates = [estimate_of(*pair) for pair in zip(tails, counts, strict=True)]
        else:
            estimates = _means(values, side.strata, known=self._is_known(scorer))
        of_runs = self.figure is not None and scorer.objective.statistic != "of_means"
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            quantile = np.quantile if counts.min() == values.shape[1] else np.nanquantile
            boxes = quantile(values, np.linspace(0, 1, 5), axis=1).T.tolist()
        drawn = of_runs or self.is_result(scorer)
        return [
            Spread(**dict(estimate), box=box if drawn and count else None)
            for estimate, box, count in zip(estimates, boxes, counts, strict=True)
        ]

    def overall(self, side: Side) -> Estimate:
        """Over all the scenarios."""
        if self.figure == 0:
            return side.objective
        values, strata = self.values(side), side.strata
        if self._is_tail(side.scorer):
            tails = self.sign * side.scorer.statistic.of(self.sign * values)
            mean = strata.mean(tails[:, None], Reach(exact=True))
            return estimate_of(mean.value, mean.count)
        return strata.mean(values, Reach.of(values)).estimate()

    def _is_tail(self, scorer: Scorer) -> bool:
        return self.figure is not None and not scorer.statistic.is_mean

    def _is_known(self, scorer: Scorer) -> bool:
        return self.figure is not None and not scorer.reads[self.figure]


def sources_of(
    scorer: Scorer, outcomes: Sequence[Outcome], hidden: Sequence[str], room: int
) -> tuple[list[Source], list[str]]:
    """The objective, its goals, what is constrained, and other results up to `room` in all.

    Also the names of the results for which there was no room.
    """
    objective = scorer.objective
    aims = [(objective.label, objective.reported_unit, scorer.sign)]
    aims += [(goal.label, goal.unit, goal.sign) for goal in objective.goals]
    sources = [
        Source(Quantity(name=name, unit=unit, role="objective", better=_better(sign)), at, sign)
        for at, (name, unit, sign) in enumerate(aims)
        # The first goal in order is the objective itself.
        if at != 1 or objective.combine != "lexicographic"
    ]
    for at, constraint in enumerate(scorer.constraints):
        limit = Limit.of(constraint.text)
        quantity = Quantity(name=limit.name, role="constrained", low=limit.low, high=limit.high)
        quantity.better = _better(1 if limit.low is None else -1) if limit.one_sided else None
        sources.append(Source(quantity, constraint=at, limit=limit))
    taken = {*hidden, *(source.quantity.name for source in sources)}
    taken |= {goal.text.strip("`") for goal in objective.all_goals if not objective.in_tail}
    others = [name for name in numeric_results(outcomes) if name not in taken]
    room = min(max(room - len(sources), 0), _MOST_RESULTS)
    sources += [Source(Quantity(name=name, role="other")) for name in others[:room]]
    return sources, others[room:]


def showings_of(side: Side, sources: Sequence[Source]) -> list[Showing]:
    """One for each scenario."""
    spreads = [source.spreads(side) for source in sources]
    return [
        Showing(
            figures=[each[row] for each in spreads],
            verdicts=[each[row] for each in side.verdicts],
            broken=[(each[row].mean or 0) > 0 for each in side.excess],
            failed_runs=failed,
        )
        for row, failed in enumerate(np.isnan(side.usable).sum(axis=1).tolist())
    ]


def _better(sign: float) -> Literal["lower", "higher"]:
    return "lower" if sign > 0 else "higher"


def _within(estimate: Estimate, reach: Reach) -> Estimate:
    """Noise that is pooled over scenarios would give a short wait an interval below zero."""
    ends = np.clip(estimate.ci95 or (np.nan, np.nan), reach.floor, reach.ceiling)
    return (
        estimate
        if estimate.mean is None
        else estimate_of(estimate.mean, estimate.replications, *ends)
    )


def _means(values: Floats, strata: Strata, *, known: bool) -> list[Estimate]:
    counts, reach = np.isfinite(values).sum(axis=1), Reach.of(values)
    means = np.where(counts, mean_of(values), np.nan)
    lows, highs = means.copy(), means.copy()
    if counts.any() and not known and not strata.is_certain(pass_or_fail=reach.closed):
        there = values[counts > 0]
        steps = np.full(len(there), 1.0 if reach.closed else reach.step)
        passes = np.zeros(len(there)) if reach.closed else None
        lows[counts > 0], highs[counts > 0] = limits_by_row(there, MISS, steps, passes)
        lows, highs = np.maximum(lows, reach.floor), np.minimum(highs, reach.ceiling)
        lows[(counts < 2) & (not reach.closed)] = np.nan
    return [estimate_of(*each) for each in zip(means, counts, lows, highs, strict=True)]
