"""One set of Slurm jobs, through `sbatch`, `squeue` and `scancel`."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from scenopt.errors import ServiceError
from scenopt_worker.process_group import inherited_environment

_ANSWER_SECONDS = 120
_ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"}
_ENDED |= {"OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "SPECIAL_EXIT", "TIMEOUT"}
_TIME = re.compile(r"(?:([0-9]{1,4})-)?([0-9]{1,8}(?::[0-9]{1,8}){0,2})")
_WATCHDOG = 'read -r _; scancel --user="$0" --name="$1"; shift; rm -f -- "$@"'
"""Its input closes when we die, even by SIGKILL."""


class SlurmError(ServiceError):
    """Slurm refused, or did not answer."""


class Job(NamedTuple):
    """A job as `squeue` shows it."""

    id: str
    state: str
    reason: str = ""
    """Why it waits."""

    @property
    def ended(self) -> bool:
        """Whether it is over. Slurm lists such a job for a few minutes more."""
        return self.state in _ENDED


def seconds_of(time: str) -> int:
    """A time as Slurm writes it: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S."""
    if not (match := _TIME.fullmatch(time)):
        raise ValueError(f"{time!r:.40} is not a time such as 90 (minutes), 4:00:00 or 2-0 (days)")
    days, parts = match[1], [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return int(days or 0) * 86_400 + sum(n * unit for n, unit in zip(parts, units, strict=False))


class Scheduler:
    """The jobs of this user that have this name. No other is ever listed or cancelled."""

    def __init__(self, name: str, options: Sequence[str], script: str) -> None:
        self.name = name
        self._submission = ["sbatch", *options, "--parsable", f"--job-name={name}"]
        self._script = script
        self._own = [f"--user={os.getuid()}", f"--name={name}"]
        # Slurm stores a job's environment, so it holds no secret. The user's own defaults for
        # `squeue` and `scancel` could hide jobs.
        self._environment = {
            variable: value
            for variable, value in inherited_environment().items()
            if not variable.startswith(("SQUEUE_", "SCANCEL_"))
        }

    def check(self) -> None:
        """Raise if Slurm would refuse the job."""
        if missing := [name for name in ("sbatch", "squeue", "scancel") if not shutil.which(name)]:
            raise SlurmError(f"{missing[0]} is not on the PATH; run this on a Slurm login node")
        self._call([*self._submission, "--test-only"], self._script)

    def submit(self) -> str:
        """Add a job, and return its id."""
        said = self._call(self._submission, self._script)
        # A site's wrapper may print more.
        if not (found := re.search(r"^([0-9]+)(;\S+)?$", said, re.MULTILINE)):
            raise SlurmError(f"sbatch gave no job id: {said.strip()[:500]}")
        return found[1]

    def jobs(self) -> list[Job]:
        """Those that wait, run, or have just ended."""
        columns = ["--noheader", "--all", "--states=all", "--format=%i|%T|%r"]
        lines = self._call(["squeue", *self._own, *columns]).splitlines()
        return [Job(*line.strip().split("|", 2)) for line in lines if line.count("|") >= 2]

    def cancel(self, *ids: str) -> None:
        """End these jobs now, or all."""
        self._call(["scancel", *self._own, *ids])

    def drain(self, *ids: str) -> None:
        """Have the workers of these jobs finish what they hold and leave."""
        self._call(["scancel", *self._own, "--batch", "--signal=USR1", *ids])

    @contextmanager
    def watched(self, secrets: Sequence[Path]) -> Iterator[None]:
        """However this process ends, the jobs are cancelled and these files deleted."""
        with subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, str(os.getuid()), self.name, *map(str, secrets)],
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ):
            yield

    def _call(self, command: list[str], stdin: str = "") -> str:
        try:
            # In a session of its own, so that Ctrl-C cannot leave it unknown whether a job exists.
            done = subprocess.run(
                command,
                input=os.fsencode(stdin),
                env=self._environment,
                capture_output=True,
                timeout=_ANSWER_SECONDS,
                start_new_session=True,
            )
        except subprocess.TimeoutExpired:
            raise SlurmError(f"{command[0]} did not answer in {_ANSWER_SECONDS} s") from None
        except OSError as error:
            raise SlurmError(f"{command[0]} cannot be started: {error.strerror}") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip()[-1000:]
            raise SlurmError(f"{command[0]} failed: {said}")
        return done.stdout.decode(errors="replace")
