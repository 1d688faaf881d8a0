"""Where a policy fails, breaks a limit, loses to its reference or is at its worst."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from scenopt.results.breakdown import ScenarioRow, WeakSpot
from scenopt.space import Floats
from scenopt_master.aggregator.rules.splits import Mask
from scenopt_master.statistics.across import terms_of
from scenopt_master.statistics.intervals import MISS
from scenopt_master.statistics.reach import Reach
from scenopt_master.statistics.scores import mean_of
from scenopt_master.study.breakdown.boxes import Box, box_around
from scenopt_master.study.breakdown.sides import Side, Source
from scenopt_master.study.wording import apart, joined, share

_FEWEST_RUNS = 8
"""Fewer may all be alike by chance, and then show no noise."""
_WORST_SHARE = 0.25
_MOST_NAMED = 3


def weak_spots(
    rows: Sequence[ScenarioRow],
    sources: Sequence[Source],
    own: Side,
    other: Side | None,
    reference: str | None,
) -> list[WeakSpot]:
    """The most serious come first."""
    finder = _Finder(rows, own)
    found = [*finder.fails()]
    for at, source in enumerate(sources):
        found += finder.breaks(at, source)
    if other and reference:
        found += finder.loses(sources[0], other, reference)
    if own.scorer.reads[0]:
        found += finder.worst(sources[0])
    return sorted(found, key=lambda spot: not spot.clear)


class _Finder:
    def __init__(self, rows: Sequence[ScenarioRow], own: Side) -> None:
        self._rows, self._own, self._strata = rows, own, own.strata
        self._called = own.scorer.objective.called
        self._losses = terms_of(own.scorer.statistic, own.figures[..., 0])[0]

    def fails(self) -> Iterator[WeakSpot]:
        failed = np.isnan(self._own.usable).astype(float)
        if not (box := self._box(failed.sum(axis=1) > 0)):
            return
        rate, elsewhere = self._mean(failed, box.inside), self._mean(failed, ~box.inside)
        said = f"{share(rate)} of the runs fail, against {share(elsewhere)} elsewhere"
        clear = self._is_positive(failed - elsewhere, box)
        yield self._spot("fails", box, said, None, rate, elsewhere, clear=clear)

    def breaks(self, index: int, source: Source) -> Iterator[WeakSpot]:
        if source.limit is None or (at := source.constraint) is None:
            return
        broken = np.array([row.policy.broken[at] for row in self._rows])
        shown = np.array([row.policy.verdicts[at] == "violated" for row in self._rows])
        # Rows that only chance has put beyond the limit would blur the conditions of the others.
        box = self._box(shown) or self._box(broken)
        missed = self._own.missed(at)
        if not box or not self._mean(missed, box.inside) > 0:
            return
        limit, value = source.limit, self._mean(source.values(self._own), box.inside)
        ends = [end for end in (limit.low, limit.high) if end is not None]
        against = min(ends, key=lambda end: abs(end - value))
        if limit.plain:
            said = (
                f"{limit.subject} is {apart(value, against)[0]} against a limit of {against:,.12g}"
            )
        else:
            said = f"{limit.constraint} is missed by {apart(value, 0)[0]}"
        clear = 2 * shown[box.inside].sum() > box.inside.sum() or self._is_positive(missed, box)
        yield self._spot("breaks", box, said, index, value, against, clear=bool(clear))

    def loses(self, source: Source, other: Side, reference: str) -> Iterator[WeakSpot]:
        """An objective that the reference buys by breaking a limit is no loss."""
        theirs = terms_of(other.scorer.statistic, other.figures[..., 0])[0]
        fair = np.array([not (row.reference and any(row.reference.broken)) for row in self._rows])
        gaps = self._losses - theirs
        box = self._box(fair & np.isfinite(gaps).any(axis=1) & (mean_of(gaps) > 0))
        if box and 2 * fair[box.inside].sum() > box.inside.sum() and self._is_positive(gaps, box):
            value, against = (
                source.sign * self._mean(t, box.inside) for t in (self._losses, theirs)
            )
            first, second = apart(value, against)
            said = f"{self._called} is {first} against {second} for {reference}"
            yield self._spot("loses", box, said, 0, value, against, clear=True)

    def worst(self, source: Source) -> Iterator[WeakSpot]:
        there = np.isfinite(means := mean_of(self._losses))
        if not there.any():
            return
        bad = np.quantile(means[there], 1 - _WORST_SHARE)
        box = self._box(there & (means >= bad) & (means > means[there].min()))
        if not box or not there[~box.inside].any():
            return
        elsewhere = self._mean(self._losses, ~box.inside)
        if self._is_positive(self._losses - elsewhere, box):
            value = source.sign * self._mean(self._losses, box.inside)
            first, second = apart(value, against := source.sign * elsewhere)
            said = f"{self._called} is at its worst, {first} against {second} elsewhere"
            yield self._spot("worst", box, said, 0, value, against, clear=True)

    def _box(self, marked: Mask) -> Box | None:
        conditions = [row.variables for row in self._rows]
        return box_around(conditions, marked, sampled=not self._strata.complete)

    def _mean(self, table: Floats, rows: Mask) -> float:
        strata = replace(self._strata, weights=self._strata.weights[rows])
        return strata.mean(table[rows], Reach(exact=True)).value

    def _is_positive(self, table: Floats, box: Box) -> bool:
        """Whether the mean in the box is above 0, by Bonferroni over the boxes that were tried."""
        strata = replace(self._strata, weights=self._strata.weights[box.inside])
        inside = table[box.inside]
        if strata.noisy and np.isfinite(inside).sum() < _FEWEST_RUNS:
            return False
        return strata.mean(inside, Reach()).lower(MISS / box.tried) > 0

    def _spot(
        self,
        kind: Literal["fails", "breaks", "loses", "worst"],
        box: Box,
        said: str,
        quantity: int | None,
        value: float,
        against: float,
        *,
        clear: bool,
    ) -> WeakSpot:
        rows = [row for row, inside in zip(self._rows, box.inside, strict=True) if inside]
        which = f"{len(rows):,} of the {len(self._rows):,} scenarios"
        if self._strata.complete and len(rows) <= _MOST_NAMED:
            which = joined([row.label for row in rows])
        doubt = "" if clear else " That may be noise."
        return WeakSpot(
            kind=kind,
            text=f"At {box.in_words()} ({which}), {said}.{doubt}",
            conditions=box.in_words(),
            bounds=box.bounds,
            scenarios=[row.scenario for row in rows],
            share=min(sum(row.share for row in rows), 1.0),
            quantity=quantity,
            value=value,
            against=against,
            clear=clear,
        )
