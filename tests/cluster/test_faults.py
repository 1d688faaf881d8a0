"""One fault at a time, with real processes. The chaos test mixes them."""

import os
import signal
import subprocess
import time

import httpx
import pytest

from benchmarks.rig import SCENOPT, Rig, is_alive, until
from scenopt import ApiError
from tests.projects import PLAIN, gated, pid_of, started, write

FEW = PLAIN | {"search.budget": 6, "simulation.timeout": 4 * 3600}


def identities(client, project):
    return [(run.scenario, str(run.params), run.replication) for run in client.runs(project)]


def test_a_long_run_is_left_alone_and_a_killed_workers_run_moves_on(rig, tmp_path):
    first = rig.start_worker()
    rig.start_master()
    project = rig.client.submit(gated(tmp_path), FEW | {"search.budget": 1}).id
    assert rig.client.status(project).status == "queued"
    rig.start_redis()
    (line,) = until(lambda: started(tmp_path))
    rig.start_worker()
    until(lambda: len(rig.client.cluster().workers) == 2)
    time.sleep(3)
    assert started(tmp_path) == [line], "the run outlasted its lease, with an idle worker waiting"

    rig.kill(first)
    until(lambda: not is_alive(pid_of(line)))
    again = until(lambda: started(tmp_path)[1:], 15)[0]
    assert again.split()[1:] == line.split()[1:]
    (tmp_path / "gate").touch()
    assert rig.client.wait(project).runs == 1


def test_runs_that_finish_while_the_master_is_dead_are_not_made_again(rig, tmp_path):
    rig.start_redis()
    master = rig.start_master()
    rig.start_worker(2)
    project = rig.client.submit(gated(tmp_path), FEW).id
    until(lambda: len(started(tmp_path)) == 2)

    second = subprocess.run(
        [*SCENOPT, "master", "--port", "0", "--data-dir", rig.data_dir],
        capture_output=True,
        text=True,
    )
    assert second.returncode == 1
    assert "another master is using" in second.stderr

    rig.kill(master)
    (tmp_path / "gate").touch()
    until(lambda: "keeping finished runs" in rig.log)
    rig.start_master()
    assert rig.client.wait(project).runs == len(started(tmp_path)) == 6
    until(lambda: rig.redis.keys() in ([], [b"rq:queues"]))


def test_a_terminated_worker_hands_back_and_a_frozen_one_is_counted_once(rig, tmp_path):
    rig.start_redis()
    master = rig.start_master(lease_seconds=600)
    leaving = rig.start_worker(grace_seconds=0.1)
    project = rig.client.submit(gated(tmp_path), FEW | {"search.budget": 1}).id
    until(lambda: started(tmp_path))
    Rig.signal_tree(leaving, signal.SIGSTOP)
    leaving.terminate()
    Rig.signal_tree(leaving, signal.SIGCONT)
    assert leaving.wait(30) == 0
    assert not any((rig.folder / "cache" / "work").iterdir())

    frozen = rig.start_worker()
    until(lambda: len(started(tmp_path)) == 2)  # Long before the lease could have run out.
    master.terminate()
    assert master.wait(30) == 0
    Rig.signal_tree(frozen, signal.SIGSTOP)
    rig.start_master()
    other = rig.start_worker()
    until(lambda: len(started(tmp_path)) == 3)
    (tmp_path / "gate").touch()
    rig.client.wait(project)
    rig.kill(other)
    Rig.signal_tree(frozen, signal.SIGCONT)
    rig.client.wait(rig.client.submit(write(tmp_path / "next"), FEW).id)
    assert len(identities(rig.client, project)) == rig.client.status(project).runs == 1
    assert "Traceback" not in rig.log


def test_a_run_that_kills_its_workers_fails_alone(rig, tmp_path):
    body = """
    if run.params["x"] == 0:
        os.kill(os.getppid(), 9)
        time.sleep(60)
    return {"cost": run.params["x"]}
    """
    toml_overrides = {"parameters.x": {"type": "int", "low": 0, "high": 3}, "search.budget": 20}
    rig.start_redis()
    rig.start_master(max_worker_losses=2, lease_seconds=1)
    project = rig.client.submit(write(tmp_path / "p", body), PLAIN | toml_overrides).id
    worker = rig.start_worker()
    for status in rig.client.stream(project):
        while worker.poll() is not None and status.status != "finished":
            worker = rig.start_worker()
    assert rig.client.result(project).scenarios[0].best.params == {"x": 1}
    failed = list(rig.client.runs(project, failed=True))
    assert {run.params["x"] for run in failed} == {0}
    assert "workers were lost" in failed[0].error


@pytest.mark.skipif(os.geteuid() != 0, reason="mounting a small disk needs root")
def test_a_full_disk_is_explained_and_loses_nothing(rig, client, tmp_path):
    rig.data_dir.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", rig.data_dir]
    if subprocess.run(mount).returncode:
        pytest.skip("this machine does not allow mounting a tmpfs")
    try:
        rig.start_redis()
        rig.start_master()
        rig.start_worker()
        project = rig.client.submit(gated(tmp_path), PLAIN).id
        until(lambda: started(tmp_path))
        with pytest.raises(OSError, match="No space"):
            (rig.data_dir / "filler").write_bytes(bytes(2**24))
        (tmp_path / "gate").touch()

        assert "disk is full" in until(lambda: rig.client.status(project).error)
        assert httpx.get(f"{rig.url}/readyz").status_code == 503
        with pytest.raises(ApiError, match="No space left") as refusal:
            rig.client.submit(write(tmp_path / "other"))
        assert refusal.value.status_code == 507

        (rig.data_dir / "filler").unlink()
        result = rig.client.wait(project)
        assert result.runs == len(started(tmp_path))
        assert (
            result.scenarios == client.wait(client.submit(tmp_path / "project", PLAIN).id).scenarios
        )
    finally:
        subprocess.run(["umount", "--lazy", rig.data_dir], check=True)
