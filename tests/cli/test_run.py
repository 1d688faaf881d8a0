"""`scenopt run` as a user runs it: a real command, which starts a cluster of its own."""

import csv
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import scenopt_cli
from benchmarks.rig import SCENOPT, is_alive, until
from scenopt import Policy, ScenoptError
from scenopt_cli.bundling import Bundle
from scenopt_cli.resuming import runs_folder
from tests.projects import BOWL, PLAIN, SEVERAL, gated, started, write


def start(folder, *arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*SCENOPT, "run", *arguments], cwd=folder, **pipes)


def test_one_worker_and_three_give_the_same_answer_and_the_files_hold_it(tmp_path):
    project = write(tmp_path / "my model", "time.sleep(os.urandom(1)[0] / 200_000)" + BOWL)
    settings = [part for k, v in SEVERAL.items() for part in ("--set", f"{k}={json.dumps(v)}")]
    command = start(tmp_path, "my model", "--workers", "1", *settings)
    three = scenopt_cli.run(project, SEVERAL, workers=3)
    stdout, stderr = command.communicate()
    assert command.returncode == 0, stderr

    out = tmp_path / "scenopt-out" / "my-model"
    one = json.loads((out / "result.json").read_text())
    assert one | {"id": ""} == three.model_dump(mode="json") | {"id": ""}
    assert Policy.load(out / "policy.json").to_dict() == one["policy"]
    with (out / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        assert len(list(csv.DictReader(file))) == one["runs"]
    assert "/#token=" in stderr
    for shown in ("configuration", "unseen scenarios", "report.html", "scenopt-out/my-model"):
        assert shown in stdout


def test_an_interrupted_or_killed_run_leaves_no_process_and_continues(client, tmp_path):
    # The gate closes itself after the twentieth run.
    closing = f"""
if len(open({str(tmp_path / "started")!r}).readlines()) == 20:
    os.remove({str(tmp_path / "gate")!r})
"""
    project = gated(tmp_path, closing + BOWL)
    (tmp_path / "gate").touch()
    for number, runs in ((signal.SIGINT, 21), (signal.SIGKILL, 22)):
        command = start(tmp_path, "project", "--json", "--workers", "1")
        until(lambda runs=runs: len(started(tmp_path)) >= runs)
        family = [process.pid for process in psutil.Process(command.pid).children(recursive=True)]
        command.send_signal(number)
        stdout, stderr = command.communicate()
        until(lambda family=family: not any(map(is_alive, family)))
        if number == signal.SIGINT:
            assert (command.returncode, stdout) == (130, "")
            assert "Run the same command again to continue" in stderr

    (tmp_path / "gate").touch()
    stdout, stderr = start(tmp_path, "project", "--json", "--workers", "1").communicate()
    result = json.loads(stdout)
    assert "Continuing after" in stderr
    assert len(started(tmp_path)) == result["runs"] + 2, "only the two stopped runs were repeated"
    calm = client.wait(client.submit(project).id).model_dump(mode="json")
    assert result["scenarios"] == calm["scenarios"]
    assert not any(Path(os.environ["SCENOPT_DATA_DIR"], "runs").iterdir())


def test_a_simulation_that_always_raises_fails_quickly_with_its_own_traceback(tmp_path):
    write(tmp_path / "p", "return {'cost': 1 / 0}")
    command = start(tmp_path, "p", "--json", "--workers", "1", "--set", "search.budget=1000000")
    stdout, stderr = command.communicate()
    assert command.returncode == 1
    assert json.loads(stdout)["status"] == "failed"
    assert json.loads(stdout)["runs"] < 1000
    for shown in ('model.py", line 4', "1 / 0", "ZeroDivisionError"):
        assert shown in stderr
    assert "scenopt_worker" not in stderr


def test_two_identical_runs_at_once_both_finish(tmp_path):
    gated(tmp_path)
    settings = ["--workers", "1", "--set", "search.optimizer=random", "--set", "search.budget=9"]
    twins = [start(tmp_path, "project", *settings) for _ in range(2)]
    until(lambda: len(started(tmp_path)) == 2)
    (tmp_path / "gate").touch()
    said = [twin.communicate() for twin in twins]
    assert [twin.returncode for twin in twins] == [0, 0], said
    assert (
        json.loads((tmp_path / "scenopt-out/project/result.json").read_text())["status"]
        == "finished"
    )
    assert not any(runs_folder().iterdir())


def test_the_commands_own_log_and_data_folder_are_no_change_of_the_project(tmp_path):
    project = write(tmp_path / "project")
    before = Bundle.of(project, tmp_path / "before.zip")
    (project / "state" / "bundles").mkdir(parents=True)
    for name in ("scenopt.db", "worker-token"):
        (project / "state" / name).touch()
    stderr = os.dup(2)
    with (project / "run.log").open("a") as log:
        os.dup2(log.fileno(), 2)
        try:
            after = Bundle.of(project, tmp_path / "after.zip")
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
    assert after.sha256 == before.sha256 != Bundle.of(project, tmp_path / "later.zip").sha256


def test_a_changed_file_is_named_and_the_interrupted_run_can_still_be_resumed(
    tmp_path, caplog, monkeypatch
):
    monkeypatch.setenv("SCENOPT_DATA_DIR", str(tmp_path / "data"))
    project = write(tmp_path / "project", "return {'cost': 7}")

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scenopt_cli.run(project, PLAIN, workers=1, on_start=interrupt)
    write(project, "return {'cost': 8}")
    (project / "tee.log").touch()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("scenopt_cli.local.LocalCluster", interrupt)
        scenopt_cli.run(project, PLAIN)
    assert "'model.py' has changed, 'tee.log' is new" in caplog.text

    with pytest.raises(ScenoptError, match="no interrupted run"):
        scenopt_cli.run(project, PLAIN, resume="*")
    earlier = re.search(r"--resume (\w+)", caplog.text)[1]
    result = scenopt_cli.run(project, PLAIN, workers=1, resume=earlier)
    assert result.scenarios[0].best.objective.mean == 7
    assert not any(runs_folder().iterdir())


def test_a_local_run_provides_what_the_project_needs_and_joins_slots_for_its_cores(tmp_path):
    demands = {"simulation.needs": ["gpu"], "simulation.cores": 2, "search.budget": 4}
    threads = write(tmp_path, 'return {"cost": int(os.environ["OMP_NUM_THREADS"])}')
    result = scenopt_cli.run(threads, PLAIN | demands, workers=1)
    assert result.scenarios[0].best.objective.mean == 2
