"""No Docker engine is used: the files are checked, and their commands run as plain processes."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from benchmarks.rig import Rig, until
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


def test_the_image_compiles_the_standard_library_of_its_own_python(tmp_path):
    final = (ROOT / "deploy" / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    *command, library = shlex.split(re.search(r"python (-m compileall .*)", final)[1])
    assert library == "/usr/local/lib/python" + re.match(r"python:([\d.]+)-slim", final)[1]
    assert final.index("compileall") < final.index("\nUSER ")
    for name, text in {"json/__init__.py": "", "unittest/x.py": "", "test/bad.py": "("}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    subprocess.run([sys.executable, *command, "."], cwd=tmp_path, check=True)
    assert {path.parts[-3] for path in tmp_path.rglob("*.pyc")} == {"json", "unittest"}


class Compose:
    """What Compose and Docker would do: variables, volumes, host names, ports and a proxy."""

    def __init__(self, rig, proxy):
        self.rig, self.proxy, self.containers = rig, proxy, {}
        for volume in ("data", "secrets", "cache"):
            (rig.folder / volume).mkdir()

    def here(self, text, shell=None):
        text = re.sub(r"\$\{(\w+):-([^}]*)\}", lambda v: (shell or {}).get(v[1]) or v[2], text)
        # A name for this machine that Scenopt does not know as one, as `master` is not.
        text = text.replace("//master:", "//127.1:").replace("//redis:", "//127.0.0.1:")
        text = text.replace("$$", "$").replace("0.0.0.0", "127.0.0.1")
        ports = {"8000": str(self.rig.port), "6379": str(self.rig.redis_port)}
        text = re.sub(r"\b(8000|6379)\b", lambda port: ports[port[0]], text)
        text = text.replace("\nsave", "\nbind 127.0.0.1\nsave")
        return re.sub(r"(?<!\w)/(data|secrets|cache)\b", rf"{self.rig.folder}/\1", text)

    def inside(self, name, command, shell=None):
        variables = SERVICES[name].get("environment", {}) | {
            "PATH": f"{BIN}:{os.environ['PATH']}",
            **dict.fromkeys(["HTTP_PROXY", "http_proxy"], self.proxy),
            **dict.fromkeys(["NO_PROXY", "no_proxy"], ""),
        }
        words = [*(f"{k}={v}" for k, v in variables.items()), *command]
        return ["env", *(self.here(word, shell) for word in words)]

    def healthy(self, name):
        kind, *test = SERVICES[name]["healthcheck"]["test"]
        command = ["sh", "-c", *test] if kind == "CMD-SHELL" else test
        return subprocess.run(self.inside(name, command), capture_output=True).returncode == 0

    def up(self, options, shell):
        # A quarter as many workers, to spare the processor.
        workers = int(options[options.index("--scale") + 1].removeprefix("worker=")) // 4
        for name, number in [*(("worker", n) for n in range(workers)), ("redis", 0), ("master", 0)]:
            command = self.inside(name, SERVICES[name]["command"], shell)
            if (name, number) not in self.containers:
                self.containers[name, number] = self.rig.start(command)
            assert self.containers[name, number].args == command, f"{name} would be recreated"
        if "--wait" in options:
            until(lambda: (self.rig.folder / "cache" / "alive").exists())
            until(lambda: all(map(self.healthy, SERVICES)))

    def cp(self, paths, shell):
        shutil.copy(self.here(paths[0].removeprefix("master:")), paths[1])


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server and redis-cli")
def test_the_documented_lines_make_a_working_cluster_behind_a_proxy(tmp_path):
    manual = (ROOT / "docs" / "deploy.md").read_text()
    lines = re.search(r"## Docker Compose\n\n```sh\n(.*?)```", manual, re.DOTALL)[1].splitlines()
    write(tmp_path / "traffic")
    shell = os.environ | {"HOME": str(tmp_path), "PATH": f"{BIN}:{os.environ['PATH']}"}

    def sh(line):
        done = subprocess.run(["bash", "-c", line], env=shell, cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode()

    with Rig(tmp_path) as rig, socket.create_server(("127.0.0.1", 0)) as proxy:
        rig.settings = {}
        compose = Compose(rig, f"http://127.0.0.1:{proxy.getsockname()[1]}")
        assert not any(map(compose.healthy, SERVICES))
        for line in (line.replace("8000", str(rig.port)) for line in lines):
            if line.startswith("docker compose "):
                verb, *words = sh(f"printf '%s\\n' {line}").splitlines()[2:]
                getattr(compose, verb)(words, shell)
            elif line.startswith("export "):
                shell = dict(pair.split("=", 1) for pair in sh(f"{line}; env -0").split("\0")[:-1])
            else:
                assert "finished" in sh(line)
        until(lambda: rig.log.count("joined") == 2)

        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()
        stranger = subprocess.run(
            ["redis-cli", "-p", str(rig.redis_port), "ping"], capture_output=True, text=True
        )
        assert "NOAUTH" in stranger.stdout + stranger.stderr
        assert {file.stat().st_mode & 0o777 for file in (tmp_path / "secrets").iterdir()} == {0o600}
