import random

import pytest

from benchmarks.experiments import selection
from scenopt import ProjectError
from scenopt_master.study import planned_runs
from scenopt_master.study.alternatives import alternatives_of


def test_given_candidates_are_measured_on_common_seeds_and_nothing_is_searched(bands):
    given = {"candidates": [{"x": 12}, {"x": 2}], "replications": 5}
    studied = bands.study(
        {"scenarios.rows": [{"load": 0.1}, {"load": 0.9}], "evaluation": given},
        lambda run: {"cost": abs(run.params["x"] - 10 * run.scenario["load"]) + run.rng.normal()},
    )
    assert studied.lab.runs == 20
    for result, gap in zip(studied.findings.scenarios, (10, -4), strict=True):
        first, second = (each.objective.mean for each in result.candidates)
        assert first - second == pytest.approx(gap)
    assert [result.best.params["x"] for result in studied.findings.scenarios] == [2, 12]


def test_a_wrong_candidate_is_refused_at_submission(bands):
    with pytest.raises(ProjectError, match=r"evaluation.candidates\[1\]: unknown parameter"):
        bands.spec({"evaluation": {"candidates": [{"x": 1}, {"y": 1}]}})


ONE = {"scenarios": {}}


def noisy(run):
    own = random.Random(f"{run.seed} {run.params}").gauss(0, 1)
    return {"cost": run.params["x"] + 5 * run.rng.normal() + own, "late": run.seed % 4 == 0}


def compared(bands, given, simulate=noisy, more=ONE):
    studied = bands.study(more | {"evaluation": given}, simulate)
    return studied, {each.name: each for each in studied.findings.evaluation.alternatives}


def test_differences_are_paired_and_every_result_has_an_interval(bands):
    given = {"candidates": {"lean": {"x": 1}, "safe": {"x": 4}}}
    studied, found = compared(bands, given, more=ONE | {"baseline": {"params": {"x": 6}}})
    comparison = studied.findings.evaluation
    assert (comparison.best_set, comparison.reference) == (["lean"], "baseline")
    (low, high), own = found["safe"].behind_best.ci95, found["safe"].objective.ci95
    assert low < 3 < high
    assert high - low < (own[1] - own[0]) / 2
    assert found["lean"].gain.ci95[0] < 5 < found["lean"].gain.ci95[1]
    assert 0 < found["lean"].results["late"].ci95[0] < 0.25 < found["lean"].results["late"].ci95[1]
    assert studied.warned == {}


def test_the_true_best_is_kept_among_near_ties_and_the_clearly_worse_are_not():
    outcomes = [selection.trial("close", seed) for seed in range(30)]
    assert sum(kept for kept, _ in outcomes) >= 29
    assert all(size < 10 for _, size in (selection.trial("spread", seed) for seed in range(5)))


def test_a_maximized_objective_ranks_the_other_way(bands):
    more = ONE | {"objective": {"maximize": "cost"}}
    studied, found = compared(bands, {"grid": {"x": [0, 9]}}, more=more)
    assert studied.findings.evaluation.best_set == ["grid 2"]
    assert found["grid 1"].behind_best.mean == pytest.approx(9, abs=1)


def test_only_what_surely_meets_the_constraints_rules_another_out(bands):
    def simulate(run):
        return {"cost": run.params["x"], "wait": 10 - run.params["x"] + run.rng.normal()}

    more = ONE | {"objective.constraints": ["wait <= 5"]}
    studied, found = compared(bands, {"grid": {"x": [1, 5, 7, 9]}}, simulate, more)
    assert not found["grid 1"].feasible
    assert studied.findings.evaluation.best_set == ["grid 2", "grid 3"]
    assert found["grid 2"].constraints[0].verdict == "uncertain"
    assert "none_feasible" in compared(bands, {"grid": {"x": [1]}}, simulate, more)[0].warned


def test_runs_go_on_until_the_precision_is_reached_or_the_budget_spent(bands):
    given = {"grid": {"x": [4, 5]}, "precision": 0.5}
    studied, found = compared(bands, given)
    comparison = studied.findings.evaluation
    assert all(each.objective.ci95[1] - each.objective.ci95[0] <= 1 for each in found.values())
    assert studied.lab.runs == 2 * comparison.replications < 1400
    studied, _ = compared(bands, given | {"budget": 200})
    assert studied.lab.runs == 200
    assert "precision_missed" in studied.warned


def test_scenarios_add_up_by_weight_and_unseen_ones_are_new(bands):
    def simulate(run):
        return {"cost": run.params["x"] * run.scenario["load"] + run.rng.normal(0, 0.1)}

    rows = [{"load": 1, "w": 3}, {"load": 5, "w": 1}]
    more = {"scenarios": {"rows": rows, "weight": "w"}}
    _, found = compared(bands, {"candidates": {"one": {"x": 1}}}, simulate, more)
    assert found["one"].objective.mean == pytest.approx(2, abs=0.05)
    more["scenarios"]["across"] = "worst"
    _, found = compared(bands, {"candidates": {"one": {"x": 1}}}, simulate, more)
    assert found["one"].objective.mean == pytest.approx(5, abs=0.1)

    more = {"scenarios": {"count": 2, "ranges": {"load": {"type": "float", "low": 0, "high": 1}}}}
    studied, found = compared(bands, {"grid": {"x": [2]}, "unseen": True}, simulate, more)
    assert found["grid 1"].objective.ci95[0] < 1 < found["grid 1"].objective.ci95[1]
    assert len({scenario for scenario, _, _ in studied.lab.known} - {0, 1}) == 30


def test_a_saved_policy_is_measured_on_seeds_that_did_not_make_it(bands):
    made = bands.study()
    before = set(made.lab.known)
    for others in ({}, {"grid": {"x": [5]}}):
        given = {"policies": {"mine": made.findings.policy}, "replications": 4} | others
        studied, found = compared(bands, given, bands.simulate, {})
        assert found["mine"].objective.mean == pytest.approx(10, abs=0.3)
        assert studied.findings.evaluation.best_set == ["mine"]
        assert not before & set(studied.lab.known)
        assert studied.lab.runs <= planned_runs(studied.lab.spec)


def test_designs_cover_the_space_and_respect_its_constraints(bands):
    parameters = {
        "x": {"type": "float", "low": 0, "high": 10},
        "mode": {"type": "choice", "values": ["a", "b", "c"]},
    }

    def points(given, **more):
        spec = bands.spec({"parameters": parameters, "evaluation": given} | more)
        return list(alternatives_of(spec, spec.evaluation).values())

    assert sorted(int(each["x"]) for each in points({"hypercube": 10})) == list(range(10))
    assert len(points({"grid": 2})) == 6
    limited = points({"grid": 3}, objective={"minimize": "cost", "constraints": ["x <= 6"]})
    assert {each["x"] for each in limited} == {0, 5}
    baseline = {"params": {"x": 1, "mode": "b"}}
    assert points({"grid": {"x": [1, 2]}}, baseline=baseline) == [
        {"x": 1, "mode": "b"},
        {"x": 2, "mode": "b"},
    ]
    spec = bands.spec(
        {"parameters": parameters, "evaluation": {"grid": {"x": [0, 1, 2]}}, "baseline": baseline}
    )
    assert list(alternatives_of(spec, spec.evaluation)) == ["grid 1", spec.baseline.name, "grid 3"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "nothing to run"),
        ({"grid": {"y": 3}}, "unknown parameter 'y'"),
        ({"grid": 1}, "from 2 up"),
        ({"grid": 2, "precision": "tight"}, "a percentage"),
        ({"grid": 2, "precision": 1, "budget": 10}, "the budget is 10"),
        ({"candidates": {"x": 1}}, "goes in a list"),
        ({"grid": 2, "candidates": {"grid 1": {"x": 1}}}, "two alternatives are called"),
        ({"policies": {"old": {"format": 9}}}, "format 9"),
    ],
)
def test_a_wrong_evaluation_says_what_is_wrong(bands, given, words):
    with pytest.raises(ProjectError, match=words):
        bands.spec({"evaluation": given})
