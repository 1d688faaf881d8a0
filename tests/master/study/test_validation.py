import asyncio
import random

import numpy as np
import pytest

from benchmarks.direct import DirectLab
from scenopt.results.aggregation import Validation
from scenopt_master.aggregator.methods.regret import Regret
from scenopt_master.aggregator.rules.decision import complete_policy
from scenopt_master.aggregator.task import Optimum
from scenopt_master.lab import Scenario, drawn
from scenopt_master.seeds import FIRST_UNSEEN
from scenopt_master.study.budget import Budget
from scenopt_master.study.validation import Rivals, validate
from scenopt_master.study.watch import Watch

ROWS = [{"load": load, "days": days} for load, days in [(0.1, 5), (0.5, 3), (0.9, 1), (0.95, 1)]]
TABLE = {"scenarios": {"rows": ROWS, "variables": ["load"], "weight": "days"}}


def policy_of(choices, name="load"):
    optima = [Optimum(Scenario(0, 0), {name: value}, {"x": x}) for value, x in choices.items()]
    return complete_policy([name], optima)


GOOD = policy_of({0.17: 2, 0.5: 5, 0.83: 8})


@pytest.fixture
def validated(bands):
    """Validation by itself, of a policy that no method made."""

    def run(overrides, policy=GOOD, simulate=None, runs=120, size=1, static=5):
        spec = bands.spec(overrides)
        lab = DirectLab(spec, simulate or bands.simulate)
        rivals = Rivals(policy, None, {"x": static})
        validation, _ = asyncio.run(validate(spec, Watch(spec, lab), rivals, runs, size))
        assert lab.runs <= runs
        return validation

    return run


@pytest.mark.parametrize("scenarios", [TABLE, {}, {"scenarios.seeds": list(range(0, 1000, 20))}])
def test_thirty_runs_give_intervals_that_cover(validated, scenarios):
    static = 10 + (6.3 if scenarios is TABLE else 6)
    covered = []
    for seed in range(15):
        policy, rival = validated(scenarios | {"seed": seed}, runs=30).contenders
        covered += [policy.objective.ci95[0] < 10 < policy.objective.ci95[1]]
        covered += [rival.objective.ci95[0] < static < rival.objective.ci95[1]]
    assert sum(covered) >= 27


def test_differences_between_the_rows_of_a_table_are_not_noise(validated):
    static = validated(TABLE).contenders[1]
    assert np.ptp(static.objective.ci95) < 0.3
    assert static.improvement.mean == pytest.approx(6.3, abs=0.2)


def test_a_cost_of_parameters_alone_is_exact_and_each_constrained_result_is_reported(validated):
    def simulate(run):
        return {"wait": 20 * run.scenario["load"] - 2 * run.params["x"] + run.rng.normal(5, 0.2)}

    objective = {"minimize": "3 * x", "constraints": ["wait <= 7.5", "wait >= 0"]}
    validation = validated(TABLE | {"objective": objective}, simulate=simulate, static=9)
    policy, static = validation.contenders
    assert policy.objective.ci95 == pytest.approx((12.3, 12.3))
    assert static.objective.ci95 == (27, 27)
    assert policy.results["wait"].mean == pytest.approx(4.5, abs=0.15)
    most, least = policy.constraints
    assert (most.verdict, most.scenario, least.verdict) == ("violated", 3, "met")
    assert (most.met, most.violated, policy.feasible) == pytest.approx((0.9, 0.1, 0.9))


def test_a_chance_in_each_scenario_is_not_met_by_a_few_runs(validated):
    objective = {"minimize": "x", "constraints": ["late <= 0.01"]}
    validation = validated(TABLE | {"objective": objective}, simulate=lambda run: {"late": 0})
    [check] = validation.contenders[0].constraints
    assert check.verdict == "uncertain"
    assert validation.contenders[0].results["late"].ci95[1] > 0.01
    assert 250 < check.runs_to_settle < 450


def test_a_configuration_that_no_drawn_scenario_got_is_within_the_interval(validated):
    policy = policy_of({0.99: 2, 1.01: 8})
    validation = validated({"objective": {"minimize": "x"}}, policy, runs=45)
    low, high = validation.contenders[0].objective.ci95
    assert low == validation.contenders[0].objective.mean == 2 < high < 4


def own_demand(run):
    demand = run.rng.uniform(0, 10)
    return {"demand": demand, "cost": (run.params["x"] - demand) ** 2}


@pytest.mark.parametrize("scenarios", [{"count": 12}, {"seeds": list(range(12))}])
def test_a_policy_gains_nothing_from_what_the_run_itself_drew(validated, scenarios):
    oracle = policy_of({x: x for x in range(11)}, "demand")
    overrides = {"scenarios": scenarios | {"variables": ["demand"]}}
    validation = validated(overrides, oracle, own_demand, runs=600)
    assert validation.replaced_by == "static"
    assert validation.rejected.objective.mean > 1.5 * validation.contenders[0].objective.mean
    assert validation.variables[0].between_seeds > 0.7


def test_identical_scenarios_show_no_gain_and_a_warning(bands):
    overrides = {"scenarios.variables": ["demand"], "aggregation.validation_budget": 400}
    studied = bands.study(overrides, own_demand)
    assert studied.contender("static").improvement.ci95[0] <= 0
    assert len(studied.policy.configurations) == 1
    assert "variable_after_run" in studied.warned


def test_a_variable_that_the_parameters_move_is_warned_of(bands):
    def simulate(run):
        return bands.simulate(run) | {"queue": bands.load(run) - run.params["x"] / 10}

    warned = bands.study({"scenarios.variables": ["load", "queue"]}, simulate).warned
    assert "queue" in warned["variable_follows_parameters"].message
    assert "variable_after_run" not in warned


@pytest.mark.parametrize(
    ("overrides", "replaced_by"),
    [
        ({}, "static"),
        ({"baseline": {"params": {"x": 4}}}, "baseline"),
        ({"baseline": {"params": {"x": 4}}, "parameters.x.low": 5}, "static"),
        ({"aggregation.configurations": 2}, None),
    ],
)
def test_a_fixed_setting_that_beats_the_policy_takes_its_place(validated, overrides, replaced_by):
    validation = validated(TABLE | overrides, policy_of({0.1: 8, 0.9: 6}))
    assert validation.replaced_by == replaced_by
    policy = validation.contenders[0]
    truth = {"static": 16.3, "baseline": 15.5, None: 31.5}[replaced_by]
    assert (policy.name, policy.objective.mean) == ("policy", pytest.approx(truth, abs=0.3))


def test_the_setting_that_replaces_a_policy_is_what_the_study_delivers(bands):
    def simulate(run):
        """The scenarios that validation draws are not like those that were studied."""
        unseen = run.scenario_seed in drawn_for_validation
        return bands.simulate(run) | ({"cost": (run.params["x"] - 7) ** 2} if unseen else {})

    overrides = {"baseline": {"name": "today", "params": {"x": 7}}}
    spec = bands.spec(overrides)
    drawn_for_validation = {drawn(spec, FIRST_UNSEEN + number).seed for number in range(400)}
    studied = bands.study(overrides, simulate)
    assert studied.policy.configurations == [{"x": 7}]
    assert [each.params for each in studied.findings.aggregation.classes] == [{"x": 7}]
    assert studied.contender("policy").objective.mean == 0
    assert "today" in studied.warned["nothing_better"].message


def test_a_tail_is_measured_in_each_scenario(validated):
    def simulate(run):
        return {"cost": 10 * run.scenario["load"] + random.Random(run.seed).gauss(0, 1)}

    overrides = TABLE | {"objective": {"minimize": "cost", "statistic": "cvar"}}
    intervals = [
        validated(overrides | {"seed": seed}, simulate=simulate, runs=300, size=10)
        .contenders[0]
        .objective.ci95
        for seed in range(20)
    ]
    assert sum(low < 3.85 + 1.755 < high for low, high in intervals) >= 18
    assert np.median(np.ptp(intervals, axis=1)) < 2


def test_a_method_may_go_without_cross_validation(bands, monkeypatch):
    monkeypatch.setattr(Regret, "cross_validates", False)
    studied = bands.study(TABLE)
    assert Budget.of(studied.lab.spec).folds == 0
    assert studied.findings.validation.cross_validation is None
    assert studied.contender("policy").objective.mean == pytest.approx(10, abs=0.3)


def test_a_stored_cross_validation_is_not_passed_off_as_the_delivered_policy():
    stored = {"method": "cross_validation", "scenarios": 4, "replications": 2, "contenders": []}
    assert Validation.model_validate(stored).scope == "held_out"
