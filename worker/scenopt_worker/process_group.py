"""A child process that takes everything it started along when it goes, or when the worker does."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import IO

import psutil

_WATCHDOG = 'read -r _; kill -s KILL -- "-$0"'
"""Its stdin ends when the worker does, however that happens. It needs nobody's GIL to act."""


@cache
def _lifeline() -> int:
    """The reading end of a pipe that all watchdogs share. The other stays open until we end."""
    return os.pipe()[0]


def inherited_environment() -> dict[str, str]:
    """The worker's environment without Scenopt's settings, or copies of its secrets."""
    secrets = [
        value
        for name, value in os.environ.items()
        if name.upper().startswith("SCENOPT_")
        and name.upper().endswith(("TOKEN", "PASSWORD", "REDIS_URL"))
        and len(value) >= 8
    ]
    return {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("SCENOPT_")
        and name not in ("REDIS_URL", "REDIS_PASSWORD", "RQ_REDIS_URL")
        and not any(secret in value for secret in secrets)
    }


class ProcessGroup:
    """A command in a session of its own, where the terminal's Ctrl-C does not reach."""

    def __init__(
        self,
        command: Sequence[str],
        *,
        cwd: Path,
        env: Mapping[str, str],
        stdout: IO[bytes],
        stderr: IO[bytes],
        stdin: IO[bytes] | int = subprocess.DEVNULL,
        pass_fds: Sequence[int] = (),
    ) -> None:
        self.leader = subprocess.Popen(
            command,
            cwd=cwd,
            env=env,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            pass_fds=pass_fds,
            start_new_session=True,
        )
        try:
            self._watchdog = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHDOG, str(self.leader.pid)],
                cwd="/",
                env={},
                stdin=_lifeline(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except OSError:
            self.leader.kill()
            self.leader.wait()
            raise

    def members(self) -> list[psutil.Process]:
        """The leader and its descendants. This reads the whole process table."""
        if self.leader.returncode is None:
            with contextlib.suppress(psutil.Error):
                leader = psutil.Process(self.leader.pid)
                return [leader, *leader.children(recursive=True)]
        return []

    def is_frozen(self) -> bool:
        """Whether the leader has been stopped, as by SIGSTOP."""
        try:
            return psutil.Process(self.leader.pid).status() == psutil.STATUS_STOPPED
        except psutil.Error:
            return False

    def was_swept(self) -> bool:
        """Whether every process has been sent SIGTERM, as Slurm and systemd do to end a job.

        The watchdog dies of it at once, and nothing that the command does reaches its session.
        """
        return self._watchdog.poll() == -signal.SIGTERM

    def kill(self) -> int:
        """End every process, and return the leader's exit status."""
        members = self.members()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.leader.pid, signal.SIGKILL)
        for member in members:  # Some may have moved to a group of their own.
            with contextlib.suppress(psutil.Error):
                member.kill()
        self._watchdog.kill()
        self._watchdog.wait()
        return self.leader.wait()
