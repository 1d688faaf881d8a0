"""What the default method does beyond the contract of every method."""

import asyncio
import random

import numpy as np
import pytest

from benchmarks.direct import DirectLab
from benchmarks.policy import planted
from benchmarks.policy.contest import our_study
from benchmarks.policy.problems.hazards import Overload
from benchmarks.policy.reference import reference
from scenopt import Policy, ProjectError, ProjectFailedError
from scenopt_master.aggregator.joint.outlook import Outlook
from scenopt_master.seeds import Stream
from scenopt_master.study import planned_runs, study

LINE = {"parameters.x": {"type": "float", "low": 0, "high": 10}}


def auto(total, **more):
    search = {"budget": 1000, "total_budget": total}
    return {"aggregation.method": "auto", "search": search} | more


def drifting(run):
    load = run.scenario.get("load", run.scenario_seed % 1000 / 1000)
    noise = random.Random(f"{run.seed} {run.params}").gauss(0, 1)
    return {"load": load, "cost": 30 * load + (run.params["x"] - 10 * load) ** 2 + noise}


def regret(policy):
    loads = np.linspace(0.01, 0.99, 50)
    return np.mean([(policy.decide({"load": load})["x"] - 10 * load) ** 2 for load in loads])


def test_a_year_of_hours_needs_fewer_runs_than_it_has_rows(bands):
    rows = [{"load": load} for load in np.random.default_rng(0).random(8760).tolist()]
    studied = bands.study(LINE | auto(300) | {"scenarios.rows": rows}, drifting)
    assert 285 <= studied.lab.runs <= planned_runs(studied.lab.spec) == 300
    # One setting loses 8.3, and the best eight 0.13.
    assert regret(studied.policy) < 0.5
    bests = [result.best for result in studied.findings.scenarios]
    assert len(bests) == 8760 and not any(best.confirmed or best.objective.ci95 for best in bests)
    errors = [best.params["x"] - 10 * row["load"] for best, row in zip(bests, rows, strict=True)]
    assert np.sqrt(np.mean(np.square(errors))) < 0.6
    assert studied.findings.aggregation.structure == "continuum"


def test_conditions_that_only_a_run_shows_are_learnt_whatever_the_order_of_answers(bands):
    settings = LINE | auto(200) | {"scenarios.count": 500}
    first, second = (bands.study(settings, drifting, shuffle=seed) for seed in (1, 2))
    assert first.findings == second.findings
    assert regret(first.policy) < 1
    assert all(result.best for result in first.findings.scenarios)


def test_planted_regimes_are_found_and_what_has_no_effect_is_left_out_of_the_rule():
    spec = planted.project({"search.total_budget": 1200})
    policy = Policy(asyncio.run(study(spec, DirectLab(spec, planted.simulate))).policy)
    assert sorted(planted.regimes_of(policy)) == [0, 1, 2, 3]
    assert planted.accuracy(policy) > 0.93
    assert not any(name in line for name in planted.IRRELEVANT for line in policy.rules())


def test_noise_alone_does_not_make_a_second_configuration(bands):
    def flat(run):
        noise = random.Random(f"{run.seed} {run.params}").gauss(0, 2)
        return {"load": bands.load(run), "cost": 0.1 * (run.params["x"] - 4) ** 2 + noise}

    assert bands.study(auto(400), flat).findings.aggregation.structure == "single"


@pytest.mark.parametrize("declared", [False, True])
def test_a_constraint_holds_in_each_scenario_and_between_them(bands, declared):
    def capacity(run):
        spare = run.params["x"] - 10 * bands.load(run)
        return {"spare": spare, "cost": run.params["x"], "infeasible": declared and spare < 0}

    loads = [0.05, 0.15, 0.25, 0.65, 0.75, 0.85]
    settings = auto(400) | {
        "scenarios.rows": [{"load": load} for load in loads],
        "objective.constraints": [] if declared else ["spare >= 0"],
        "aggregation.max_configurations": 2,
    }
    studied = bands.study(settings, capacity)
    assert studied.x_at(*loads) == [3, 3, 3, 9, 9, 9]
    assert studied.x_at(0.4, 0.6) == [9, 9]


def test_a_small_table_that_lists_every_case_may_use_a_configuration_for_each(bands):
    rows = [{"site": site, "load": load} for site, load in (("a", 0.1), ("b", 0.5), ("c", 0.9))]
    studied = bands.study(auto(150) | {"scenarios.rows": rows, "scenarios.variables": ["site"]})
    assert [studied.policy.decide(row)["x"] for row in rows] == [2, 5, 8]


def test_rare_disasters_count_where_no_candidate_is_run_twice_unasked(bands):
    def risky(run):
        x, load = run.params["x"], run.scenario["load"]
        disaster = run.rng.random() < min(0.05 * np.exp(6 * load - x), 0.4)
        return {"cost": x + 100 * disaster + (run.params["y"] - 10 * load) ** 2}

    rows = [{"load": load} for load in np.linspace(0, 1, 30).tolist()]
    settings = LINE | {"parameters.y": LINE["parameters.x"], "scenarios.rows": rows}
    policy = bands.study(settings | auto(600), risky).policy
    # Without the disasters x would be 0. With them it is best at 1.6 + 6 * load.
    assert 0.5 < np.mean([policy.decide(row)["x"] - 6 * row["load"] for row in rows]) < 3.5
    assert np.mean([(policy.decide(row)["y"] - 10 * row["load"]) ** 2 for row in rows]) < 1


def test_a_fixed_penalty_marks_a_region_and_does_not_drown_the_rest(bands):
    def walled(run):
        results = drifting(run)
        return results | {"cost": 1e9} if run.params["x"] > 10 * results["load"] + 2 else results

    rows = [{"load": load} for load in np.linspace(0, 1, 30).tolist()]
    policy = bands.study(LINE | auto(250) | {"scenarios.rows": rows}, walled).policy
    assert regret(policy) < 0.6


def test_a_limit_on_a_small_chance_is_kept(bands):
    def chance(load, x):
        return min(0.5 * np.exp(5 * load - x), 1)

    def late(run):
        load = run.scenario["load"]
        return {"late": float(run.rng.random() < chance(load, run.params["x"]))}

    rows = [{"load": load} for load in (0.1, 0.3, 0.6, 0.9)]
    objective = {"minimize": "x", "constraints": ["late <= 0.05"]}
    chances = []
    for seed in range(3):
        settings = {"scenarios.rows": rows, "objective": objective, "seed": seed}
        studied = bands.study(auto(1200) | settings, late)
        own = [chance(row["load"], studied.policy.decide(row)["x"]) for row in rows]
        warned = "constraint_unsettled" in [each.code for each in studied.findings.warnings]
        assert max(own) <= 0.05 or warned
        chances += own
    # Some 250 runs a row cannot rule out every slight breach.
    assert np.sum(np.greater(chances, 0.05)) <= 2 and 0.004 < np.median(chances) < 0.04


@pytest.mark.parametrize("seed", [101, 112])
def test_a_cost_that_soars_under_overload_is_followed_to_its_foot(seed):
    problem = Overload(seed)
    findings, _ = our_study(problem, 300, {})
    score, _ = problem.score(Policy(findings.policy).decide)
    assert reference("overload", seed).regret(score) < 0.5


def test_after_a_change_the_runs_so_far_are_used_and_counted(bands):
    first = bands.study(LINE | auto(200), drifting)
    before = {key for key in first.lab.known if key[2] < Stream.VALIDATION}
    fewer = bands.study(LINE | auto(200) | {"aggregation.max_configurations": 2}, after=first)
    assert len({key for key in fewer.lab.known if key[2] < Stream.VALIDATION} - before) <= 4
    assert len(fewer.policy.configurations) == 2 and regret(fewer.policy) < 3.5
    more = bands.study(LINE | auto(300) | {"parameters.x.high": 8}, after=fewer)
    assert 255 <= sum(key[2] < Stream.VALIDATION for key in more.lab.known) <= 270 + 4
    assert more.x_at(0.2, 0.95) == pytest.approx([2, 8], abs=0.9)


def test_an_asynchronous_project_learns_as_well_within_its_budget(bands):
    studied = bands.study(LINE | auto(200) | {"search.asynchronous": True}, drifting)
    assert regret(studied.policy) < 1 and 190 <= studied.lab.runs <= 200


def test_a_stopped_project_still_gets_a_policy(bands):
    studied = bands.study(
        LINE | auto(5000) | {"scenarios.count": 100, "search.stop": True}, drifting
    )
    assert studied.lab.runs < 200
    assert studied.says("stopped early") and regret(studied.policy) < 9


def test_a_simulation_that_always_fails_ends_the_project_early_with_its_own_error(bands):
    made = []

    def broken(run):
        made.append(run)
        raise KeyError("flow")

    with pytest.raises(ProjectFailedError, match="KeyError: 'flow'"):
        bands.study(auto(2000) | {"scenarios.count": 100}, broken)
    assert len(made) <= 40


def test_a_scenario_that_always_fails_is_named_and_spoils_nothing(bands):
    def partly(run):
        if run.scenario["load"] < 0:
            raise ValueError("negative load")
        return bands.simulate(run)

    rows = [{"load": load} for load in (0.1, 0.2, -1, 0.8, 0.9)]
    studied = bands.study(auto(250) | {"scenarios.rows": rows}, partly)
    assert studied.x_at(0.1, 0.9) == [2, 8]
    assert studied.says("Scenario 2 gave no result")


def test_a_misspelled_variable_is_explained(bands):
    with pytest.raises(ProjectFailedError, match="'lod'; did you mean 'load'"):
        bands.study(auto(300) | {"scenarios.variables": ["lod"]})


def test_too_small_a_total_is_refused_with_the_least_that_will_do(bands):
    with pytest.raises(ProjectError, match="total_budget: should be at least 70 runs"):
        bands.spec(auto(50))


def test_a_limit_of_none_is_met_without_much_to_spare(bands):
    def stock(run):
        return {"short": max(10 * run.scenario["load"] - run.params["x"], 0)}

    settings = auto(300) | {
        "scenarios.rows": [{"load": 0.25}, {"load": 0.65}],
        "objective": {"minimize": "x", "constraints": ["short <= 0"]},
    }
    assert bands.study(settings, stock).x_at(0.25, 0.65) == [3, 7]


@pytest.mark.parametrize("rugged", [False, True])
def test_the_final_choice_distrusts_an_untried_candidate_where_the_model_errs(
    bands, monkeypatch, rugged
):
    def bumpy(run):
        results = drifting(run)
        results["cost"] += rugged * random.Random(run.params["x"]).gauss(0, 4)
        return results

    margins, close = [], Outlook.close

    def watched(outlook):
        for step in (lambda: None, lambda: close(outlook)):
            step()
            forecast = outlook.forecast(np.array([[0.123456]]), np.zeros((1, 1)))
            margins.append((forecast.cost - forecast.loss).item())

    monkeypatch.setattr(Outlook, "close", watched)
    rows = [{"load": load} for load in np.linspace(0, 1, 20).tolist()]
    bands.study(LINE | auto(800) | {"scenarios.rows": rows}, bumpy)
    learning, final = margins
    assert final > 3 * learning > 0 if rugged else final == learning
