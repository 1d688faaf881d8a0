"""One scenario's candidates, each with the runs that chose it apart from those that measured it.

A search keeps the candidates whose runs went well, so those runs flatter its leaders. They get no
interval here, and are never pooled with the fresh runs of confirmation, validation and evaluation.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
import orjson

from scenopt.results import ScenarioResult
from scenopt.results.breakdown import Showing
from scenopt.space import Floats, Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.bench import identity
from scenopt_master.dashboard.models import (
    CandidateRow,
    CandidateTable,
    Figures,
    FreshFigures,
    Role,
)
from scenopt_master.dashboard.sample import spread
from scenopt_master.dashboard.scoring import Scored, by_candidate, most_candidates, scored
from scenopt_master.seeds import FIRST_EVALUATION, STREAM_LENGTH, Stream
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.background import Background
from scenopt_master.statistics.measurement import Measurement
from scenopt_master.statistics.scores import mean_of
from scenopt_master.store.rows import RunRow
from scenopt_master.study.outcomes import numbers_of, numeric_results

Showings = Mapping[Role, Showing | None]

_MOST_RESULTS = 20
_MOST_INTERVALS = 40
_MOST_IN_BACKGROUND = 300
_FEWEST_IN_BOX = 5
_END_OF_EVALUATION = FIRST_EVALUATION + STREAM_LENGTH


def candidate_table(
    spec: ProjectSpec, rows: Sequence[RunRow], total: int, roles: Sequence[tuple[Role, Params]]
) -> CandidateTable:
    """From some of a scenario's `total` runs. Those with a role come first, and then the best."""
    scorer = Scorer(spec)
    counted = [row for row in rows if row.replication < _END_OF_EVALUATION]
    choosing, fresh = (
        list(scored(spec, scorer, by_candidate(r for r in counted if _is_fresh(r) == f).values()))
        for f in (False, True)
    )
    results = _results(spec, scorer, [*fresh, *choosing])
    played: dict[bytes, list[Role]] = {}
    for role, params in roles:
        played.setdefault(identity(params), []).append(role)
    front = [identity(params) for role, params in roles if role == "front"]

    measured, searched = (dict(chain(*map(_places, batches))) for batches in (fresh, choosing))
    ranked = [key for places in (measured, searched) for key in _best_first(places)]
    # A policy that was learnt from all scenarios may never have been run in this one.
    listed = (k for k in played if k in measured or k in searched or "recommended" in played[k])
    ranked = list(dict.fromkeys([*listed, *ranked]))
    most = most_candidates(spec, 1 + len(results))
    kept = ranked[: most // 2] + spread(ranked[most // 2 :], most - most // 2)

    values = {id(batch): _values(spec, scorer, batch, results) for batch in (*choosing, *fresh)}
    means = {id(batch): _means(spec, batch, values[id(batch)]) for batch in (*choosing, *fresh)}

    def figures(batch: Scored, at: int) -> Figures:
        return Figures(
            runs=len(batch.rows[at]),
            failed=int(np.isnan(batch.scores.samples[at]).sum()),
            feasible=bool(batch.scores.violation[at] == 0),
            means=means[id(batch)][at],
        )

    background = _background(spec, scorer, choosing if measured else [])
    claimed = set([key for key in kept if key in measured][:_MOST_INTERVALS])

    def fresh_figures(key: bytes) -> FreshFigures:
        batch, at = measured[key]
        found = FreshFigures(**dict(figures(batch, at)))
        if key in claimed:
            outcomes = batch.outcomes[at * found.runs : (at + 1) * found.runs]
            best = Measurement(scorer, batch.params[at], outcomes, background).best(confirmed=True)
            found.intervals = [each.ci95 for each in (best.objective, *best.goals)]
            found.verdicts = [check.verdict for check in best.constraints]
            found.boxes = [_box(column) for column in values[id(batch)][at].T]
            if spec.objective.statistic == "of_means":
                # A formula of means has no value in a single run.
                found.boxes[: len(found.intervals)] = [None] * len(found.intervals)
        return found

    evaluated = Counter(row.params for row in counted if row.replication >= FIRST_EVALUATION)
    tried = dict.fromkeys([*(row.params for row in counted), *kept])
    numbers = {key: at for at, key in enumerate(tried, 1)}
    return CandidateTable(
        results=results,
        constrained=bool(scorer.constraints),
        rows=[
            CandidateRow(
                number=numbers[key],
                params=orjson.loads(key),
                roles=played.get(key, []),
                point=front.index(key) + 1 if key in front else None,
                search=figures(*searched[key]) if key in searched else None,
                fresh=fresh_figures(key) if key in measured else None,
                evaluated=evaluated[key],
            )
            for key in kept
        ],
        sampled=len(rows) < total or len(kept) < len(ranked),
    )


def as_stated(table: CandidateTable, scenario: ScenarioResult, showings: Showings) -> None:
    """Where the result speaks of the very same runs, its intervals and verdicts hold here too.

    It had all the runs of the search to go by, and those of the other scenarios.
    """
    for row in table.rows:
        if not (fresh := row.fresh) or not fresh.intervals:
            continue
        point = scenario.front[row.point - 1] if row.point else None
        if point and point.estimates and point.replications + point.failed_runs == fresh.runs:
            fresh.intervals[1:] = [each.ci95 for each in point.estimates]
            fresh.verdicts = [each.verdict for each in point.constraints]
        for showing in filter(None, map(showings.get, row.roles)):
            runs = max(each.replications for each in showing.figures) + showing.failed_runs
            if runs == fresh.runs:
                fresh.intervals[0], fresh.verdicts = showing.figures[0].ci95, showing.verdicts


def _is_fresh(row: RunRow) -> bool:
    return Stream.CONFIRMATION <= row.replication < Stream.AGGREGATION or (
        row.replication >= Stream.VALIDATION
    )


def _places(batch: Scored) -> Iterator[tuple[bytes, tuple[Scored, int]]]:
    return ((rows[0].params, (batch, at)) for at, rows in enumerate(batch.rows))


def _best_first(places: dict[bytes, tuple[Scored, int]]) -> list[bytes]:
    return sorted(places, key=lambda key: places[key][0].scores.key(places[key][1]))


def _results(spec: ProjectSpec, scorer: Scorer, batches: Sequence[Scored]) -> list[str]:
    """Those that constraints read come first. One that is a goal has its column already."""
    seen = numeric_results([outcome for batch in batches for outcome in batch.outcomes[:50]])
    constrained = [name for each in scorer.constraints for name in each.names if name in seen]
    goals = [] if spec.objective.in_tail else [goal.text.strip("` ") for goal in scorer.goals]
    known = {*goals, *spec.scenarios.variables, *spec.scenarios.full_columns}
    others = [name for name in seen if name not in known]
    return list(dict.fromkeys([*constrained, *others]))[:_MOST_RESULTS]


def _values(spec: ProjectSpec, scorer: Scorer, batch: Scored, results: Sequence[str]) -> Floats:
    """(candidates, runs, figures) The objective, the goals and the results. NaN if a run failed."""
    samples, goals = batch.scores.samples, batch.scores.goal_samples
    columns = [scorer.sign * samples]
    columns += [goal.sign * goals[..., at] for at, goal in enumerate(spec.objective.goals)]
    columns += [numbers_of(batch.outcomes, name).reshape(samples.shape) for name in results]
    return np.where(np.isnan(samples)[..., None], np.nan, np.stack(columns, axis=2))


def _means(spec: ProjectSpec, batch: Scored, values: Floats) -> list[list[float | None]]:
    """The objective and the goals are the project's statistic, which need not be the mean."""
    means = mean_of(values)
    means[:, 0] = spec.objective.sign * batch.scores.loss
    for at, goal in enumerate(spec.objective.goals):
        means[:, 1 + at] = goal.sign * batch.scores.goals[:, at]
    return np.where(np.isfinite(means), means, None).tolist()  # type: ignore[call-overload,no-any-return]


def _background(spec: ProjectSpec, scorer: Scorer, batches: Sequence[Scored]) -> Background:
    """The search's runs widen an interval where they show noise or events that its own do not."""
    space = Space.of(spec)
    background = Background(scorer, declared_exact=spec.search.deterministic)
    stride = 1 + sum(len(batch.rows) for batch in batches) // _MOST_IN_BACKGROUND
    for rows, params, outcomes, scores in batches:
        runs = len(rows[0])
        if some := [at for at in range(0, len(rows), stride) if space.admit(params[at])]:
            background.add(
                [rows[at][0].params for at in some],
                space.encode([params[at] for at in some]),
                np.array([[row.replication for row in rows[at]] for at in some]),
                [outcome for at in some for outcome in outcomes[at * runs : (at + 1) * runs]],
                scores[some],
            )
    return background


def _box(values: Floats) -> list[float] | None:
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST_IN_BOX:
        return None
    return [float(each) for each in np.quantile(values, [0, 0.25, 0.5, 0.75, 1])]
