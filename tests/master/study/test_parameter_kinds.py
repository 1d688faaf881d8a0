"""Ordered choices, conditional parameters and permutations, through whole studies."""

import asyncio

import orjson
import pytest

from benchmarks.direct import DirectLab
from scenopt import Policy
from scenopt.change import Change
from scenopt.errors import ProjectError
from scenopt.spec import ProjectSpec
from scenopt_master.dashboard.landscape import landscape
from scenopt_master.optimizers import registry
from scenopt_master.projects.export import table
from scenopt_master.projects.steering import apply_change
from scenopt_master.store.rows import RunRow
from scenopt_master.study import check, study

REVIEW = {
    "mode": {"type": "choice", "values": ["never", "periodic", "smart"]},
    "period": {"type": "int", "low": 1, "high": 12, "when": "mode == 'periodic'"},
    "gains": {"type": "int", "low": 0, "high": 2, "size": 2, "when": "mode == 'smart'"},
}


def review(run):
    mode, period, gains = (run.params[name] for name in REVIEW)
    assert (period is None, gains is None) == (mode != "periodic", mode != "smart")
    if mode == "periodic":
        return {"y": abs(period - 9) + 10 * run.scenario.get("rush", 0)}
    return {"y": 3 + sum(gains) if gains else 8}


def spec_of(parameters, **tables):
    usual = {"simulation": {"python": "m:f"}, "objective": {"minimize": "y"}}
    return ProjectSpec.parse(usual | {"parameters": parameters} | tables)


class Studied:
    def __init__(self, parameters, simulate, **tables):
        self.spec = spec_of(parameters, **tables)
        check(self.spec)
        self.lab = DirectLab(self.spec, simulate)
        self.run()

    def run(self):
        self.found = asyncio.run(study(self.spec, self.lab))
        assert all(isinstance(each, dict) for each in self.lab.known.values())
        self.tried = [orjson.loads(params) for _, params, _ in self.lab.known]
        self.best = self.found.scenarios[0].best if self.found.scenarios else None

    def steer(self, **change):
        self.spec = apply_change(self.spec, Change.parse(change), self.spec)
        check(self.spec)
        self.lab.change(self.spec)
        self.run()

    @property
    def rows(self):
        blank = RunRow(*[None] * len(RunRow._fields))
        return [
            blank._replace(
                number=at, scenario=s, replication=n, params=params, results=orjson.dumps(results)
            )
            for at, ((s, params, n), results) in enumerate(self.lab.known.items())
        ]


def test_inactive_values_cost_no_runs():
    done = Studied(REVIEW, review, search={"budget": 200, "deterministic": True})
    assert done.best.params == {"mode": "periodic", "period": 9, "gains": None}
    assert len({str(each) for each in done.tried}) == 1 + 12 + 9
    assert done.found.scenarios[0].stop_reason == "exhausted"


@pytest.mark.parametrize("name", registry.names())
def test_every_optimizer_takes_conditional_parameters(name):
    parameters = REVIEW | {"period": REVIEW["period"] | {"type": "float"}}
    done = Studied(parameters, review, search={"budget": 30, "optimizer": name})
    assert done.best.objective.mean <= 4


def test_a_goal_must_say_what_an_inactive_parameter_counts_as():
    with pytest.raises(ProjectError, match=r"where\(mode == 'periodic', period, 0\)"):
        check(spec_of(REVIEW, objective={"minimize": "y + period"}))
    objective = {"minimize": "y + where(mode == 'periodic', 2 * period, 0)"}
    assert Studied(REVIEW, review, objective=objective).best.params["gains"] == [0, 0]


def test_a_constraint_on_results_is_waived_where_it_needs_an_inactive_parameter():
    objective = {"minimize": "y", "constraints": ["y >= period"]}
    best = Studied(REVIEW, review, objective=objective).best
    assert best.feasible and best.params["gains"] == [0, 0]


def test_fixing_the_switch_keeps_to_its_branch():
    done = Studied(REVIEW, review, search={"budget": 15})
    done.steer(fix={"mode": "smart"}, search={"budget": 60})
    assert done.best.params == {"mode": "smart", "period": None, "gains": [0, 0]}


def test_inactive_values_are_empty_cells_and_upset_no_chart():
    done = Studied(REVIEW, review, search={"budget": 60})
    (header,), block = table(done.spec, ["y"], [done.rows])
    rows = [dict(zip(header, row, strict=True)) for row in block]
    assert {row["gains[1]"] for row in rows if row["mode"] != "smart"} == {None}
    shares = dict(landscape(done.spec, done.rows, len(rows), []).importance.shares)
    assert max(shares, key=shares.get) == "period"


@pytest.mark.parametrize("aggregation", [{}, {"rule": "smooth"}, {"method": "kmeans"}], ids=str)
def test_a_policy_switches_a_parameter_off(aggregation):
    scenarios = {"rows": [{"rush": at % 2} for at in range(4)], "variables": ["rush"]}
    tables = {"scenarios": scenarios, "aggregation": aggregation, "search": {"budget": 40}}
    policy = Policy(Studied(REVIEW, review, **tables).found.policy)
    assert policy.decide({"rush": 0}) == {"mode": "periodic", "period": 9, "gains": None}
    assert policy.decide({"rush": 1}) == {"mode": "smart", "period": None, "gains": [0, 0]}


def test_a_grid_has_each_distinct_candidate_once():
    done = Studied(REVIEW, review, evaluation={"grid": 2, "replications": 2})
    assert len(done.tried) == 2 * (1 + 2 + 4)


def test_sensitivity_counts_a_parameter_only_where_it_is_active():
    parameters = {
        "on": {"type": "bool"},
        "x": {"type": "float", "low": -1, "high": 1, "when": "on"},
    }
    done = Studied(parameters, lambda run: {"y": run.params["x"] or 0}, sensitivity={"budget": 200})
    indices = done.found.sensitivity["y"]
    assert (indices["x"].first.mean, indices["x"].total.mean) == pytest.approx((0.5, 1), abs=0.1)
