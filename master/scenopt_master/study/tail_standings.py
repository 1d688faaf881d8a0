"""The contenders' figures where the worst scenarios count, and not the mean of all."""

from __future__ import annotations

from functools import reduce
from operator import or_

import numpy as np
from scipy.special import ndtri

from scenopt.space import Floats
from scenopt_master.aggregator.joint.tuning import EASY_ROWS
from scenopt_master.statistics.across import limits_by_row, terms_of
from scenopt_master.statistics.intervals import Limits
from scenopt_master.statistics.measurement import at_worst
from scenopt_master.statistics.scores import error_of, mean_of
from scenopt_master.study.standings import Standings

OWN_BEST = "own_best"
"""The contender that regret is counted from."""


class TailStandings(Standings):
    """Every figure is of the scenarios that were run, and its limits allow for noise alone.

    The figure rises with each scenario's loss, so limits that hold for all scenarios at once
    (Bonferroni) give limits for it.
    """

    def loss(self, name: str) -> Limits:
        """A contender's worst loss, CVaR or worst regret."""
        tables = self._terms(name, self._tables[name].losses)
        return reduce(or_, (self._limits(name, table) for table in tables))

    def gain(self, name: str, over: str) -> Limits:
        """The two may be worst in different scenarios, so their runs cannot be paired."""
        if self.alike(name, over):
            return Limits.exactly(0.0, len(self._measured))
        own, other = self.loss(name), self.loss(over)
        return Limits(
            other.value - own.value,
            own.count,
            lambda miss: other.lower(miss / 2) - own.upper(miss / 2),
            lambda miss: other.upper(miss / 2) - own.lower(miss / 2),
        )

    def is_ahead(self, name: str, of: str, confidence: float) -> bool:
        """Whether one contender has the lower figure, with the mean to settle a near tie.

        Failing does not help.
        """
        losses = self._tables[name].losses, self._tables[of].losses
        if np.isnan(losses).all():
            return False
        values, variance = [], 0.0
        for each, runs in zip((name, of), at_worst(*losses), strict=True):
            table, weights = self._usable(self._terms(each, runs)[0])
            if not len(table):
                return False
            values.append(self._value(table, weights) + EASY_ROWS * mean_of(table) @ weights)
            errors = np.nan_to_num(error_of(table), posinf=0.0)
            variance += float(self._summing.shares(mean_of(table), weights) ** 2 @ errors**2)
        return bool(values[1] - values[0] > ndtri(confidence) * np.sqrt(variance))

    def _terms(self, name: str, losses: Floats) -> list[Floats]:
        tables = terms_of(self._scorer.statistic, losses)
        if not self._summing.of_regret:
            return tables
        own = terms_of(self._scorer.statistic, self._tables[OWN_BEST].losses)
        return [table - best for table, best in zip(tables, own, strict=True)]

    def _usable(self, table: Floats) -> tuple[Floats, Floats]:
        there = np.isfinite(table).any(axis=1)
        return table[there], self.strata.weights[there] / self.strata.weights[there].sum()

    def _value(self, table: Floats, weights: Floats) -> float:
        """Midway between two estimates that err in opposite directions.

        The worst of noisy means is too high. Scoring each replication on the scenarios that the
        others make worst is too low.
        """
        means = mean_of(table)
        plain = float(self._summing.total(means, weights))
        table = np.where(np.isfinite(table), table, means[:, None])
        if (count := table.shape[1]) < 2 or not np.ptp(table, axis=1).any():
            return plain
        others = (table.sum(axis=1) - table.T) / (count - 1)
        crossed = float((self._summing.shares(others, weights) * table.T).sum() / count)
        return (plain + crossed) / 2

    def _limits(self, name: str, table: Floats) -> Limits:
        table, weights = self._usable(table)
        if not len(table):
            return Limits(np.nan, 0)
        value, runs = self._value(table, weights), int(np.isfinite(table).sum())
        reach, measured = self._reaches[name], bool(self._scorer.reads[0])
        known = not measured and self._tables[name].steady
        if known or self.strata.is_certain(pass_or_fail=reach.closed and measured):
            return Limits.exactly(value, runs)
        passes, step = None, reach.step
        size = float(np.nanmax(np.abs(self._tables[name].losses)))
        if reach.closed and measured:
            step = reach.ceiling - reach.floor
            passes = None if self._summing.of_regret else np.full(len(table), reach.floor)

        def limit(miss: float, side: int) -> float:
            ends = limits_by_row(table, miss / len(table), np.full(len(table), step), passes)[side]
            if not np.isfinite(ends).all():
                return np.inf if side else -np.inf
            # A rare event that other runs showed may be missing from these few.
            jump = reach.up if side else reach.down
            unseen = jump.size * jump.rate * (1 if side else -1)
            end = float(self._summing.total(ends, weights)) + unseen
            # Noise that a regret cancels leaves its rounding behind.
            return value if abs(end - value) < 1e-11 * size else end

        return Limits(value, runs, lambda miss: limit(miss, 0), lambda miss: limit(miss, 1))
