"""Algorithm based validation on a real cluster, with problems whose answer is known.

From a start far from a sphere's centre long steps win, and from a start close by short ones do.
"""

import json

import pytest
from typer.testing import CliRunner

from scenopt import ScenoptError
from scenopt_cli.carryover.experiment import parse_factors
from scenopt_cli.main import app

MODEL = """
def simulate(run):
    return {"distance": sum((x - run.scenario["centre"]) ** 2 for x in run.params["x"])}
"""
PROJECT = """
name = "sphere"
simulation.python = "model:simulate"
parameters.x = { type = "float", low = 0, high = 1, size = 6 }
objective.minimize = "distance"
scenarios = { rows = [{ centre = 0.3 }, { centre = 0.202 }], variables = ["centre"] }

[search]
optimizer = "evolution_strategy"
budget = 40
start = [{ x = [0.2, 0.2, 0.2, 0.2, 0.2, 0.2] }]
options = { parents = 1, offspring = 15, tau = 0 }
"""
SIGMA = "search.options.sigma=0.001,0.04"
IN_OTHER_UNITS = "objective.maximize='5 - 1000 * sqrt(distance)'"


@pytest.fixture
def carryover(cluster, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "project.toml").write_text(PROJECT)

    def invoke(*options, repeats=6):
        command = ["carryover", str(tmp_path), str(tmp_path), "--remote", f"--repeats={repeats}"]
        env = {"SCENOPT_URL": cluster.url, "SCENOPT_TOKEN": cluster.token}
        result = CliRunner().invoke(app, [*command, *options], env=env, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return invoke


def test_tuning_carries_over_to_the_same_problem_in_other_units(carryover):
    report = json.loads(carryover("--vary", SIGMA, "--costly-set", IN_OTHER_UNITS, "--json"))
    assert report["verdict"] == "carries_over"
    assert report["settings"][report["best_on_costly"]] == {"search.options.sigma": 0.04}
    assert report["best_on_cheap"] == report["best_on_costly"]
    assert report["gain"]["ci95"][0] > 0
    short, long = report["costly"]["objectives"]
    assert len(set(short)) == 6
    assert max(short) < min(long) < 5


def test_tuning_does_not_carry_over_to_a_problem_that_wants_the_opposite(carryover):
    text = carryover("--vary", SIGMA, "--costly-scenario=1")
    assert "Tuning does not carry over" in text
    assert "best setting is worse than the others" in text


def test_too_small_an_experiment_is_inconclusive_and_work_done_before_is_reused(carryover, cluster):
    options = "--vary", SIGMA, "--costly-set", IN_OTHER_UNITS
    text = carryover(*options, repeats=2)
    assert "no evidence that tuning carries over" in text
    projects = len(cluster.client.projects())
    assert carryover(*options, repeats=2) == text
    assert len(cluster.client.projects()) == projects


def test_an_optimization_that_finds_nothing_feasible_counts_as_the_worst(carryover):
    constraint = "objective.constraints=['distance <= 0.05']"
    text = carryover("--vary", SIGMA, "--costly-set", constraint, "--json", repeats=2)
    costly = json.loads(text)["costly"]
    short, long = costly["objectives"]
    assert costly["infeasible"] == 2
    assert short == [max(long)] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "sigma=1,2"], "should name a setting under"),
        (["--vary", SIGMA, "--vary", SIGMA], "twice"),
        (["--vary", "search.options.sigm=0.1,0.2"], "did you mean 'sigma'"),
        (["--vary", SIGMA, "--cheap-scenario=2"], "has 0 to 1, not 2"),
        (["--vary", SIGMA, "--cheap-set", "search.optimizer=random"], "different optimizers"),
        (["--workers=2"], "not for --remote"),
    ],
)
def test_a_mistake_is_named(carryover, options, message):
    with pytest.raises(ScenoptError, match=message):
        carryover(*options)


def test_values_are_read_as_toml_or_as_bare_words():
    assert parse_factors(
        ["search.a=1, 2.5,true", "search.b=plus, comma", "search.c='x,y',[1,2]"]
    ) == {
        "search.a": [1, 2.5, True],
        "search.b": ["plus", "comma"],
        "search.c": ["x,y", [1, 2]],
    }
