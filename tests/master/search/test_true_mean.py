"""Models on which a search is easily led to a wrong answer. `u` is a draw from the run's seed."""

import math

import numpy as np
import pytest
from scipy.special import expit, ndtr

from benchmarks.families import gap_of, overload


def box(size, high=1):
    return {"x": {"type": "float", "low": 0, "high": high, "size": size}}


@pytest.mark.parametrize(("kind", "noise"), [("float", 0), ("float", 1), ("int", 0)])
def test_rare_disasters_count_in_the_mean(study, kind, noise):
    def simulate(run):
        x, u = run.params["x"], run.rng.random()
        return {"y": x + 200 * (u < 0.2 * math.exp(-x / 2)) + noise * run.rng.normal()}

    x = {"x": {"type": kind, "low": 0, "high": 12}}
    found = [study(simulate, parameters=x, seed=n).run(budget=400).best for n in range(2)]
    costs = [best.params["x"] + 40 * math.exp(-best.params["x"] / 2) for best in found]
    assert np.median(costs) <= 11 and max(costs) <= 20


def test_events_stay_events_once_a_large_budget_averages_many_runs_at_a_point(study):
    def simulate(run):
        return {"flood": 2 + run.rng.exponential(0.4) > run.params["height"]}

    project = study(
        simulate,
        parameters={"height": {"type": "float", "low": 2, "high": 6}},
        objective={"minimize": "5 * height + 200 * flood"},
        baseline={"params": {"height": 3}},
    )
    best = project.run(budget=5000).best
    assert best.params["height"] == pytest.approx(3.84, abs=0.3)


def test_the_cliff_of_an_overloaded_queue_is_not_taken_for_rare_events():
    assert max(gap_of(overload, 1, 80, seed) for seed in (0, 2, 3)) < 0.01


def test_a_fixed_cost_that_strikes_by_chance_is_not_taken_for_a_region(study):
    def simulate(run):
        x = run.params["x"]
        return {"y": 1e6 if run.rng.random() < 0.3 * math.exp(-x / 2) else x + run.rng.normal()}

    assert study(simulate).run(budget=300).best.params["x"] > 7


def test_the_answer_leans_to_the_safe_side_of_a_limit_on_a_chance(study):
    def simulate(run):
        return {"late": float(run.rng.random() < 0.1 * (1 - run.params["x"][0]))}

    objective = {"minimize": "x[0]", "constraints": ["late <= 0.01"]}
    for seed in range(2):
        best = (
            study(simulate, parameters=box(1), objective=objective, seed=seed).run(budget=300).best
        )
        assert best.params["x"][0] >= 0.9 or best.constraints[0].verdict != "met"
        assert best.params["x"][0] >= 0.7


def test_a_yield_that_is_zero_nearly_everywhere_is_raised_from_the_baseline(study):
    def chance(params):
        return expit(2 - 95 * np.sum((np.array(params["x"]) - 0.7) ** 2))

    baseline = {"params": {"x": [0.6] * 4}}
    assert chance(baseline["params"]) == pytest.approx(0.14, abs=0.01)
    for seed in range(2):
        project = study(
            lambda run: {"y": run.rng.random() < chance(run.params)},
            parameters=box(4),
            objective={"maximize": "y"},
            baseline=baseline,
            seed=seed,
        )
        assert chance(project.run(budget=400).best.params) > 0.6


def test_the_margin_of_a_comparison_guides_while_every_run_fails(study):
    def mean(params):
        return 100 * np.sum((np.array(params["x"]) - 0.8) ** 2)

    project = study(
        lambda run: {"y": mean(run.params) + run.rng.normal()},
        parameters=box(6),
        objective={"maximize": "y < 1"},
    )
    assert ndtr(1 - mean(project.run(budget=200).best.params)) > 0.7


def test_a_comparison_is_judged_by_its_chance_and_not_by_its_mean_margin(study):
    def simulate(run):
        x = run.params["x"] / 10
        return {"y": -2 + x + (4 - 3.9 * x) * run.rng.normal()}

    assert study(simulate, objective={"maximize": "y < 0"}).run(budget=300).best.params["x"] > 7


@pytest.mark.parametrize("refusal", [{"y": 1e12}, {"infeasible": True}])
def test_a_fixed_penalty_marks_a_region_as_infeasible_does(study, refusal):
    def simulate(run):
        x = np.array(run.params["x"])
        return refusal if x[0] + x[1] > 11 else {"y": np.sum((x - [3, 7, 5]) ** 2)}

    for seed in range(2):
        best = study(simulate, parameters=box(3, 10), seed=seed).run(budget=100).best
        assert best.objective.mean < 0.001


@pytest.mark.parametrize("optimizer", ["auto", "grid"])
def test_one_passing_fault_does_not_bar_a_candidate(study, optimizer):
    faults = [OSError("disk busy")]

    def simulate(run):
        if run.params["x"] == 7 and faults:
            raise faults.pop()
        return {"y": 10 * abs(run.params["x"] - 7)}

    project = study(simulate, parameters={"x": {"type": "int", "low": 0, "high": 10}})
    assert project.run(optimizer=optimizer, budget=100).best.params == {"x": 7}
    assert not faults
    assert project.run(budget=120).best.params == {"x": 7}


@pytest.mark.parametrize(
    "x", [{"type": "choice", "values": [0, 1]}, {"type": "float", "low": 0, "high": 1}]
)
def test_a_candidate_does_not_gain_by_crashing_on_its_bad_days(study, x):
    def simulate(run):
        day = run.rng.exponential(10)
        if day > 30 - 18 * run.params["x"]:
            raise OverflowError
        return {"y": day + run.params["x"]}

    assert study(simulate, parameters={"x": x}).run(budget=300).best.params["x"] < 0.3


def test_the_effort_does_not_depend_on_the_number_of_scenarios(study):
    def simulate(run):
        return {"y": (run.params["x"] - 3) ** 2 + run.rng.normal()}

    few, many = (study(simulate, scenarios={"count": count}) for count in (2, 5000))
    assert few.run(budget=40).best == many.run(budget=40).best


@pytest.mark.parametrize(
    ("limit", "most"), [("made >= 2.5", 3), ("made >= 3", 3), ("short <= 0", 4)]
)
def test_a_constraint_without_noise_is_met_closely_under_a_noisy_objective(study, limit, most):
    """A shortage that is 0 in every run may be a rare one, so there a step to spare is right."""

    def simulate(run):
        x = run.params["x"]
        return {"y": x + run.rng.normal(0, 0.5), "made": x, "short": max(3 - x, 0)}

    x = {"x": {"type": "int", "low": 0, "high": 10}}
    objective = {"minimize": "y", "constraints": [limit]}
    for seed in range(2):
        project = study(simulate, parameters=x, objective=objective, seed=seed)
        assert 3 <= project.run(budget=60).best.params["x"] <= most
