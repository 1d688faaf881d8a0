import numpy as np
import orjson
import pytest

from benchmarks.dashboard import REPLICATIONS, SPEC, stored_project
from scenopt.spec import Parameter, ProjectSpec
from scenopt_master.dashboard.importance import importance
from scenopt_master.dashboard.landscape import landscape
from scenopt_master.dashboard.sample import sample_runs, with_latest
from scenopt_master.store.rows import RunRow
from scenopt_master.store.store import Store

UNIT = Parameter(type="float", low=0, high=1)


def test_a_large_search_is_sampled_from_end_to_end_with_replications_together(tmp_path):
    store = Store(tmp_path)
    sample, total = sample_runs(store, project := stored_project(store, 30_000), 0)
    longer = [row.number for row in with_latest(store, project, 0, sample)]
    assert longer == sorted({*(row.number for row in sample), *range(28_001, 30_001)})
    store.close()
    assert total == 30_000
    assert np.histogram([row.number for row in sample], 10, (0, total))[0].tolist() == [600] * 10
    shown = landscape(SPEC, sample, total, [])
    assert shown.sampled
    assert len(shown.candidates) == 1000
    assert shown.candidates[-1].first_run == pytest.approx(total, rel=0.01)
    assert np.median([each.runs for each in shown.candidates]) == REPLICATIONS
    assert shown.importance.shares[0] == ("x0", pytest.approx(1, abs=0.02))


def test_candidates_are_judged_as_the_search_judges_them():
    objective = {"maximize": "flow", "constraints": ["flow <= 5"]}
    spec = ProjectSpec.parse(SPEC.document() | {"objective": objective})
    flows = [(0.1, 2), (0.2, 9), (0.1, 6), (0.3, None)]
    rows = [
        RunRow(at, 0, at, orjson.dumps({"x0": x}), orjson.dumps({"flow": flow}), None)
        for at, (x, flow) in enumerate(flows)
    ]
    shown = landscape(spec, rows, len(rows), [])
    assert [(c.objective, c.feasible, c.runs) for c in shown.candidates] == [
        (4, True, 2),
        (9, False, 1),
    ]
    assert (shown.unscored, shown.sampled) == (1, False)


def shares(points, losses):
    candidates = [{"x": point} for point in points.tolist()]
    found = importance({"x": UNIT.model_copy(update={"size": points.shape[1]})}, candidates, losses)
    return found and [share for _, share in sorted(found.shares)]


def test_shares_are_those_of_the_variance():
    points = np.random.default_rng(0).random((500, 3))
    assert shares(points, points @ [2, 1, 0]) == pytest.approx([0.8, 0.2, 0], abs=0.03)


def test_a_parameter_that_only_moves_with_another_gets_no_credit():
    rng = np.random.default_rng(0)
    leader = rng.random(400)
    points = np.column_stack([leader, 0.8 * leader + 0.2 * rng.random(400)])
    assert shares(points, (leader - 0.3) ** 2 + rng.normal(0, 0.01, 400))[1] < 0.03


def test_parameters_that_matter_only_together_are_found():
    points = np.random.default_rng(0).random((300, 3))
    losses = (points[:, 0] - 0.5) * (points[:, 1] - 0.5)
    assert shares(points, losses) == pytest.approx([0.5, 0.5, 0], abs=0.05)


def test_choices_and_log_ranges_count_like_any_other():
    rng = np.random.default_rng(0)
    parameters = {
        "mode": Parameter(type="choice", values=["a", "b", "c"]),
        "rate": Parameter(type="float", low=1e-6, high=1, log=True),
    }
    modes, powers = rng.choice(["a", "b", "c"], 400), rng.uniform(-6, 0, 400)
    candidates = [{"mode": m, "rate": 10**p} for m, p in zip(modes.tolist(), powers, strict=True)]
    parts = np.array([modes == "b", powers], dtype=float)
    found = importance(parameters, candidates, (parts / parts.std(axis=1, keepdims=True)).sum(0))
    assert dict(found.shares) == pytest.approx({"mode": 0.5, "rate": 0.5}, abs=0.05)


def test_noise_a_constant_and_a_handful_give_no_importance():
    rng = np.random.default_rng(0)
    points = rng.random((200, 4))
    assert shares(points, rng.normal(size=200)) is None
    assert shares(points, np.ones(200)) is None
    assert shares(points[:5], points[:5, 0]) is None
