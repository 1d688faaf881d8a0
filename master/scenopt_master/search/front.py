"""The Pareto front of a search: which candidates it has, and what is reported of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scenopt.picking import balanced
from scenopt.results import ScenarioResult
from scenopt.results.search import FrontGoal, FrontPoint
from scenopt.space import Floats
from scenopt.spec import Objective, Params
from scenopt_master.search.leaders import Entry
from scenopt_master.search.runner import Batch
from scenopt_master.statistics import non_dominated
from scenopt_master.statistics.fronts import evenly, farthest
from scenopt_master.statistics.measurement import Measurement

MOST_POINTS = 100
_KEPT = 400


class Front:
    """The feasible candidates that no other beats on every goal, thinned where they crowd."""

    def __init__(self, goals: int) -> None:
        self._goals = np.empty((0, goals))
        self._entries: list[Entry] = []
        self.believed: tuple[Floats, Floats] | None = None
        """An optimizer's own front: see `Optimizer.front`."""
        self.earlier: list[Params] = []
        """The points that were delivered before a change, if most of them still stand."""

    def add(self, batch: Batch) -> None:
        """Take note of new runs."""
        feasible = np.flatnonzero(batch.scores.feasible)
        best: list[int] = feasible[non_dominated(batch.scores.goals[feasible])].tolist()
        present = {entry.point.tobytes() for entry in self._entries}
        rows = list({batch.points[r].tobytes(): r for r in best}.items())
        new = [row for key, row in rows if key not in present]
        self._entries += [
            Entry(batch.points[r].copy(), batch.candidates[r], batch.runs_of(r)) for r in new
        ]
        self._goals = np.vstack([self._goals, batch.scores.goals[new]])
        kept = non_dominated(self._goals)
        if len(kept) > _KEPT:
            kept = kept[sorted(farthest(self._goals[kept], _KEPT * 3 // 4))]
        self._goals, self._entries = self._goals[kept], [self._entries[at] for at in kept]

    def entries(
        self, count: int, kept: Params | None = None, *, whole: bool = False
    ) -> list[Entry]:
        """At most `count` of them, evenly spread. If `whole`, all of them where they fit."""
        if whole and len(self._entries) <= count:
            return list(self._entries)
        rows = [at for at, entry in enumerate(self._entries) if entry.params == kept]
        return [self._entries[at] for at in evenly(self._goals, count, rows)]


def report_front(
    result: ScenarioResult,
    objective: Objective,
    measured: Sequence[Measurement],
    *,
    confirmed: bool,
) -> None:
    """Give a result those of the candidates that their runs leave feasible and undominated."""
    standing = [each for each in measured if each.feasible]
    goals = np.reshape([each.scores.goals[0] for each in standing], (-1, len(objective.goals)))
    signs, result.front = np.array([goal.sign for goal in objective.goals]), []
    for at in non_dominated(goals).tolist():
        best = standing[at].best(confirmed=confirmed)
        point = FrontPoint(
            params=best.params,
            goals=(signs * goals[at]).tolist(),
            replications=len(standing[at].outcomes),
            estimates=best.goals,
            confirmed=confirmed,
            results=best.results,
            constraints=best.constraints,
            failed_runs=best.failed_runs,
        )
        result.front.append(point)
    result.front_goals = [
        FrontGoal(name=goal.label, unit=goal.unit, better="lower" if goal.sign > 0 else "higher")
        for goal in objective.goals
    ]
    result.front_weighted = objective.weighted
    result.front_balanced = balanced(result.front, result.front_goals) if result.front else None
