"""The rules that end a search before its budget does. With noise, each checks on fresh seeds."""

from __future__ import annotations

from collections.abc import Awaitable, Callable

from scenopt.results.search import StopReason
from scenopt.spec import Search
from scenopt_master.search.leaders import Entry
from scenopt_master.statistics import Scorer, Scores

Measure = Callable[[list[Entry], int], Awaitable[Scores | None]]
"""Runs candidates on this many fresh seeds, or gives None if the budget does not allow it."""


class StopRules:
    """`search.target` and `search.patience`."""

    def __init__(self, search: Search, scorer: Scorer, measure: Measure, spent: int) -> None:
        self._search, self._scorer, self._measure = search, scorer, measure
        self._anchor: Entry | None = None
        self._anchored_at = spent
        self._next_test = 0

    async def reason(self, leader: Entry | None, spent: int, noisy: bool) -> StopReason | None:
        """Why to stop now, if at all."""
        if leader is None:
            return None
        if await self._on_target(leader, spent, noisy):
            return "target"
        return "no_improvement" if await self._stagnant(leader, spent, noisy) else None

    async def _on_target(self, leader: Entry, spent: int, noisy: bool) -> bool:
        scorer, target = self._scorer, self._search.target
        if target is None or leader.key[0] > 0 or spent < self._next_test:
            return False
        if leader.scores(scorer).loss[0] > scorer.sign * target:
            return False
        if not noisy:
            return True
        count = max(10, 4 * scorer.statistic.fewest)
        # Tests take at most a fifth of the runs, and grow rarer so that luck passes none.
        self._next_test = spent + max(5 * count, spent // 10)
        scores = await self._measure([leader], count)
        if scores is None or not scores.feasible[0]:
            return False
        interval = scorer.statistic.estimate(scores.samples[0]).ci95
        return interval is not None and interval[1] <= scorer.sign * target

    async def _stagnant(self, leader: Entry, spent: int, noisy: bool) -> bool:
        patience, anchor = self._search.patience, self._anchor
        if patience is None:
            return False
        improved = anchor is None or (not noisy and leader.key < anchor.key)
        if anchor and not improved:
            if spent - self._anchored_at < patience:
                return False
            if noisy and leader is not anchor:
                count = max(patience // 10, 3, self._scorer.statistic.fewest)
                scores = await self._measure([anchor, leader], count)
                improved = scores is None or scores.best() == 1
                spent += 2 * count
        if improved:
            self._anchor, self._anchored_at = leader, spent
        return not improved
