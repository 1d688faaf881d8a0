"""Stored runs, gathered by candidate and scored as the study scored them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import orjson

from scenopt.spec import Params, ProjectSpec
from scenopt_master.evaluator.evaluator import outcome_of
from scenopt_master.lab import Outcome, scenarios_of
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.scores import Scores
from scenopt_master.store.rows import RunRow
from scenopt_master.study.columns import Reading

_MOST_CANDIDATES = 1000
_MOST_VALUES = 40_000


class Scored(NamedTuple):
    """Candidates that have had equally many runs."""

    rows: list[list[RunRow]]
    params: list[Params]
    outcomes: list[Outcome]
    """Those of the first candidate, then those of the second..."""
    scores: Scores


def by_candidate(rows: Iterable[RunRow]) -> dict[bytes, list[RunRow]]:
    """In the order that they were first tried."""
    grouped: dict[bytes, list[RunRow]] = defaultdict(list)
    for row in rows:
        grouped[row.params].append(row)
    return grouped


def most_candidates(spec: ProjectSpec, figures: int = 0) -> int:
    """How many fit a page, each with so many figures besides its parameters."""
    width = figures + sum(parameter.size or 1 for parameter in spec.parameters.values())
    return min(_MOST_CANDIDATES, _MOST_VALUES // width + 10)


def scored(
    spec: ProjectSpec, scorer: Scorer, candidates: Iterable[list[RunRow]]
) -> Iterator[Scored]:
    """Each candidate is given as its runs."""
    reading = Reading(spec)
    scenarios = scenarios_of(spec) if reading.needed else []

    def outcome(row: RunRow, params: Params) -> Outcome:
        stored = outcome_of(row)
        return reading.of(stored, scenarios[row.scenario], params) if reading.needed else stored

    batches: dict[int, list[list[RunRow]]] = defaultdict(list)
    for rows in candidates:
        batches[len(rows)].append(rows)
    for batch in batches.values():
        params = [orjson.loads(rows[0].params) for rows in batch]
        pairs = zip(batch, params, strict=True)
        outcomes = [outcome(row, given) for rows, given in pairs for row in rows]
        yield Scored(batch, params, outcomes, scorer.score(params, outcomes))
