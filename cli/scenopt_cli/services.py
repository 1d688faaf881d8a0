"""Child processes that cannot outlive the command that started them."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

_WATCHDOG = "trap '' HUP INT TERM; read _; kill -TERM 0; sleep 2; kill -KILL 0"
"""Its input closes when we die, even by SIGKILL, and then it ends its whole process group."""
_MOST_RESTARTS = 5


@dataclass
class _Service:
    name: str
    options: dict[str, Any]
    process: subprocess.Popen[bytes]
    restarts: int = 0


class Services:
    """One process group, clear of the terminal's Ctrl-C. A service that is killed starts again."""

    def __init__(self, log: IO[bytes] | None, on_end: Callable[[], None] = lambda: None) -> None:
        self.ended: str | None = None
        """The name of a service that has ended and will not start again."""
        self._log = log
        self._on_end = on_end
        self._services: list[_Service] = []
        self._stopping = threading.Event()
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        self._supervisor.start()

    def start(
        self,
        name: str,
        command: Sequence[str],
        env: Mapping[str, str] | None = None,
        pass_fds: Sequence[int] = (),
        *,
        quiet: bool = False,
    ) -> None:
        """Start a service. Its output goes to the log, or without one to our stderr."""
        options: dict[str, Any] = {
            "args": command,
            "env": env,
            "pass_fds": pass_fds,
            "stdin": subprocess.DEVNULL,
            "stdout": self._log or (subprocess.DEVNULL if quiet else 2),
            "stderr": self._log,
            "process_group": self._watchdog.pid,
        }
        self._services.append(_Service(name, options, subprocess.Popen(**options)))

    def stop(self) -> None:
        """Stop the services in the reverse of the order in which their names first appeared."""
        self._stopping.set()
        try:
            self._supervisor.join()
            for name in reversed(dict.fromkeys(service.name for service in self._services)):
                processes = [s.process for s in self._services if s.name == name]
                for process in processes:
                    process.terminate()
                for process in processes:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(4)
        finally:
            os.killpg(self._watchdog.pid, signal.SIGKILL)
            for service in self._services:
                service.process.wait()
            self._watchdog.communicate()

    def _supervise(self) -> None:
        while not self._stopping.wait(0.2):
            gone = [s for s in self._services[:] if s.process.poll() is not None]
            if lost := [service.name for service in gone if not _restartable(service)]:
                self.ended = lost[0]
                # The others go too, so that nobody is left waiting for work that cannot be done.
                self._on_end()
                os.killpg(self._watchdog.pid, signal.SIGTERM)
                return
            for service in gone:
                service.restarts += 1
                service.process = subprocess.Popen(**service.options)


def _restartable(service: _Service) -> bool:
    """Killed, or told to stop by someone else. An exit with an error would only repeat."""
    return service.process.returncode <= 0 and service.restarts < _MOST_RESTARTS
