"""The table of candidates, from stored runs."""

import numpy as np
import orjson
import pytest

from scenopt.spec import ProjectSpec
from scenopt_master.dashboard.candidates import candidate_table
from scenopt_master.seeds import FIRST_EVALUATION, KEPT_REPLICATION, Stream
from scenopt_master.store.rows import RunRow

SPEC = ProjectSpec.parse(
    {
        "simulation": {"python": "model:simulate"},
        "parameters": {"x": {"type": "int", "low": 0, "high": 5000}},
        "objective": {"maximize": "flow", "constraints": ["wait <= 5"]},
    }
)


def table(runs, roles=(), spec=SPEC):
    """Each run is (x, replication, flow, wait), and fails without a flow."""
    rows = []
    for number, (x, replication, flow, wait) in enumerate(runs, 1):
        results = orjson.dumps({"other": 1, "flow": flow, "wait": wait})
        outcome = (None, "crashed") if flow is None else (results, None)
        rows.append(RunRow(number, 0, replication, orjson.dumps({"x": x}), *outcome))
    return candidate_table(spec, rows, len(rows), roles)


def test_the_runs_that_chose_a_candidate_are_kept_apart_from_fresh_ones():
    chose = [(1, Stream.SEARCH, 90, 1), (1, Stream.AGGREGATION, 70, 1)]
    stages = (Stream.CONFIRMATION, Stream.VALIDATION, FIRST_EVALUATION)
    fresh = [(1, stages[n % 3] + n, 10.5 + n, 8.1 + n / 10) for n in range(6)]
    found = table([*chose, *fresh, (1, FIRST_EVALUATION, None, 0), (1, KEPT_REPLICATION, 999, 1)])
    [row] = found.rows
    assert found.results == ["wait", "other"]
    assert (row.search.runs, row.search.means, row.search.feasible) == (2, [80, 1, 1], True)
    assert (row.fresh.runs, row.fresh.failed, row.evaluated) == (7, 1, 3)
    assert row.fresh.means == pytest.approx([13, 8.35, 1])
    assert row.fresh.boxes[0] == [10.5, 11.75, 13, 14.25, 15.5]
    assert row.fresh.intervals[0][0] < 13 < row.fresh.intervals[0][1]
    assert not row.fresh.feasible


def test_a_recommendation_that_was_never_run_here_is_listed_first():
    found = table([(1, 0, 5, 1)], [("static", {"x": 3}), ("recommended", {"x": 2})])
    assert [(row.params["x"], row.number) for row in found.rows] == [(2, 2), (1, 1)]
    assert (found.rows[0].search, found.rows[0].fresh) == (None, None)


def test_disasters_in_the_search_widen_the_interval_of_a_candidate_that_met_none():
    rng = np.random.default_rng(0)
    fresh = [(7, Stream.CONFIRMATION + n, rng.normal(100), 0.5) for n in range(20)]

    def lowest(disaster):
        flows = np.random.default_rng(1).normal(100, 1, 400) - disaster * (np.arange(400) % 21 == 0)
        search = [(n // 20, n, flow, 0.5) for n, flow in enumerate(flows.tolist())]
        return table(search + fresh).rows[0].fresh.intervals[0][0]

    assert lowest(500) < 90 < 99 < lowest(0)


def test_of_too_many_candidates_those_with_a_role_and_the_best_stay():
    found = table([(x, 0, x, 9 * (x == 2999)) for x in range(3000)], [("baseline", {"x": 7})])
    assert (len(found.rows), found.sampled) == (1000, True)
    assert [row.params["x"] for row in found.rows[:400]] == [7, *range(2998, 2599, -1)]
    assert (found.rows[0].roles, found.rows[0].number) == (["baseline"], 8)
    assert found.rows[-1].params == {"x": 2999}


def test_a_tail_is_reported_as_the_project_asks_and_a_candidate_that_only_fails_is_listed():
    objective = {"maximize": "flow", "statistic": "cvar", "level": 0.5}
    spec = ProjectSpec.parse(SPEC.document() | {"objective": objective})
    found = table([(2, 0, None, 0), *((1, n, n, 0) for n in range(4))], spec=spec)
    assert found.results == ["other", "flow", "wait"]
    assert [row.search.means for row in found.rows] == [[0.5, 1, 1.5, 0], [None] * 4]
