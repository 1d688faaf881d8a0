import re

import pytest

from scenopt import ProjectError
from scenopt_cli.commands.check import check
from scenopt_cli.commands.init import init
from tests.projects import TOML, write


@pytest.fixture
def checked(tmp_path, capsys):
    """What `check` prints for the starting project, or for another model in its place."""

    def run(body=None, *settings, command=False, **options):
        init(tmp_path / 'my "bakery"', command=command)
        if body:
            source = f"import random\ncalls = []\ndef simulate(run):\n    {body}\n"
            (tmp_path / 'my "bakery"/model.py').write_text(source)
        check(str(tmp_path / 'my "bakery"'), list(settings), **options)
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("command", [False, True])
def test_a_new_project_passes_its_check(checked, command):
    printed = checked(command=command)
    assert 'my "bakery" is valid' in printed
    assert "profit = " in printed
    assert "of simulation on" in printed
    assert "Proposed      --set search." in printed
    assert "Warning" not in printed


def test_ranges_reach_a_command_and_the_objective(tmp_path, capsys):
    (tmp_path / "project.toml").write_text("""
simulation.command = ["echo", "echoed={demand}", "ordered={x}"]
parameters.x = { type = "int", low = 0, high = 9 }
objective.minimize = "ordered + echoed / demand"
scenarios = { count = 3, ranges.demand = { type = "int", low = 700, high = 700 } }
""")
    check(str(tmp_path))
    printed = capsys.readouterr().out
    assert "3, the first with demand = 700" in printed
    assert "echoed = 700" in printed


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "model.py").write_text("mine")
    with pytest.raises(ProjectError, match=r"already has model\.py"):
        init(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("profit", "demand", "warning"),
    [
        ("random.SystemRandom().random()", "1", "one seed gave two answers for profit"),
        ("calls.append(1) or len(calls)", "1", "one seed gave two answers for profit"),
        ("run.params['loaves']", "1", "two seeds gave the same answer"),
        ("run.seed", "1", "Do the parameters reach"),
        ("run.seed", "run.params['loaves']", "demand should describe the scenario"),
        ("run.seed / (run.params['loaves'] > 99)", "1", "further runs failed"),
    ],
)
def test_check_warns_of_a_model_that_would_mislead_a_study(checked, profit, demand, warning):
    assert warning in checked(f"return {{'profit': {profit}, 'demand': {demand}}}")


def test_check_warns_of_a_parameter_that_no_placeholder_names(checked):
    printed = checked(None, 'parameters.oven={type="bool"}', command=True)
    assert "no placeholder in the command or a template names oven" in printed


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("print('hello'); 1 / 0", "(?s)ZeroDivisionError.*stdout.*hello"),
        ("return {'profit': 1}", "no result 'demand'"),
        ("return {'profit': '3 EUR', 'demand': 1}", "should be a number"),
        ("return (", "could not be loaded"),
    ],
)
def test_check_fails_with_the_cause_if_the_trial_run_does(checked, body, message):
    with pytest.raises(ProjectError, match=message):
        checked(body)


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        ("echo cost=1; exit 1", r"simulation\.ok_exit_codes = \[0, 1\]"),
        ("echo cost=9; echo best cost=3", "both 'cost' and 'best cost'"),
    ],
)
def test_check_names_the_setting_for_a_command_that_is_misunderstood(
    tmp_path, capsys, script, advice
):
    toml = TOML.replace('python = "model:simulate"', f'command = ["sh", "-c", "{script}"]')
    try:
        check(str(write(tmp_path, toml=toml)), None)
        said = capsys.readouterr().out
    except ProjectError as error:
        said = str(error)
    assert re.search(advice, said)


def test_check_can_leave_the_simulation_alone(checked):
    assert "is valid" in checked("1 / 0", run=False)


def test_the_sumo_example_is_a_valid_project(capsys):
    check("sumo", None, run=False)
    assert "sumo is valid" in capsys.readouterr().out
