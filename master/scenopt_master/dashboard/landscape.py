"""From a sample of one scenario's runs to the candidates that the charts show."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import orjson

from scenopt.results import Revision
from scenopt.spec import ProjectSpec
from scenopt_master.dashboard.importance import importance
from scenopt_master.dashboard.models import Landscape, TriedCandidate
from scenopt_master.dashboard.sample import spread
from scenopt_master.evaluator.evaluator import outcome_of
from scenopt_master.lab import Outcome, scenarios_of
from scenopt_master.seeds import Stream
from scenopt_master.statistics import Scorer
from scenopt_master.store.rows import RunRow
from scenopt_master.study.columns import Reading

_MOST_CANDIDATES = 1000
_MOST_VALUES = 40_000


def landscape(
    spec: ProjectSpec, sample: Sequence[RunRow], total: int, changes: Sequence[Revision]
) -> Landscape:
    """What a sample of a scenario's `total` runs shows of its search."""
    stride = total / max(len(sample), 1)
    rows = [row for row in sample if row.replication < Stream.AGGREGATION]
    places: dict[bytes, list[int]] = defaultdict(list)
    for place, row in enumerate(rows):
        places[row.params].append(place)
    dimensions = sum(parameter.length or 1 for parameter in spec.parameters.values())
    kept = spread(list(places.values()), min(_MOST_CANDIDATES, _MOST_VALUES // dimensions + 10))
    candidates = sorted(_scored(spec, rows, kept, stride), key=lambda each: each.first_run)

    numbers = [row.number for row in rows]
    losses = spec.objective.sign * np.array([each.objective for each in candidates])
    return Landscape(
        candidates=candidates,
        sampled=len(sample) < total or len(kept) < len(places),
        unscored=len(kept) - len(candidates),
        changes=[(c.revision, round(stride * bisect_right(numbers, c.after_run))) for c in changes],
        importance=importance(spec.parameters, [each.params for each in candidates], losses),
    )


def _scored(
    spec: ProjectSpec, rows: Sequence[RunRow], candidates: Sequence[list[int]], stride: float
) -> Iterator[TriedCandidate]:
    """Each candidate is given as the places of its runs. Those with as many are scored at once."""
    scorer, reading = Scorer(spec), Reading(spec)
    scenarios = scenarios_of(spec) if reading.needed else []

    def outcome(row: RunRow) -> Outcome:
        stored = outcome_of(row)
        if not reading.needed:
            return stored
        return reading.of(stored, scenarios[row.scenario], orjson.loads(row.params))

    signs = np.array([goal.sign for goal in scorer.goals])
    batches: dict[int, list[list[int]]] = defaultdict(list)
    for places in candidates:
        batches[len(places)].append(places)
    for runs, batch in batches.items():
        params = [orjson.loads(rows[places[0]].params) for places in batch]
        scores = scorer.score(params, [outcome(rows[at]) for places in batch for at in places])
        objectives, goals = (scorer.sign * scores.loss).tolist(), (signs * scores.goals).tolist()
        feasible = scores.feasible.tolist()
        for at in np.flatnonzero(~scores.failed).tolist():
            yield TriedCandidate(
                params=params[at],
                objective=objectives[at],
                goals=goals[at] if spec.objective.goals else [],
                feasible=feasible[at],
                runs=runs,
                first_run=1 + round(stride * batch[at][0]),
            )
