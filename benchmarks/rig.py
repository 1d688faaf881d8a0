"""A cluster whose services are started, killed and frozen one by one, on this machine."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self, TypeVar

import psutil
from redis import Redis, RedisError

from scenopt import Client
from scenopt_cli.embedded import server_binary

T = TypeVar("T")
Process = subprocess.Popen[bytes]

SCENOPT = (sys.executable, "-P", "-m", "scenopt_cli")
TOKEN, WORKER_TOKEN, PASSWORD = "rig-user", "rig-worker", "rig-redis"


def free_port() -> int:
    """A port that nothing listens on."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def until(condition: Callable[[], T | None], seconds: float = 60) -> T:
    """Wait for a condition to give something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{condition} was still false after {seconds} s")
        time.sleep(0.02)
    return value


def is_alive(pid: int) -> bool:
    """Whether a process exists and has not exited."""
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Rig:
    """A context manager. `settings` are SCENOPT_* variables, in lower case without the prefix."""

    def __init__(self, folder: Path, **settings: object) -> None:
        self.folder = folder
        self.host = host = "127.0.0.1"
        self.port, self.redis_port = free_port(), free_port()
        self.url = f"http://{host}:{self.port}"
        self.settings: dict[str, object] = {
            "url": self.url,
            "worker_token": WORKER_TOKEN,
            "redis_url": f"redis://:{PASSWORD}@{host}:{self.redis_port}",
            "cache_dir": folder / "cache",
            **settings,
        }
        self.data_dir = folder / "data"
        self.client = Client(self.url, TOKEN, patience=90)
        self.redis = Redis(host, self.redis_port, password=PASSWORD)
        self._processes: list[Process] = []

    def __enter__(self) -> Self:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        self.client.close()
        self.redis.close()
        for process in self._processes:
            self.kill(process)

    @property
    def log(self) -> str:
        """What every service has printed."""
        return (self.folder / "rig.log").read_text(errors="replace")

    def start_redis(self, prefix: Sequence[str] = (), options: Sequence[str] = ()) -> Process:
        """An empty Redis, with a password."""
        command = [
            *(*prefix, str(server_binary()), "--bind", self.host, "--port", str(self.redis_port)),
            *("--requirepass", PASSWORD, "--masterauth", PASSWORD),
            *("--dir", tempfile.mkdtemp(dir=self.folder), "--save", "", "--loglevel", "warning"),
            *("--repl-diskless-sync-delay", "0"),
        ]
        return self.start([*command, *options])

    def start_standby(self) -> Process:
        """A replica of the rig's Redis, for `promote`."""
        self._standby_port = port = free_port()
        primary = ("--replicaof", self.host, str(self.redis_port))
        standby = self.start_redis(options=["--port", str(port), *primary])
        self._command(port, "PING")
        return standby

    def demote(self) -> None:
        """The first half of a failover: the primary becomes a replica, and answers READONLY."""
        self._command(self.redis_port, "REPLICAOF", self.host, self._standby_port)

    def promote(self) -> None:
        """The second: its address leads to the standby, while old connections stay as they are."""
        port, self._standby_port = self._standby_port, free_port()
        self._command(port, "REPLICAOF", "NO", "ONE")
        self._command(self.redis_port, "CONFIG", "SET", "port", self._standby_port)
        self._command(port, "CONFIG", "SET", "port", self.redis_port)
        self._command(self._standby_port, "REPLICAOF", self.host, self.redis_port)
        self.redis.connection_pool.disconnect()

    def _command(self, port: int, *words: object) -> None:
        def send() -> bool:
            with contextlib.suppress(RedisError), Redis(self.host, port, password=PASSWORD) as to:
                to.execute_command(*words)
                return True
            return False

        until(send)

    def start_master(self, prefix: Sequence[str] = (), **settings: object) -> Process:
        """A master on the rig's data folder. `prefix` is a command to run it under."""
        command = [*prefix, *SCENOPT, "master", "--host", self.host, "--port", str(self.port)]
        return self.start(command, **{"token": TOKEN, "data_dir": self.data_dir, **settings})

    def start_worker(
        self, slots: int = 1, prefix: Sequence[str] = (), **settings: object
    ) -> Process:
        """A worker that knows nothing of the master's data folder."""
        command = [*prefix, *SCENOPT, "worker", "--processes", str(slots)]
        return self.start(command, **{"data_dir": self.folder / "nowhere", **settings})

    def start(self, command: Sequence[str], **settings: object) -> Process:
        """Any process, with the rig's settings. It is killed when the rig ends."""
        given = {f"SCENOPT_{k.upper()}": str(v) for k, v in (self.settings | settings).items()}
        with (self.folder / "rig.log").open("ab") as log:
            process = subprocess.Popen(
                command,
                env=os.environ | given,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._processes.append(process)
        return process

    @staticmethod
    def kill(process: Process) -> None:
        """SIGKILL one process. What it started is left to notice."""
        Rig.signal_tree(process, signal.SIGCONT)
        process.kill()
        process.wait()

    @staticmethod
    def signal_tree(process: Process, number: signal.Signals) -> None:
        """Signal a process and all below it, as suspending its machine would."""
        if process.poll() is None:
            parent = psutil.Process(process.pid)
            for member in [parent, *parent.children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.send_signal(number)
