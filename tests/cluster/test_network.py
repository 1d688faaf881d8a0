"""Workers that really are elsewhere, and connections that really are encrypted."""

import os
import shutil
import subprocess
import sys

import pytest
import trustme

from benchmarks.rig import PASSWORD, SCENOPT, TOKEN, until
from scenopt import Client, Result, UnreachableError
from tests.projects import PLAIN, gated, started, write

MASTER_ADDRESS = "10.77.0.1"


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@pytest.fixture
def hosts():
    """Two network namespaces joined by one cable, and to nothing else."""
    if sys.platform != "linux" or os.geteuid() != 0 or not shutil.which("ip"):
        pytest.skip("network namespaces need Linux, root and iproute2")
    names = [f"scenopt-{side}-{os.getpid()}" for side in ("master", "worker")]
    try:
        ip("netns", "add", names[0])
    except subprocess.CalledProcessError:
        pytest.skip("this machine does not allow network namespaces")
    try:
        ip("netns", "add", names[1])
        ip(
            "-n",
            names[0],
            "link",
            "add",
            "cable",
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            names[1],
        )
        for number, name in enumerate(names, 1):
            ip("-n", name, "address", "add", f"10.77.0.{number}/24", "dev", "cable")
            ip("-n", name, "link", "set", "cable", "up")
            ip("-n", name, "link", "set", "lo", "up")
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


def test_a_worker_on_another_host_completes_a_project_across_a_partition(
    hosts, rig, client, tmp_path
):
    near, far = (["ip", "netns", "exec", name] for name in hosts)
    rig.host = MASTER_ADDRESS
    rig.settings["url"] = f"http://{MASTER_ADDRESS}:{rig.port}"
    rig.settings["redis_url"] = f"redis://:{PASSWORD}@{MASTER_ADDRESS}:{rig.redis_port}"
    project = shutil.copytree(gated(tmp_path), rig.data_dir / "project")
    rig.start_redis(near)
    rig.start_master(near)
    # The worker gets mounts of its own, in which the master's folder and its cache are empty disks.
    cache = rig.folder / "cache"
    cache.mkdir()
    hide = 'mount -t tmpfs none "$1" && mount -t tmpfs none "$2" && shift 2 && exec "$@"'
    rig.start_worker(prefix=[*far, "sh", "-c", hide, "sh", str(rig.data_dir), str(cache)])
    out, cheap = tmp_path / "out", [f"--set={key}={value}" for key, value in PLAIN.items()]
    until(lambda: "joined" in rig.log)
    assert rig.start([*near, *SCENOPT, "submit", str(project), *cheap], token=TOKEN).wait(60) == 0
    until(lambda: started(tmp_path))
    before = len(rig.log)

    ip("-n", hosts[0], "link", "set", "cable", "down")
    (tmp_path / "gate").touch()
    until(lambda: all(sign in rig.log[before:] for sign in ("lost workload", "cannot reach")))
    ip("-n", hosts[0], "link", "set", "cable", "up")

    assert rig.start([*near, *SCENOPT, "watch", "--out", str(out)], token=TOKEN).wait(120) == 0
    result = Result.model_validate_json((out / "result.json").read_text())
    calm = client.wait(client.submit(project, PLAIN).id)
    assert (result.runs, result.scenarios) == (calm.runs, calm.scenarios)
    assert not any(cache.iterdir())


@pytest.mark.skipif(not shutil.which("redis-server"), reason="the embedded server has no TLS")
def test_master_and_redis_both_speak_tls(rig, tmp_path, monkeypatch):
    authority = trustme.CA()
    ca, key = str(tmp_path / "ca.pem"), str(tmp_path / "server.pem")
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(key)
    url = f"https://127.0.0.1:{rig.port}"
    rig.settings |= {"url": url, "ca_file": ca, "redis_password": PASSWORD}
    rig.settings["redis_url"] = f"rediss://127.0.0.1:{rig.redis_port}"
    rig.start(
        [
            *("redis-server", "--bind", "127.0.0.1", "--port", "0", "--save", ""),
            *("--tls-port", str(rig.redis_port), "--tls-cert-file", key, "--tls-key-file", key),
            *("--tls-auth-clients", "no", "--requirepass", PASSWORD),
        ]
    )
    rig.start_master(tls_cert=key, tls_key=key)
    rig.start_worker()

    with Client(url, TOKEN) as stranger, pytest.raises(UnreachableError, match="CERTIFICATE"):
        stranger.projects()
    monkeypatch.setenv("SCENOPT_CA_FILE", ca)
    with Client(url, TOKEN) as client:
        assert (
            client.wait(client.submit(write(tmp_path / "p"), PLAIN).id).scenarios[0].best.confirmed
        )
    assert PASSWORD not in rig.log

    impostor = rig.start_worker(worker_token=TOKEN)
    assert impostor.wait(60) == 1
    assert "needs the worker token" in rig.log
