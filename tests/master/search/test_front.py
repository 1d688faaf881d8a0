import numpy as np
import pytest

from benchmarks.search import fronts
from scenopt import ProjectError, pick
from scenopt.results import ScenarioResult
from scenopt_master.seeds import Stream
from scenopt_master.statistics.fronts import evenly


def staffed(run):
    """Wages in thousands against a share: a plain sum sees only the wages."""
    x = run.params["x"]
    return {"cost": 1000 * x, "served": 1 - (1 - x / 10) ** 2 + run.rng.normal(0, 0.02)}


def pareto(**served):
    goals = [{"minimize": "cost", "name": "wage bill"}, {"maximize": "served"} | served]
    return {"goals": goals, "combine": "pareto"}


def test_an_even_subset_ignores_crowds_and_units():
    along = np.r_[np.linspace(0, 0.02, 300), np.linspace(0, 1, 101)]
    taken = evenly(np.column_stack([1e6 * along, 1 - along]), 6)
    assert np.sort(along[taken]) == pytest.approx(np.linspace(0, 1, 6), abs=0.03)


def test_a_front_of_four_goals_on_unlike_scales_has_no_crowd():
    figures = fronts.trial("staffing-4", 1, {"budget": 200})
    assert figures["points"] >= 10 and figures["crowd"] <= 0.2 and figures["volume"] > 0.7


def test_a_noisy_front_is_even_is_measured_again_and_outlasts_a_change(study):
    project = study(staffed, objective=pareto(), baseline={"params": {"x": 11}})
    result = project.run(budget=160)
    xs = np.array([point.params["x"] for point in result.front])
    assert len(xs) >= 6 and xs[0] < 0.5 and xs[-1] > 8 and np.diff(xs).max() < 2.5
    fresh = [p for p, number in project.new if Stream.of(number) is Stream.CONFIRMATION]
    for point in result.front:
        assert point.confirmed and fresh.count(point.params) >= point.replications
        assert point.estimates[1].ci95[0] < point.goals[1] < point.estimates[1].ci95[1]
    assert result.front_weighted is False and result.best.params["x"] < 0.5
    assert 3 < pick(result).params["x"] < 5 and pick(result) == result.front[result.front_balanced]
    assert result.runs <= 160 and len({point.replications for point in result.front}) == 1

    assert project.run().front == result.front and not project.new
    project.document["parameters"] = {"x": {"type": "float", "low": 6, "high": 8}}
    narrowed = project.run().front
    assert len(narrowed) >= 4 and all(p.confirmed and 6 <= p.params["x"] <= 8 for p in narrowed)


@pytest.mark.parametrize("optimizer", ["auto", "random"])
def test_weights_choose_the_best_which_is_on_the_front(study, optimizer):
    result = study(staffed, objective=pareto(weight=10_000)).run(optimizer=optimizer, budget=160)
    assert result.front_weighted and result.best.params["x"] == pytest.approx(5, abs=0.7)
    assert result.best.params in [point.params for point in result.front]


def test_a_chance_is_a_goal_and_a_constraint_cuts_the_front(study):
    def simulate(run):
        return {"cost": run.params["x"], "served": 1 * (run.rng.random() < run.params["x"] / 10)}

    result = study(simulate, objective=pareto() | {"constraints": ["cost >= 2"]}).run(budget=200)
    xs = [point.params["x"] for point in result.front]
    assert 2 <= xs[0] < 3 and xs[-1] > 7


def test_a_small_exact_space_gives_its_whole_front(study):
    parameters = {"x": {"type": "choice", "values": [0, 0.001, 0.002, 5, 10, 11]}}
    project = study(
        lambda run: {"cost": run.params["x"], "served": min(run.params["x"], 10)},
        parameters=parameters,
        objective=pareto(),
    )
    assert [p.params["x"] for p in project.run(budget=60).front] == [0, 0.001, 0.002, 5, 10]


def test_a_point_is_picked_by_goals_results_and_parameters():
    front = [
        {"params": {"mode": mode}, "goals": goals, "replications": 1, "results": {"late": late}}
        for mode, goals, late in [("a", [1, 0.1], None), ("b", [4, 0.8], 3), ("a", [9, 0.9], 1)]
    ]
    goals = [{"name": "wage bill", "better": "lower"}, {"name": "served", "better": "higher"}]
    result = ScenarioResult(id=0, front=front, front_goals=goals)
    assert (
        pick(result).goals == pick(result, "served > 0.5", minimize="wage bill").goals == [4, 0.8]
    )
    assert pick(result, ["mode == 'a'", "late < 5"]) == result.front[2]
    assert pick(result, minimize="late") == result.front[2]
    with pytest.raises(ProjectError, match="no point of the front has served > 1"):
        pick(result, "served > 1")
    with pytest.raises(ProjectError, match=r"unknown name 'serve'.*served"):
        pick(result, maximize="serve")


def test_runs_take_over_where_the_models_cannot_follow_a_tipping_point():
    volumes = [fronts.trial("tipping-2", seed, {"budget": 800})["volume"] for seed in (1, 2)]
    # The models' own front has about 0.2.
    assert np.mean(volumes) > 0.45


def test_weights_and_a_change_hold_where_runs_have_taken_over(study):
    def tipping(run):
        x = run.params["x"]
        collapse = np.sin(40 * x) > 0
        return {"cost": 1000 * x, "served": x / 10 - collapse + run.rng.normal(0, 0.002)}

    project = study(tipping, objective=pareto(weight=20_000))
    result = project.run(budget=500)
    assert result.best.params["x"] > 9 and result.best.params in [p.params for p in result.front]
    assert len(result.front) >= 8 and all(p.goals[1] > -0.1 for p in result.front[1:])
    assert project.run().front == result.front and not project.new
