import json
import shlex
import subprocess
import sys

import pytest

from scenopt import ScenoptError
from scenopt.results import Result
from scenopt_cli.commands.pick import pick
from scenopt_cli.commands.steer import candidate_from
from tests.cli.test_windows import HIDE
from tests.master.bands import Bands


def test_it_lists_a_front_and_writes_the_point_that_is_picked(tmp_path, capsys):
    goals = [{"minimize": "x", "name": "[red]staff"}, {"minimize": "wait", "unit": "min"}]
    objective = {"goals": goals, "combine": "pareto"}
    document = {"scenarios": {"count": 1}, "objective": objective, "search.budget": 200}
    findings = Bands().study(
        document | {"search.optimizer": "random"},
        lambda run: {"wait": 10 - run.params["x"] + run.rng.normal(0, 0.01)},
    )
    result = Result(**dict(findings.findings), id="p", name="p", status="finished", runs=1)
    (tmp_path / "result.json").write_text(result.model_dump_json())

    pick(str(tmp_path), where=["wait <= 4.5"], minimize="x", out=tmp_path / "params.json")
    printed = capsys.readouterr().out
    assert "[red]staff" in printed and "wait (min)" in printed and "fresh runs" in printed
    xs = [point.params["x"] for point in result.scenarios[0].front]
    assert json.loads((tmp_path / "params.json").read_text()) == {
        "x": min(x for x in xs if x > 5.5)
    }
    name, _, given = shlex.split(printed.splitlines()[-1])[-1].partition(":")
    assert candidate_from(given) == {"x": xs[int(name.removeprefix("point ")) - 1]}
    assert candidate_from(given) == json.loads((tmp_path / "params.json").read_text())
    as_on_windows = [sys.executable, "-c", HIDE + "from scenopt_cli.main import main; main()"]
    arguments = ["pick", tmp_path / "result.json", "--point", "2", "--json"]
    assert json.loads(subprocess.check_output(as_on_windows + arguments))["params"] == {"x": xs[1]}
    with pytest.raises(ScenoptError, match=f"points 1 to {len(xs)}"):
        pick(str(tmp_path), point=99)
