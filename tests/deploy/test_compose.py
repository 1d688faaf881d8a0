"""No Docker engine is used: the files are checked, and their commands run as plain processes."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from benchmarks.rig import Rig, until
from scenopt import Client
from tests.projects import write

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


@pytest.mark.parametrize(
    "command",
    [
        "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml",
        "hadolint deploy/Dockerfile",
        "kubernetes-validate --strict deploy/*.yaml deploy/kubernetes/*.yaml",
    ],
)
def test_deployment_files_pass_their_validators(command):
    shell = ["sh", "-c", f'"$0"/{command}', BIN]
    checked = subprocess.run(shell, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert "WARN" not in checked.stdout


def test_services_are_watched_and_redis_and_the_users_token_stay_private():
    for service in SERVICES.values():
        assert service["restart"] == "unless-stopped"
        assert service["healthcheck"]["test"]
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["master"]
    assert "container_name" not in SERVICES["worker"], "it could not be scaled"
    assert SERVICES["worker"]["volumes"] == ["secrets:/secrets:ro"]
    assert "SCENOPT_TOKEN" not in SERVICES["worker"]["environment"]


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server and redis-cli")
def test_the_compose_commands_make_a_working_cluster(tmp_path):
    rig = Rig(tmp_path)
    rig.settings = {}
    for volume in ("data", "secrets", "cache"):
        (tmp_path / volume).mkdir()

    def here(text):
        """What Compose and Docker would do: variables, volumes, host names and ports."""
        text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", text).replace("$$", "$")
        text = re.sub(r"//(master|redis):", "//127.0.0.1:", text).replace("0.0.0.0", "127.0.0.1")
        ports = {"8000": str(rig.port), "6379": str(rig.redis_port)}
        text = re.sub(r"\b(8000|6379)\b", lambda port: ports[port[0]], text)
        text = text.replace("\nsave", "\nbind 127.0.0.1\nsave")
        return re.sub(r"(?<!\w)/(data|secrets|cache)\b", rf"{tmp_path}/\1", text)

    def inside(name, command):
        variables = [f"{k}={here(v)}" for k, v in SERVICES[name].get("environment", {}).items()]
        return ["env", f"PATH={BIN}:{os.environ['PATH']}", *variables, *map(here, command)]

    def healthy(name):
        kind, *test = SERVICES[name]["healthcheck"]["test"]
        command = ["sh", "-c", *test] if kind == "CMD-SHELL" else test
        return subprocess.run(inside(name, command), capture_output=True).returncode == 0

    with rig:
        assert not any(map(healthy, SERVICES))
        for name in ("worker", "worker", "redis", "master"):
            rig.start(inside(name, SERVICES[name]["command"]))
        token = tmp_path / "data" / "token"
        until(token.exists)
        with Client(rig.url, token.read_text()) as client:
            assert (
                client.wait(client.submit(write(tmp_path / "project")).id)
                .scenarios[0]
                .best.confirmed
            )
            until(lambda: len(client.cluster().workers) == 2)
        assert all(map(healthy, SERVICES))
        stranger = subprocess.run(
            ["redis-cli", "-p", str(rig.redis_port), "ping"], capture_output=True, text=True
        )
        assert "NOAUTH" in stranger.stdout + stranger.stderr
        assert {file.stat().st_mode & 0o777 for file in (tmp_path / "secrets").iterdir()} == {0o600}
