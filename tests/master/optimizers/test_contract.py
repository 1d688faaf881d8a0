"""What every optimizer must do. Each one in the registry inherits these tests."""

import functools
import json
import math
import sys

import numpy as np
import pytest

from benchmarks.direct import DirectLab
from scenopt.errors import ProjectError
from scenopt_master.optimizers import registry
from scenopt_master.search import check

UNGUIDED = {"random", "grid"}
SLOW = {"optuna", "surrogate"}
"""These fit a model at each step, and are meant for small budgets."""

X = {"x": {"type": "float", "low": 0, "high": 10}}
PLANE = {"x": {"type": "float", "low": -5, "high": 5, "size": 2}}
MIXED = {
    "tenths": {"type": "float", "low": 0, "high": 0.3, "step": 0.1},
    "rate": {"type": "float", "low": 1e-4, "high": 1.0, "log": True},
    "few": {"type": "int", "low": 1, "high": 2, "log": True},
    "even": {"type": "int", "low": -4, "high": 1001, "step": 2},
    "mode": {"type": "choice", "values": ["fifo", 2, 0.5, True]},
    "on": {"type": "bool", "size": 2},
    "green": {"type": "int", "low": 1, "high": 9, "size": 2, "group": "lights"},
    "fixed": {"type": "float", "low": 7, "high": 7},
}


@pytest.fixture(params=registry.names())
def name(request):
    return request.param


def all_but(exempt):
    return pytest.mark.parametrize("name", [n for n in registry.names() if n not in exempt])


def bowl(params):
    return sum((x - 1.3) ** 2 for x in params["x"])


def exact_bowl(run):
    return {"y": bowl(run.params)}


def noisy_bowl(run):
    return {"y": bowl(run.params) + run.rng.normal()}


def mixed(run):
    p = run.params
    y = p["tenths"] + math.log(p["rate"]) ** 2 / 20 + p["even"] / 1000 + (p["mode"] != 2)
    return {"y": y + sum(p["on"]) + sum(p["green"]) / 9 + run.rng.normal(0, 0.1)}


def test_every_candidate_has_the_declared_types_bounds_and_steps(name, solve):
    solved = solve(name, MIXED, mixed, budget=60)
    for p in [*solved.tried, solved.best.params]:
        assert list(p) == list(MIXED)
        assert repr(p["tenths"]) in {"0.0", "0.1", "0.2", "0.3"}
        assert type(p["rate"]) is float and 1e-4 <= p["rate"] <= 1
        assert repr(p["few"]) in {"1", "2"}
        assert type(p["even"]) is int and p["even"] in range(-4, 1001, 2)
        assert repr(p["mode"]) in {"'fifo'", "2", "0.5", "True"}
        assert [type(on) for on in p["on"]] == [bool, bool]
        assert [type(g) is int and 1 <= g <= 9 for g in p["green"]] == [True, True]
        assert repr(p["fixed"]) == "7.0"
    assert {p["few"] for p in solved.tried} == {1, 2}


@pytest.mark.parametrize(
    ("parameter", "best"),
    [
        ({"type": "choice", "values": [9, 4, 1, 7, 3], "size": 3, "ordered": False}, [1, 1, 1]),
        ({"type": "bool", "size": 7}, [False] * 7),
    ],
    ids=["choices", "bools"],
)
def test_a_space_without_any_order_is_searched(name, solve, parameter, best):
    budget = 40 if name in SLOW else 100
    solved = solve(name, {"x": parameter}, lambda run: {"y": sum(run.params["x"])}, budget=budget)
    assert solved.best.objective.mean == min(sum(p["x"]) for p in solved.tried) <= sum(best) + 4


def test_the_seed_alone_decides_the_answer_even_after_an_interruption(name, solve, spec_for):
    whole = solve(name, PLANE, noisy_bowl, budget=40)
    restarted = DirectLab(spec_for(name, PLANE, budget=40), noisy_bowl, shuffle=1)
    restarted.known = dict(list(whole.lab.known.items())[:20])
    resumed = solve(name, PLANE, None, lab=restarted, budget=40)
    assert resumed.result == whole.result
    assert sorted(map(str, resumed.tried)) == sorted(map(str, whole.tried[20:]))
    assert solve(name, PLANE, noisy_bowl, budget=40, seed=2).tried != whole.tried


def test_after_a_change_of_bounds_earlier_runs_are_kept_and_used(name, solve):
    first = solve(name, PLANE, exact_bowl, budget=40)
    narrower = {"x": {**PLANE["x"], "low": -2, "high": 4}}
    inside = [bowl(p) for p in first.tried if all(-2 <= x <= 4 for x in p["x"])]
    second = solve(name, narrower, None, after=first, budget=60)
    assert first.runs < second.runs <= 60
    assert all(-2 <= x <= 4 for p in second.tried for x in p["x"])
    assert bowl(second.best.params) <= min(inside)


@pytest.mark.parametrize("budget", [1, 2, 13])
def test_the_budget_is_never_exceeded(name, solve, budget):
    solved = solve(name, MIXED, mixed, budget=budget)
    assert solved.result.runs == solved.runs <= budget
    assert solved.best is not None


def test_the_replications_asked_for_are_made(name, solve):
    solved = solve(name, PLANE, noisy_bowl, budget=100, replications=4)
    counts = [solved.searched.count(p) for p in solved.searched]
    assert np.median(counts) >= 4


def test_a_start_is_run_and_never_lost(name, solve):
    needle = {"x": [-4.321, 3.21]}
    solved = solve(
        name, PLANE, lambda run: {"y": -1 if run.params == needle else 0}, budget=30, start=[needle]
    )
    assert solved.best.params == needle


@all_but(UNGUIDED)
def test_the_search_goes_on_from_a_good_start(name, solve):
    cube = {"x": {"type": "float", "low": 0, "high": 1, "size": 12}}
    starts = [{"x": [0.9 + offset] * 12} for offset in (0, 0.01, 0.02, 0.03)]

    def simulate(run):
        return {"y": min(math.dist(run.params["x"], starts[0]["x"]), 0.75)}

    solved = solve(name, cube, simulate, budget=30 if name in SLOW else 70, start=starts)
    # The objective is flat beyond 0.75, which holds all but one random point in some thousands.
    assert any(math.dist(p["x"], starts[0]["x"]) < 0.75 for p in solved.tried if p not in starts)


@pytest.mark.parametrize("kind", ["int", "float"])
def test_constraints_on_parameters_cost_no_runs(name, solve, kind):
    parameters = {"x": {"type": kind, "low": 0, "high": 20, "size": 4}}
    objective = {"minimize": "y", "constraints": ["sum(x) == 20", "x[0] >= x[1] + 2"]}
    solved = solve(name, parameters, exact_bowl, objective=objective, budget=40)
    assert len({str(p) for p in solved.tried}) >= 5
    for p in solved.tried:
        assert sum(p["x"]) == pytest.approx(20)
        assert p["x"][0] >= p["x"][1] + 2 - 1e-6


def test_a_space_of_constants_has_one_candidate(name, solve):
    constant = {"x": {"type": "int", "low": 3, "high": 3}}
    solved = solve(name, constant, lambda run: {"y": run.params["x"]}, budget=20)
    assert solved.best.params == {"x": 3}


def test_four_candidates_are_all_tried_and_the_search_ends(name, solve):
    tenths = {"x": MIXED["tenths"]}
    solved = solve(name, tenths, lambda run: {"y": -run.params["x"]}, budget=500)
    assert {p["x"] for p in solved.tried} == {0.0, 0.1, 0.2, 0.3}
    assert solved.best.params == {"x": 0.3}
    assert solved.result.stop_reason == "exhausted"
    # Nine to try them and confirm one, and forty to see that no rare event spoils it.
    assert solved.runs < 60


def test_nan_and_infinite_results_are_passed_over(name, solve):
    def simulate(run):
        x = run.params["x"]
        return {"y": math.nan if x < 3 else -math.inf if x > 8 else 1}

    solved = solve(name, X, simulate, budget=40, start=[{"x": 0}, {"x": 10}])
    assert solved.best.objective.mean == 1
    json.dumps(solved.result.model_dump(), allow_nan=False)


def test_a_constant_objective_finishes(name, solve):
    solved = solve(name, MIXED, lambda run: {"y": 0}, budget=40 if name in SLOW else 200)
    assert solved.best.objective.mean == 0


@pytest.mark.parametrize("constraint", ["x >= 5", "measured >= 5"])
def test_the_least_x_of_at_least_five_is_five(name, solve, constraint):
    solved = solve(
        name,
        {"x": {"type": "int", "low": 0, "high": 10}},
        lambda run: {"measured": run.params["x"]},
        objective={"minimize": "x", "constraints": [constraint]},
        budget=60,
    )
    assert solved.best.params == {"x": 5}
    assert solved.best.feasible
    assert solved.result.trace[-1].objective.mean == 5


def test_a_constraint_that_nothing_meets_gives_the_least_violation(name, solve):
    objective = {"minimize": "y", "constraints": ["y >= 20"]}
    solved = solve(name, X, lambda run: {"y": run.params["x"]}, objective=objective, budget=30)
    highest = max(p["x"] for p in solved.tried)
    assert not solved.best.feasible
    assert solved.best.constraints[0].excess.mean == pytest.approx(20 - highest)


def test_the_reported_value_is_a_fresh_estimate_and_not_the_luckiest(name, solve):
    def luck(run):
        return {"y": np.random.default_rng([run.seed, int(run.params["x"] * 1e9)]).normal()}

    solved = solve(name, X, luck, budget=60)
    fresh = [o["y"] for (_, _, n), o in solved.lab.known.items() if n >= 100_000_000]
    assert solved.best.confirmed
    assert solved.best.objective.mean == pytest.approx(np.mean(fresh))


def test_numpy_results_are_accepted(name, solve):
    def simulate(run):
        return {"a": np.int64(1), "b": np.float32(0.5), "c": np.array(run.params["x"])}

    solved = solve(name, X, simulate, objective={"maximize": "a + b + c"}, budget=12)
    assert solved.best.objective.mean == pytest.approx(1.5 + max(p["x"] for p in solved.tried))


@pytest.mark.parametrize(
    "wrong", [{"low": 0, "high": 1, "log": True}, {"low": 5, "high": 1}], ids=["log", "order"]
)
def test_a_wrong_range_is_refused_by_name(spec_for, wrong):
    with pytest.raises(ProjectError, match=r"parameters\.rate"):
        spec_for("auto", {"rate": {"type": "float", **wrong}})


def test_an_unknown_option_is_refused_by_name(name, spec_for):
    with pytest.raises(ProjectError, match=r"search\.options.*'colour'"):
        check(spec_for(name, X, options={"colour": 1}))


@pytest.mark.parametrize("combine", ["pareto", "lexicographic"])
def test_several_goals_are_served_or_refused_at_submission(name, solve, combine):
    goals = [{"minimize": "abs(x - 2)"}, {"minimize": "abs(x - 8)"}]
    if combine == "lexicographic":
        goals[0]["enough"] = 3
    objective = {"goals": goals, "combine": combine}
    if (name, combine) == ("optuna", "lexicographic"):
        with pytest.raises(ProjectError, match="lexicographically"):
            solve(name, X, lambda run: {}, objective=objective)
        return
    solved = solve(name, X, lambda run: {}, objective=objective, budget=40)
    if combine == "pareto":
        assert len(solved.result.front) >= 3
    else:
        assert solved.best.params["x"] == max(p["x"] for p in solved.tried if p["x"] <= 5)


# Too slow for so many runs. Their own tests show that their memory is bounded.
@all_but(SLOW)
def test_late_runs_cost_what_early_ones_did(name, solve):
    """Work is counted in function calls, which unlike time do not depend on the machine's load."""
    calls, marks = 0, []

    def count(frame, event, argument):
        nonlocal calls
        calls += 1

    def simulate(run):
        marks.append(calls)
        return exact_bowl(run)

    sys.setprofile(count)
    try:
        solve(name, {"x": {**PLANE["x"], "size": 6}}, simulate, budget=1200, width=40)
    finally:
        sys.setprofile(None)
    third = len(marks) // 3
    assert third > 200
    # A cost that grew with each run would make the last third five times the first.
    assert marks[-1] - marks[-third] < 3 * (marks[third] - marks[0])


@functools.cache
def typical_gap(solve, optimizer, noise, size, budget, seeds):
    def simulate(run):
        # Noise that differs between candidates, so that common seeds do not cancel it.
        return {"y": bowl(run.params) + noise * math.sin(run.seed * (9 + sum(run.params["x"])))}

    parameters = {"x": {**PLANE["x"], "size": size}}
    found = [solve(optimizer, parameters, simulate, budget=budget, seed=s) for s in range(seeds)]
    return np.median([bowl(solved.best.params) for solved in found])


@pytest.mark.parametrize("noise", [0.0, 0.5])
@all_but(UNGUIDED)
def test_a_guided_search_beats_random_search(name, solve, noise):
    size, budget, seeds = (4, 100, 1) if name in SLOW else (10, 700, 2)
    by_chance = typical_gap(solve, "random", noise, size, budget, 15)
    assert typical_gap(solve, name, noise, size, budget, seeds) < 0.75 * by_chance
