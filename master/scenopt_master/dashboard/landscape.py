"""From a sample of one scenario's runs to the candidates that the charts show."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from scenopt.results import Revision
from scenopt.spec import ProjectSpec
from scenopt.spec.experiments import KINDS
from scenopt_master.dashboard.importance import importance
from scenopt_master.dashboard.models import Landscape, TriedCandidate
from scenopt_master.dashboard.sample import spread
from scenopt_master.dashboard.scoring import by_candidate, most_candidates, scored
from scenopt_master.seeds import Stream
from scenopt_master.statistics import Scorer
from scenopt_master.store.rows import RunRow


def landscape(
    spec: ProjectSpec, sample: Sequence[RunRow], total: int, changes: Sequence[Revision]
) -> Landscape:
    """What a sample of a scenario's `total` runs shows of its search."""
    stride = total / max(len(sample), 1)
    rows = [row for row in sample if row.replication < Stream.AGGREGATION]
    numbers = [row.number for row in rows]

    def runs_until(number: int) -> int:
        return round(stride * bisect_right(numbers, number))

    steered = [each for each in changes if not each.change.keys() & KINDS]
    tried = list(by_candidate(rows).values())
    kept = spread(tried, most_candidates(spec))
    candidates = sorted(_judged(spec, kept, runs_until), key=lambda each: each.first_run)
    params, objective = [each.params for each in candidates], spec.objective
    losses = objective.sign * np.array([each.objective for each in candidates])
    return Landscape(
        candidates=candidates,
        sampled=len(sample) < total or len(kept) < len(tried),
        unscored=len(kept) - len(candidates),
        changes=[(change.revision, runs_until(change.after_run)) for change in steered],
        importance=importance(spec.parameters, params, losses),
        goal_importance=[
            importance(
                spec.parameters, params, goal.sign * np.array([c.goals[at] for c in candidates])
            )
            for at, goal in enumerate(objective.goals if objective.combine == "pareto" else ())
        ],
    )


def _judged(
    spec: ProjectSpec, candidates: Sequence[list[RunRow]], runs_until: Callable[[int], int]
) -> Iterator[TriedCandidate]:
    scorer = Scorer(spec)
    signs = np.array([goal.sign for goal in scorer.goals])
    for rows, params, _, scores in scored(spec, scorer, candidates):
        objectives, goals = (scorer.sign * scores.loss).tolist(), (signs * scores.goals).tolist()
        feasible = scores.feasible.tolist()
        for at in np.flatnonzero(~scores.failed).tolist():
            yield TriedCandidate(
                params=params[at],
                objective=objectives[at],
                goals=goals[at] if spec.objective.goals else [],
                feasible=feasible[at],
                runs=len(rows[at]),
                first_run=1 + runs_until(rows[at][0].number - 1),
            )
