"""Real workers that differ, and real simulations that hang or compete."""

import os

import pytest
from typer.testing import CliRunner

from benchmarks.chaos import answer_of
from benchmarks.rig import SCENOPT, TOKEN, is_alive, until
from scenopt_cli.main import app
from tests.projects import PLAIN, TOML, gated, pid_of, started, write

FEW = PLAIN | {"search.budget": 24, "search.width": 8}
CHEAP = 'time.sleep(0.02)\nreturn {"cost": run.params["x"] ** 2 + run.seed % 10}'


@pytest.fixture
def scenopt(rig):
    def call(*arguments):
        done = CliRunner().invoke(
            app, arguments, env={"SCENOPT_URL": rig.url, "SCENOPT_TOKEN": TOKEN}
        )
        assert done.exit_code == 0, done.output
        return done.output

    return call


def test_workers_that_differ(rig, scenopt, client, tmp_path):
    """One cluster for all of these, since starting it is most of their cost."""
    installed = tmp_path / "installed"
    installed.mkdir()
    (installed / "solver.py").touch()
    (installed / "solve").write_text('#!/bin/sh\necho "cost=$1"\n')
    (installed / "solve").chmod(0o755)
    paths = ["env", f"PYTHONPATH={installed}", f"PATH={installed}:{os.environ['PATH']}"]
    rig.start_redis()
    rig.start_master(lease_seconds=1.5)
    rig.start([*paths, *SCENOPT, "worker", "--processes", "3", "--has", "gpu"], worker_name="good")
    rig.start_worker(worker_name="bare")
    until(lambda: len(rig.client.cluster().workers) == 2)

    calm = answer_of(client, client.submit(write(tmp_path / "calm", CHEAP), FEW).id)
    project = rig.client.submit(write(tmp_path / "package", f"import solver\n{CHEAP}"), FEW).id
    assert answer_of(rig.client, project) == calm
    assert {run.worker[:4] for run in rig.client.runs(project, timings=True)} == {"good"}
    said = scenopt("status", project)
    assert "Worker bare-" in said
    assert "set aside for this project: ModuleNotFoundError: No module named 'solver'" in said

    command = TOML.replace('python = "model:simulate"', 'command = ["sh", "-c", "solve {x}"]')
    project = rig.client.submit(write(tmp_path / "program", toml=command), FEW).id
    rig.client.wait(project)
    assert rig.client.status(project).failed_runs == 0
    assert "status 127" in scenopt("status", project)

    seat = tmp_path / "seat"
    licensed = f"os.mkdir({str(seat)!r})\ntime.sleep(0.02)\nos.rmdir({str(seat)!r})\n{CHEAP}"
    one_seat = FEW | {"simulation.max_parallel": 1}
    project = rig.client.submit(write(tmp_path / "licence", licensed), one_seat).id
    assert not any(
        status.notices and status.notices[0].code == "passing_errors"
        for status in rig.client.stream(project)
    )
    assert answer_of(rig.client, project) == calm

    wide = FEW | {"simulation.needs": ["gpu"], "simulation.cores": 4, "search.budget": 4}
    threads = 'return {"cost": int(os.environ["OMP_NUM_THREADS"])}'
    project = rig.client.submit(gated(tmp_path, threads), wide).id
    assert "No worker can take this project" in scenopt("status", project)
    scenopt("steer", project, "--set", "simulation.cores=2")
    (first,) = until(lambda: started(tmp_path))
    until(lambda: rig.client.cluster().busy == 2)
    scenopt("steer", project, "--budget", "3")
    until(lambda: "waits for 1 run" in scenopt("status", project))
    assert (started(tmp_path), is_alive(pid_of(first))) == ([first], True)
    (tmp_path / "gate").touch()
    assert rig.client.wait(project).runs == len(started(tmp_path)) == 3
    assert {run.results["cost"] for run in rig.client.runs(project)} == {2}

    hanging = f'if run.params["x"] == 3:\n    time.sleep(999)\n{CHEAP}'
    grid = {"parameters.x.type": "int", "search.optimizer": "grid", "search.replications": 1}
    project = rig.client.submit(write(tmp_path / "hanging", hanging), grid).id
    said = until(lambda: "stuck" in (text := scenopt("status", project)) and text)
    assert "x=3 in scenario 0" in said
    assert "ETA" not in said
    scenopt("steer", project, "--timeout", "0.3")
    assert rig.client.wait(project).scenarios[0].best.params["x"] != 3
    failed = list(rig.client.runs(project, failed=True))
    assert {run.params["x"] for run in failed} == {3}
    assert "timed out after 0.3 s" in failed[0].error
