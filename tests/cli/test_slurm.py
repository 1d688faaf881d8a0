"""`scenopt slurm` on a real Slurm of one node."""

import os
import signal
import socket
import ssl
import subprocess
from collections import defaultdict
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psutil
import pytest

from benchmarks.rig import SCENOPT, until
from scenopt import Client
from scenopt.settings import GATEWAY_CERTIFICATE, Settings
from tests.projects import PLAIN, gated, pid_of, started
from tests.slurm_cluster import INSTALLED, running_slurm

pytestmark = pytest.mark.skipif(not INSTALLED, reason="needs Debian's slurm-wlm")


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with running_slurm(tmp_path_factory.mktemp("slurm")) as running:
        yield running


@pytest.fixture
def start(slurm, tmp_path, monkeypatch):
    """Starts the command. What it prints is in `said`, and its jobs' folder has an awkward name."""
    for name, value in slurm.env.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("SCENOPT_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    commands = []

    def start(*options):
        quick = ["--cores", "1", "--interval", "0.3", "--jobs-dir", tmp_path / "my job's $HOME"]
        with (tmp_path / "said").open("w") as said:
            command = [*SCENOPT, "slurm", "--host", "127.0.0.1", *quick, *options]
            commands.append(subprocess.Popen(command, stdout=said, stderr=said))
        return commands[-1]

    yield start
    for command in commands:
        command.kill()
        command.wait()
    print((tmp_path / "said").read_text())


def test_a_project_finishes_on_jobs_of_which_one_is_cancelled_and_one_runs_out_of_time(
    client, slurm, start, tmp_path
):
    said, data, gate = tmp_path / "said", tmp_path / "data", tmp_path / "gate"
    # The gate closes itself half-way.
    body = f"""
if 10 <= len(open({str(tmp_path / "started")!r}).readlines()) and not os.path.exists("{gate}.2"):
    pathlib.Path("{gate}.2").touch(), os.remove("{gate}")
time.sleep(0.05)
return {{"cost": run.params["x"] ** 2 + run.rng.normal()}}
"""
    project, settings = gated(tmp_path, body), PLAIN | {"search.budget": 24, "search.width": 24}
    command = start("--max-jobs", "2", "--idle", "60", "--has", "gpu")
    until(lambda: "Ctrl-C" in said.read_text() or command.poll() is not None)
    assert slurm.jobs() == []

    with Client() as ours:
        assert ours.url.startswith("https://")
        number = ours.submit(project, settings | {"simulation.needs": ["gpu"]}).id
        until(lambda: len(started(tmp_path)) == 2)
        first, second = slurm.jobs("running")
        check_that_strangers_learn_nothing(slurm, first, data, ours.url)

        gate.touch()
        until(lambda: not gate.exists() and ours.cluster().busy == 2)
        assert 0 < ours.status(number).runs < 24
        slurm("scancel", first)
        slurm("scancel", "--batch", "--signal=USR1", second)
        until(lambda: said.read_text().count("is working") == 3)
        assert len(slurm.jobs()) == 2 and second in slurm.jobs(), "it finishes the run it holds"
        gate.touch()
        result = ours.wait(number)
        assert ours.status(number).failed_runs == 0
    tries = defaultdict(list)
    for line in started(tmp_path):
        tries[line.partition(" ")[2]].append(pid_of(line))
    assert len(tries) == result.runs
    cut_short = {pids[0] for pids in tries.values() if len(pids) > 1}
    assert len(cut_short) == 1, "only what the cancelled job held was made again"
    assert result.scenarios == client.wait(client.submit(project, settings).id).scenarios
    until(lambda: f"Job {second} has ended: completed" in said.read_text())

    other = slurm("sbatch", "--parsable", "--hold", "--wrap", "true").strip()
    command.send_signal(signal.SIGINT)
    assert command.wait(30) == 0
    until(lambda: slurm.jobs() == [other])
    slurm("scancel", other)
    assert {file.suffix for file in tmp_path.glob("my job*/*/*")} == {".log", ".pem"}


def check_that_strangers_learn_nothing(slurm, job, data, url):
    secrets = [(data / name).read_text().strip() for name in ("token", "worker-token")]
    public = [slurm("scontrol", "show", "job", job)]
    public += [f.read_text() for f in slurm.folder.glob(f"state/hash.*/job.{job}/*")]
    assert len(public) == 3, "Slurm keeps the script and the environment"
    public += [str(process.info["cmdline"]) for process in psutil.process_iter(["cmdline"])]
    assert not any(secret in text for secret in secrets for text in public)
    for folder in (data, *data.parent.glob("my job*/*")):
        assert folder.stat().st_mode & 0o777 == 0o700

    trusting = ssl.create_default_context(cafile=data / GATEWAY_CERTIFICATE)
    assert httpx.get(f"{url}/v1/projects", verify=trusting, trust_env=False).status_code == 401
    line = socket.create_connection(("127.0.0.1", urlsplit(url).port))
    with trusting.wrap_socket(line, server_hostname="127.0.0.1") as without_the_key:
        without_the_key.sendall(b"PING\r\n")
        assert without_the_key.recv(12) == b"HTTP/1.1 400", "that is the master, and not Redis"


def test_jobs_for_a_master_elsewhere_end_even_if_the_command_is_killed(
    cluster, slurm, start, tmp_path, monkeypatch
):
    theirs = Settings(data_dir=cluster.data_dir)
    monkeypatch.setenv("SCENOPT_URL", cluster.url)
    monkeypatch.setenv("SCENOPT_TOKEN", cluster.token)
    monkeypatch.setenv("SCENOPT_WORKER_TOKEN", theirs.secret("worker_token"))
    monkeypatch.setenv("SCENOPT_REDIS_URL", f"unix://{theirs.redis_socket()}")
    command = start("--remote", "--min-jobs", "1", "--", "--comment=mine")
    until(lambda: any(w.id.startswith("slurm-") for w in cluster.client.cluster().workers))
    (job,) = slurm.jobs()
    assert "Comment=mine" in slurm("scontrol", "show", "job", job)
    stored = next(slurm.folder.glob(f"state/hash.*/job.{job}/environment")).read_text()
    assert os.environ["SCENOPT_WORKER_TOKEN"] not in stored and cluster.token not in stored
    command.kill()
    until(lambda: not slurm.jobs() and not list(tmp_path.glob("my job*/*/worker.env")))
    until(lambda: not any(w.id.startswith("slurm-") for w in cluster.client.cluster().workers))


def test_a_job_that_slurm_would_refuse_is_an_error_before_anything_starts(start, tmp_path):
    assert start("--partition", "gpu").wait(30) == 1
    assert "invalid partition" in (tmp_path / "said").read_text().lower()
    assert not Path(os.environ["SCENOPT_DATA_DIR"]).exists()
