"""Which of several alternatives may be the best, from runs on common seeds.

An alternative is ruled out if another is better by a paired comparison at the level
0.025 / (k - 1). The true best has k - 1 rivals, so by Bonferroni's inequality it is ruled out in
at most 2.5% of experiments. This is Gupta's subset selection, for common random numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from scenopt_master.statistics.intervals import MISS, Limits

_RIVALS = 8
"""Only so many leaders may rule another out. More would cost time and seldom shrink the set."""


def may_be_best(
    ranked: Sequence[str], sure: Collection[str], gain: Callable[[str, str], Limits]
) -> list[str]:
    """Those of `ranked`, best first, that no other is shown to beat.

    `gain(a, b)` is by how much a is better than b, with limits widened for all the comparisons.
    Only one that is `sure` to be feasible can rule another out.
    """
    leaders = [name for name in ranked if name in sure][:_RIVALS]
    return [
        name
        for at, name in enumerate(ranked)
        if not any(gain(rival, name).lower(MISS) > 0 for rival in leaders if rival in ranked[:at])
    ]
