"""`scenarios.across`: policies and robust designs for the worst scenarios."""

import random

import numpy as np
import pytest

from scenopt import ProjectError
from scenopt_master.lab import scenarios_of
from scenopt_master.statistics.summing import Summing
from tests.master.aggregator.test_auto import LINE, auto

LOADS = np.linspace(0, 1, 12) ** 3
ROWS = [{"load": load} for load in LOADS.tolist()]


def bowl(run):
    load = run.scenario.get("load", run.scenario_seed % 1000 / 1000)
    noise = random.Random(f"{run.seed} {run.params}").gauss(0, 0.5)
    cost = 20 * load + (run.params["x"] - 10 * load) ** 2 + noise
    return {"load": load, "cost": cost, "profit": -cost, "spare": run.params["x"] - 9 * load}


def truth(across, x):
    regrets = (x - 10 * LOADS) ** 2
    costs = np.sort(regrets + 20 * LOADS)
    return {"worst": costs[-1], "cvar": costs[6:].mean(), "worst_regret": regrets.max()}[across]


def project(across, total, **more):
    level = {"level": 0.5} if across == "cvar" else {}
    return LINE | auto(total) | {"scenarios": {"across": across, **level, **more}}


def test_a_cvar_takes_a_part_of_the_scenario_on_its_edge():
    costs, weights = np.array([[1.0, 9.0, 5.0]]), np.array([0.7, 0.1, 0.2])
    assert Summing("cvar", 0.8).total(costs, weights) == pytest.approx([7])
    assert Summing("worst").total(costs, weights) == [9]


@pytest.mark.parametrize("across", ["worst", "cvar", "worst_regret"])
def test_one_robust_design_is_best_by_the_figure_that_validation_reports(bands, across):
    studied = bands.study(project(across, 250, rows=ROWS), bowl)
    reached = truth(across, studied.policy.decide({})["x"])
    best = min(truth(across, x) for x in np.linspace(0, 10, 201))
    assert reached < 1.04 * best < truth(across, 10 * LOADS.mean())
    low, high = studied.contender("policy").objective.ci95
    assert low < reached < high < low + 0.4 * best
    assert studied.findings.validation.across == across and studied.says("all 12 scenarios")
    assert studied.policy.variables == [] and studied.findings.scenarios[0].variables == {}


def test_a_policy_limits_the_worst_regret_of_a_profit(bands):
    settings = project("worst_regret", 400, rows=ROWS, variables=["load"])
    more = {"aggregation.max_configurations": 2, "objective": {"maximize": "profit"}}
    studied = bands.study(settings | more, bowl)
    # The best two settings give 4.5, and the best one 25.
    reached = truth("worst_regret", np.array(studied.x_at(*LOADS)))
    low, high = studied.contender("policy").objective.ci95
    assert reached < 6 and low < reached < high
    assert studied.contender("static").improvement.ci95[0] > 10
    assert studied.findings.validation.measure == "worst regret in profit"
    curve = [point.loss.mean for point in studied.findings.aggregation.curve]
    assert curve == pytest.approx([25, 4.5], abs=2)


def test_the_worst_case_is_not_bought_by_breaking_a_constraint(bands):
    settings = project("worst", 200, rows=ROWS, variables=["load"])
    objective = {"minimize": "x", "constraints": ["spare >= 0"]}
    more = {"aggregation.max_configurations": 2, "objective": objective}
    chosen = np.array(bands.study(settings | more, bowl).x_at(*LOADS))
    assert (chosen >= 9 * LOADS).all() and chosen.max() < 9.6 and chosen[0] < 5


def test_the_one_hard_row_of_a_long_table_is_served_and_validated(bands):
    rows = [{"load": load} for load in [*np.linspace(0, 0.7, 499).tolist(), 1.0]]
    studied = bands.study(project("worst", 250, rows=rows), bowl)
    # Without the last row it would be 4.5.
    assert studied.policy.decide({})["x"] == pytest.approx(6, abs=0.5)
    assert studied.contender("policy").objective.mean > 34
    assert studied.says("of the 500 scenarios")


def test_scenarios_that_nothing_describes_are_told_apart_by_their_identity(bands):
    studied = bands.study(project("worst", 250, count=10), bowl)
    loads = np.array([scenario.seed % 1000 / 1000 for scenario in scenarios_of(studied.lab.spec)])
    settings = np.r_[studied.policy.decide({})["x"], np.linspace(0, 10, 201)]
    worst = (20 * loads + (settings[:, None] - 10 * loads) ** 2).max(axis=1)
    assert worst[0] < 1.06 * worst.min()
    assert studied.says("newly drawn scenarios")


def test_a_baseline_with_the_better_mean_does_not_replace_a_better_worst_case(bands):
    baseline = {"baseline": {"params": {"x": 10 * float(LOADS.mean())}}}
    studied = bands.study(project("worst", 250, rows=ROWS) | baseline, bowl)
    assert studied.findings.validation.replaced_by is None
    assert studied.contender("baseline").improvement.ci95[0] > 20


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"aggregation.method": "kmeans"}, "scenarios.across: 'worst' needs .* 'kmeans'"),
        ({"aggregation.rule": "nearest_scenario"}, "cannot go with aggregation.rule"),
        ({"scenarios.level": 0.5}, 'level goes with across = "cvar"'),
        ({"evaluation": {"grid": 2}, "scenarios.across": "worst_regret"}, "makes none"),
    ],
)
def test_what_cannot_be_served_is_refused(bands, more, words):
    with pytest.raises(ProjectError, match=words):
        bands.spec(project("worst", 250, rows=ROWS) | more)
