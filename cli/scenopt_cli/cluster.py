"""A cluster on this machine: the same Redis, master and worker processes as on many."""

from __future__ import annotations

import os
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self
from urllib.parse import quote

from scenopt.errors import ScenoptError, ServiceError
from scenopt.settings import Settings
from scenopt_cli.embedded import reserve, server_command
from scenopt_cli.listening import listen, url_of
from scenopt_cli.platforms import START_A_CLUSTER, require_services
from scenopt_cli.services import Services

if TYPE_CHECKING:
    from scenopt import Client
    from scenopt.results import ProjectStatus

_MOST_WORKER_PROCESSES = 8
_JOINING_SECONDS = 10
_SCENOPT = (sys.executable, "-P", "-m", "scenopt_cli")
_ELSEWHERE = {
    f"SCENOPT_{name}" for name in ("REDIS_PASSWORD", "REDIS_PASSWORD_FILE", "TLS_CERT", "TLS_KEY")
}
"""Settings for some other cluster, which a local one must not pick up."""


def default_workers() -> int:
    """One for each core that this process may use."""
    from scenopt_worker.machine import cores

    return cores()


def require_local_cluster() -> None:
    """Raise on a system that cannot run one."""
    require_services("a local cluster", f"{START_A_CLUSTER}, and use `scenopt.Client`")


class LocalCluster:
    """A context manager. Without `data_dir`, nothing is kept once it has stopped.

    `workers` simulations run at a time. With `show_logs`, the services log to stderr, and otherwise
    to `cluster.log` in the data folder. `new_tokens` replaces those that were generated there.
    """

    def __init__(
        self,
        workers: int | None = None,
        data_dir: str | os.PathLike[str] | None = None,
        *,
        port: int = 0,
        show_logs: bool = False,
        new_tokens: bool = False,
    ) -> None:
        require_local_cluster()
        self.workers = default_workers() if workers is None else workers
        self._data_dir = data_dir
        self._port = port
        self._show_logs = show_logs
        self._new_tokens = new_tokens
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            self._start(resources)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if isinstance(error, ScenoptError):
                self.check()
        finally:
            self._resources.close()

    @cached_property
    def client(self) -> Client:
        """A client of this cluster's master."""
        from scenopt import Client

        return self._resources.enter_context(Client(self.url, self.token, patience=2))

    @property
    def link(self) -> str:
        """The dashboard's address, signed in. Browsers never send what follows the `#`."""
        return f"{self.url}/#token={quote(self.token, safe='')}"

    def check(self) -> None:
        """Raise if a service has ended for good."""
        if name := self._services.ended:
            log = "" if self._show_logs else self._log.read_text(errors="replace")[-2000:]
            # A service's own last word says more than the lines around it.
            log = next((line[7:] for line in log.splitlines() if line.startswith("Error: ")), log)
            raise ServiceError(f"the local {name} has stopped\n{log}".strip())

    def suit(self, project: ProjectStatus) -> None:
        """Take this machine to have what a project `needs`, and join slots for its `cores`.

        If none of the workers fits, one more is started that has as many slots as all together.
        """
        if not any(notice.code == "no_worker" for notice in project.notices):
            return
        simulation = self.client.spec(project.id)["simulation"]
        cores, needs = simulation.get("cores", 1), set(simulation.get("needs", ()))
        if not any(slots >= cores and has >= needs for slots, has in self._started):
            self._start_worker(max(self.workers, cores), needs)
        # Or its progress would begin by saying that no worker can take it.
        deadline = time.monotonic() + _JOINING_SECONDS
        while self.client.status(project.id).error and time.monotonic() < deadline:
            time.sleep(0.05)

    def _start(self, resources: ExitStack) -> None:
        folder = self._data_dir or resources.enter_context(
            tempfile.TemporaryDirectory(prefix="scenopt-")
        )
        self.data_dir = Path(folder).expanduser().resolve()
        resources.enter_context(reserve(self.data_dir))
        settings = Settings.load(data_dir=self.data_dir)
        for name in ("token", "worker-token") if self._new_tokens else ():
            (self.data_dir / name).unlink(missing_ok=True)
        self.token = settings.ensure_secret("token")
        settings.ensure_secret("worker_token")
        listener = resources.enter_context(listen("127.0.0.1", self._port))
        self.url = url_of(listener)

        env = {k: v for k, v in os.environ.items() if k not in _ELSEWHERE}
        env |= {"SCENOPT_DATA_DIR": str(self.data_dir), "SCENOPT_URL": self.url}
        env["SCENOPT_REDIS_URL"] = f"unix://{quote(str(settings.redis_socket()))}"
        self._log = self.data_dir / "cluster.log"
        log = None if self._show_logs else resources.enter_context(self._log.open("wb"))
        # Callers wait on the listener while the master starts or restarts. If it never will,
        # they must be refused.
        self._services = services = Services(log, on_end=listener.close)
        resources.callback(services.stop)
        services.start("Redis", server_command(settings.redis_socket()), quiet=True)
        descriptor = listener.fileno()
        services.start("master", [*_SCENOPT, "master", "--fd", str(descriptor)], env, [descriptor])
        self._env = {"SCENOPT_GRACE_SECONDS": "0"} | env
        self._started: list[tuple[int, set[str]]] = []
        processes = min(self.workers, _MOST_WORKER_PROCESSES)
        has = {name.strip() for name in env.get("SCENOPT_HAS", "").split(",")} - {""}
        for index in range(processes):
            self._start_worker(len(range(index, self.workers, processes)), has)

    def _start_worker(self, slots: int, has: set[str]) -> None:
        self._started.append((slots, has))
        # Everyone waits for the master, so it goes first when cores are short.
        command = ["nice", "-n", "3", *_SCENOPT, "worker", "--processes", str(slots)]
        self._services.start("worker", command, self._env | {"SCENOPT_HAS": ",".join(has)})
