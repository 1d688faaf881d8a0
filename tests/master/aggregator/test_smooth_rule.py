"""`rule = "smooth"`: formulas in place of a few configurations."""

import random

import numpy as np
import pytest

from scenopt import ProjectError
from scenopt.results.tables import policy_table
from scenopt.space import Space
from scenopt.spec.parameters import Parameter
from scenopt_master.aggregator.joint.linear import linear_constraints
from tests.master.aggregator.test_auto import LINE, auto, drifting, regret

RANGE = LINE["parameters.x"]
LOADS = np.linspace(0, 1, 12).tolist()


def smooth(total, **more):
    rows = [{"load": load} for load in LOADS]
    return LINE | auto(total, **more) | {"aggregation.rule": "smooth", "scenarios.rows": rows}


def noise(run, size):
    return random.Random(f"{run.seed} {run.params}").gauss(0, size)


def test_a_drift_gets_a_formula_and_an_idle_parameter_none(bands):
    settings = smooth(200) | {"parameters.idle": RANGE, "aggregation.max_configurations": 1}
    studied = bands.study(settings, drifting)
    report = studied.findings.aggregation
    assert (report.rule, report.formulas, len(report.classes)) == ("smooth", ["x"], 1)
    # One setting loses 8.3.
    assert regret(studied.policy) < 0.15
    assert len(studied.policy.rules()[0]) < 45
    assert studied.contender("tree").improvement.mean > 4 and studied.says("The formulas gain")
    shown = policy_table(report).rows
    assert ["x", "formula"] in shown and ["idle", "formula"] not in shown


def test_a_formula_leans_to_the_safe_side_of_a_constraint(bands):
    def capacity(run):
        return {"spare": run.params["x"] - 1 - 8 * run.scenario["load"] + noise(run, 0.2)}

    objective = {"minimize": "x", "constraints": ["spare >= 0"]}
    settings = smooth(200, objective=objective) | {"aggregation.max_configurations": 2}
    studied, loads = bands.study(settings, capacity), np.linspace(0, 1, 40)
    spare = np.array(studied.x_at(*loads)) - 1 - 8 * loads
    assert spare.min() > 0 and spare.mean() < 0.8
    assert studied.contender("tree").improvement.mean > 0.5


@pytest.mark.parametrize(
    ("constraint", "formulas"), [("x + y == 10", ["x", "y"]), ("y * y <= 30", ["x"])]
)
def test_decisions_keep_to_constraints_on_parameters(bands, constraint, formulas):
    def both(run):
        load, x, y = run.scenario["load"], run.params["x"], run.params["y"]
        return {"cost": (x - 10 * load) ** 2 + (y - 10 + 10 * load) ** 2 + noise(run, 0.3)}

    more = {"objective.constraints": [constraint], "aggregation.max_configurations": 2}
    studied = bands.study(smooth(150) | {"parameters.y": RANGE} | more, both)
    policy, space = studied.policy, Space.of(studied.lab.spec)
    assert studied.findings.aggregation.formulas == formulas and regret(policy) < 0.5
    assert all(space.admit(policy.decide({"load": load})) for load in np.linspace(-1, 2, 100))


def test_linear_constraints_are_told_from_others():
    parameters = {name: Parameter(**RANGE) for name in "abcd"}
    parameters["v"] = Parameter(type="int", low=1, high=9, size=2)
    texts = ["2 * a + 1 <= b / 4", "sum(v) == 10", "a < b", "abs(c - d) <= 9"]
    linear, barred = linear_constraints(Space(parameters, texts), np.random.default_rng(0))
    words = [each.in_words() for each in linear]
    assert words == ["2 * a - 0.25 * b <= -1", "v[0] + v[1] == 10", "a - b < 0"]
    assert barred == {"c", "d"}


def test_where_nothing_drifts_the_policy_stays_in_format_1(bands):
    def flat(run):
        return {"cost": 0.1 * (run.params["x"] - 4) ** 2 + noise(run, 2)}

    studied = bands.study(smooth(150), flat)
    assert studied.findings.policy["format"] == 1 and studied.says("No formula")
    assert [each.name for each in studied.findings.validation.contenders] == ["policy", "static"]


def test_a_method_without_a_model_refuses_it(bands):
    with pytest.raises(ProjectError, match=r"aggregation\.rule: 'smooth' needs .* = 'regret'"):
        bands.spec({"aggregation.rule": "smooth"})
