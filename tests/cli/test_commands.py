"""The commands that talk to a running master."""

import io
import json
import shutil
import subprocess
import sys

import pytest

from benchmarks.rig import SCENOPT, free_port, is_alive, until
from scenopt import Policy
from scenopt_cli.main import main
from tests.projects import BOWL, TOML, gated, pid_of, started, write, zipped


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["scenopt", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert (ended.value.code or 0) == code, printed
        return printed.err if code else printed.out

    return run


@pytest.fixture
def scenopt(command, cluster, monkeypatch):
    """Commands find the master and its token through the data folder alone."""
    cluster.client.cluster()
    monkeypatch.setenv("SCENOPT_DATA_DIR", str(cluster.data_dir))
    return command


def test_a_table_is_explained_and_its_padded_hours_are_numbers_to_the_rule(scenopt, tmp_path):
    body = """
    best = {"06": -3, "07": -3, "08": -3}.get(run.scenario["hour"], 3)
    return (run.params["x"] - best) ** 2
    """
    table = '[scenarios]\ntable = "hours.csv"\nvariables = ["hour"]\n'
    folder = write(tmp_path / "p", body, TOML.replace("60", "20") + table)
    rows = "".join(f"{hour:02},10\n" for hour in (6, 7, 8, 17, 18, 19))
    (folder / "hours.csv").write_text(f"Counts\n\nhour,cars\n{rows}Total,60\n")
    printed = scenopt("check", folder, "--no-run")
    assert "hour: numbers from 06 to 19" in printed
    assert "line 1, a title: 'Counts'" in printed
    assert "line 10, a total" in printed

    project = scenopt("submit", folder).strip()
    result = json.loads(scenopt("watch", project, "--json"))
    policy = Policy.from_dict(result["policy"])
    chosen = [round(policy.decide({"hour": hour})["x"]) for hour in (5, "07", "18", 20)]
    assert chosen == [-3, -3, 3, 3]
    said = {warning["code"]: warning["message"] for warning in result["warnings"]}
    assert "line 10, a total: 'Total, 60'" in said["table_lines_skipped"]
    assert "hour was read as numbers from 06 to 19" in said["table_interpreted"]


def test_a_clean_table_gives_no_warning(scenopt, tmp_path):
    folder = write(tmp_path / "p", toml=TOML.replace("60", "10") + '[scenarios]\ntable = "t.csv"')
    (folder / "t.csv").write_text(',day,cars,wet\n0,"Mon, 4th",1.5,True\n')
    printed = scenopt("check", folder, "--no-run")
    assert "Skipped" not in printed and "Table" not in printed
    result = json.loads(scenopt("watch", scenopt("submit", folder).strip(), "--json"))
    assert not [each for each in result["warnings"] if each["code"].startswith("table")]


def test_a_latin_1_terminal_gets_plain_text(scenopt, tmp_path, monkeypatch):
    name = "Łódź 東京 é"
    project = scenopt("submit", write(tmp_path / "p"), "--set", f"name={name}").strip()
    scenopt("watch", project)
    for arguments in (["list"], ["result", project], ["status", project]):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "latin-1"))
            scenopt(*arguments)
        terminal.flush()
        assert r"\u6771\u4eac é" in terminal.buffer.getvalue().decode("latin-1")
    scenopt("delete", project)


def test_a_project_is_submitted_watched_steered_and_deleted(scenopt, tmp_path):
    name = "[bold]odd[/] \x1b[2J"
    project = scenopt("submit", write(tmp_path / "p"), "--set", f"name={json.dumps(name)}").strip()
    assert "fresh runs" in scenopt("watch", project[:8], "--out", tmp_path / "out")
    assert (tmp_path / "out" / "runs.csv").exists()
    assert "[bold]odd[/] \\x1b[2J" in scenopt("list")
    assert "finished" in scenopt("status", name)

    budgets = ["--budget", "9000", "--total-budget", "120"]
    scenopt("steer", project, "--bounds", "x=4.5:", *budgets, "--suggest", "x=4.75")
    result = json.loads(scenopt("watch", project, "--json"))
    assert result["scenarios"][0]["best"]["params"]["x"] >= 4.5 and result["runs"] <= 120
    assert json.loads(scenopt("result", project, "--json")) == result
    assert "above high" in scenopt("steer", project, "--bounds", "x=9:", code=1)
    assert "2 workers" in scenopt("workers")
    scenopt("delete", project)
    assert "there is no project" in scenopt("status", project, code=1)


def test_cancel_stops_running_simulations_and_resume_goes_on(scenopt, tmp_path):
    project = scenopt("submit", gated(tmp_path)).strip()
    until(lambda: started(tmp_path))
    assert "paused" in scenopt("pause", project)
    assert "cancelled" in scenopt("cancel", project)
    until(lambda: not any(is_alive(pid_of(line)) for line in started(tmp_path)))

    assert "was cancelled" in scenopt("watch", project, code=1)
    (tmp_path / "gate").touch()
    scenopt("resume", project)
    assert "finished" in scenopt("watch", project)


def test_logs_show_what_failed_runs_printed(scenopt, tmp_path):
    body = "if run.params['x'] < 0:\n    print('about to go')\n    raise ValueError('negative')"
    scenopt("submit", write(tmp_path / "p", body + BOWL), "--wait")
    logs = scenopt("logs", "--limit", "1")
    assert (logs.count("ValueError: negative"), logs.count("--- stdout\nabout to go")) == (1, 1)


def test_mistakes_get_one_clear_message(command, monkeypatch, tmp_path):
    assert "did you mean 'traffic'" in command("run", "trafic", code=1)
    assert "should have the form" in command("run", "traffic", "--set", "budget", code=1)
    (tmp_path / "file").touch()
    assert "cannot write results" in command("run", "traffic", "--out", tmp_path / "file", code=1)
    monkeypatch.setenv("SCENOPT_URL", f"127.0.0.1:{free_port()}")
    assert "Start one with `scenopt up`" in command("list", code=1)


def test_examples_are_listed_and_copied_but_never_over_anything(command, tmp_path):
    assert {"traffic", "inventory"} <= set(command("examples").split())
    command("examples", "inventory", tmp_path / "mine")
    assert (tmp_path / "mine" / "project.toml").exists()
    assert "already exists" in command("examples", "traffic", tmp_path / "mine", code=1)


def test_help_loads_nothing_heavy():
    code = "import sys, scenopt_cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "httpx", "fastapi", "redis"} & set(loaded)


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_one_curl_submits_to_scenopt_up(command, monkeypatch, tmp_path):
    (tmp_path / "p.zip").write_bytes(zipped())
    monkeypatch.setenv("SCENOPT_DATA_DIR", str(tmp_path / "data"))
    arguments = [*SCENOPT, "up", "--port", "0", "--workers", "1"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as up:
        try:
            url = up.stdout.readline().split()[4]
            header = f"Authorization: Bearer {(tmp_path / 'data' / 'token').read_text().strip()}"
            curl = ["curl", "-sf", "-H", header, "-F", "bundle=@p.zip", f"{url}/v1/projects"]
            project = json.loads(subprocess.check_output(curl, cwd=tmp_path))["id"]
            assert "another master is using" in command("up", "--port", "0", code=1)
            assert "finished" in command("watch", project)
        finally:
            up.terminate()
    assert up.returncode == 0
    assert not (tmp_path / "data" / "redis.sock").exists()
