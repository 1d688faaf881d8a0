"""Python environments for simulations that have requirements: built once with uv, then shared.

Each is a folder `environments/<key>` of the worker's cache. Whoever uses one holds a shared lock
on that folder, so `evict` never takes it from under a running simulation.
"""

from __future__ import annotations

import contextlib
import errno
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from uv import find_uv_bin

from scenopt_worker.locks import Lock, guarded_in
from scenopt_worker.process_group import ProcessGroup, inherited_environment
from scenopt_worker.runner.logs import tail
from scenopt_worker.runner.protocol import SetupError

_POLL_SECONDS = 0.05
_FROM_AN_INDEX = re.compile(r"(?!.*\.(whl|zip|gz)\b)\w[^/\\@]*")
_SCENOPT = re.compile(r"scenopt(?![\w.-])", re.IGNORECASE)


class StoppedError(Exception):
    """The work was called off."""


class Environment:
    """The environment for a list of requirements, kept from eviction until `release`."""

    def __init__(self, requirements: Sequence[str], bundle_folder: Path, cache: Path) -> None:
        # The worker lends its own scenopt, which a package of that name must not replace.
        self._requirements = [line for line in requirements if not _SCENOPT.match(line)]
        self._bundle_folder = bundle_folder
        identity = [sys.version, sys.base_prefix, *sorted(self._requirements)]
        if not all(map(_FROM_AN_INDEX.fullmatch, self._requirements)):
            identity.append(str(bundle_folder))  # Another bundle's ./x.whl is another package.
        key = hashlib.sha256("\n".join(identity).encode()).hexdigest()[:24]
        self._folder = cache / "environments" / key
        self._hold: Lock | None = None

    @property
    def prefix(self) -> Path:
        """The virtual environment."""
        return self._folder / "venv"

    def prepare(self, scratch: Path, stop: threading.Event) -> None:
        """Build it, unless that has been done. Whoever else needs it meanwhile waits."""
        while self._hold is None:
            self._hold = Lock.if_free(self._folder, shared=True)
            if self._hold is None and stop.wait(_POLL_SECONDS):
                raise StoppedError
        self._folder.mkdir(exist_ok=True)
        os.utime(self._folder)
        ready = self._folder / "ready"
        while not ready.exists():
            if building := Lock.if_free(self._folder / "build"):
                with building:
                    # NFS remembers for a while that a name was missing, but lists a folder anew.
                    if ready.name not in os.listdir(self._folder):
                        self._build(scratch, stop)
                        ready.touch()
            elif stop.wait(_POLL_SECONDS):
                raise StoppedError

    def release(self) -> None:
        """Allow its eviction."""
        if self._hold is not None:
            with self._hold, contextlib.suppress(OSError):
                os.utime(self._folder)
            self._hold = None

    def _build(self, scratch: Path, stop: threading.Event) -> None:
        shutil.rmtree(self.prefix, ignore_errors=True)
        prefix = str(self.prefix)
        self._uv(["venv", "--no-project", "--python", sys.executable, prefix], scratch, stop)
        install = ["pip", "install", "--python", prefix, "--requirements", "-"]
        self._uv(install, scratch, stop)

    def _uv(self, arguments: list[str], scratch: Path, stop: threading.Event) -> None:
        with (
            tempfile.TemporaryDirectory(dir=scratch) as temporary,
            tempfile.TemporaryFile(dir=scratch) as listed,
            tempfile.TemporaryFile(dir=scratch) as log,
        ):
            listed.write("\n".join(self._requirements).encode())
            listed.seek(0)
            # Without a cache of uv's own, evicting an environment frees all that it took.
            group = ProcessGroup(
                [find_uv_bin(), *arguments, "--no-cache", "--color", "never", "--no-progress"],
                cwd=self._bundle_folder,
                env=inherited_environment() | {"TMPDIR": temporary},
                stdin=listed,
                stdout=log,
                stderr=log,
            )
            try:
                while group.leader.returncode is None:
                    if stop.is_set():
                        raise StoppedError
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        group.leader.wait(_POLL_SECONDS)
            finally:
                status = group.kill()
            output = tail(log.fileno()).strip()
        if status and os.strerror(errno.ENOSPC) in output:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(self._folder))
        if status:
            raise SetupError(f"the simulation's requirements could not be installed:\n{output}")


def evict(cache: Path, keep: int) -> None:
    """Delete all but the `keep` most recently used environments, sparing any that is in use."""
    last_used = {}
    for folder in guarded_in(cache / "environments"):
        with contextlib.suppress(FileNotFoundError):
            last_used[folder] = folder.stat().st_mtime
    for folder in sorted(last_used, key=last_used.__getitem__, reverse=True)[keep:]:
        if hold := Lock.if_free(folder):
            try:
                (folder / "ready").unlink(missing_ok=True)
                shutil.rmtree(folder, ignore_errors=True)
            finally:
                hold.discard()
