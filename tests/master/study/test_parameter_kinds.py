"""Ordered choices, conditional parameters and permutations, through whole studies."""

import asyncio

import numpy as np
import orjson
import pytest

from benchmarks.direct import DirectLab
from benchmarks.search import kinds
from scenopt import Policy
from scenopt.change import Change
from scenopt.errors import ProjectError
from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.dashboard.landscape import landscape
from scenopt_master.models.order_effects import OrderEffects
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


@pytest.mark.parametrize("aggregation", [{"rule": "smooth"}, {"method": "kmeans"}], ids=str)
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


LENGTHS = dict(zip("abcdefgh", [7, 2, 9, 4, 1, 6, 3, 8], strict=True))
JOBS = {"order": {"type": "permutation", "values": list(LENGTHS)}}
FOUR = {"order": {"type": "permutation", "values": list("abcd")}}
LIGHT = {"options": {"effort": "light"}}


def flow(run):
    sign = -1 if run.scenario.get("rush") else 1
    return {"y": sign * int(np.cumsum([LENGTHS[job] for job in run.params["order"]]).sum())}


@pytest.mark.parametrize(
    "search", [{"budget": 50}, {"budget": 500} | LIGHT], ids=["model", "moves"]
)
def test_eight_jobs_reach_the_least_flow_time(search):
    best = Studied(JOBS, flow, search=search).best
    assert (best.objective.mean, best.params["order"]) == (130, list("ebgdfahc"))


def test_a_noisy_tour_does_better_as_a_permutation_than_as_sort_keys():
    assert kinds.gap("tour-10", "auto", 120, 1) < kinds.gap("tour-10", "round-optuna", 120, 1)


def test_the_tables_that_are_searched_are_the_functions_that_were_fitted():
    space, rng = Space(spec_of(JOBS).parameters), np.random.default_rng(0)
    effects, every = OrderEffects(space), space.candidates()[::7]
    for group in np.unique(effects.group):
        weights = rng.normal(size=(len(effects.group), 1)) * (effects.group == group)[:, None]
        found = effects.climbed(every[:20], np.tile(weights, 20), np.zeros((20, 8)), rng)
        least = [(effects.columns(points).T @ weights).min() for points in (found, every)]
        assert least[0] <= least[1] + 1e-9


@pytest.mark.parametrize("name", registry.names())
def test_an_optimizer_takes_permutations_or_says_so_at_submission(name):
    parameters = JOBS | {"n": {"type": "int", "low": 0, "high": 1}}
    if not registry.load(name).takes_orders:
        with pytest.raises(ProjectError, match=f"'{name}' cannot search a permutation, and order"):
            check(spec_of(parameters, search={"optimizer": name}))
        return
    done = Studied(parameters, flow, search={"optimizer": name, "budget": 30})
    assert all(sorted(each["order"]) == list(LENGTHS) for each in done.tried)
    assert done.best.objective.mean < 165  # The mean over all orders is 180.


def test_an_order_is_steered_by_constraints_and_can_be_fixed_and_freed():
    done = Studied(FOUR, flow)
    submitted = done.spec
    done.steer(add_constraints=["position(order, 'c') < position(order, 'a')"])
    assert done.best.params["order"] == list("bdca")
    done.steer(fix={"order": list("cabd")})
    assert done.best.params["order"] == list("cabd")
    freed = Change.parse({"parameters": {"order": {"values": list("cabd")}}})
    assert apply_change(done.spec, freed, submitted).parameters == submitted.parameters
    with pytest.raises(ProjectError, match="items of a permutation cannot change"):
        done.steer(parameters={"order": {"values": list("abc")}})


def test_a_policy_gives_each_condition_its_order():
    scenarios = {"rows": [{"rush": at % 2} for at in range(4)], "variables": ["rush"]}
    policy = Policy(Studied(FOUR, flow, scenarios=scenarios, search={"budget": 30}).found.policy)
    assert ["".join(policy.decide({"rush": at})["order"]) for at in (0, 1)] == ["bdac", "cadb"]


def test_experiments_take_an_order_as_one_input():
    assert len(Studied(FOUR, flow, evaluation={"grid": 2, "replications": 2}).tried) == 2 * 24
    with pytest.raises(ProjectError, match="order has too many orders"):
        Studied(JOBS, flow, evaluation={"grid": 2})
    done = Studied(FOUR | {"idle": {"type": "bool"}}, flow, sensitivity={"budget": 150})
    totals = {name: each.total.mean for name, each in done.found.sensitivity["y"].items()}
    assert totals == pytest.approx({"order": 1, "idle": 0}, abs=0.05)


def test_a_choice_can_be_fixed_at_another_value_than_the_baselines():
    parameters = FOUR | {"pipe": {"type": "choice", "values": [80, 100]}, "on": {"type": "bool"}}
    today = {"order": list("abcd"), "pipe": 80, "on": False}
    done = Studied(parameters, flow, baseline={"params": today})
    done.steer(fix={"pipe": 100, "on": True})
    assert (done.best.params["pipe"], done.best.params["on"]) == (100, True)
    assert done.found.scenarios[0].baseline.improvement.mean == 13


def test_a_policys_table_has_only_the_elements_of_a_vector_that_may_be_inactive():
    document = {"format": 1, "variables": [], "rule": {"type": "nearest"}}
    document["configurations"] = [{"params": {"x": None}}, {"params": {"x": [2, 1]}}]
    document["table"] = [{"conditions": {}, "configuration": at} for at in (0, 1)]
    assert Policy(document).table() == [
        ["configuration", "x[0]", "x[1]"],
        [0, None, None],
        [1, 2, 1],
    ]
