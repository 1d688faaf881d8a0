"""What a job asks of Slurm and what it runs. Its secrets lie in a folder of the user's own."""

from __future__ import annotations

import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from scenopt.errors import ServiceError

PATIENCE_SECONDS = 120
"""A job whose master has been away so long ends, and stops using up the user's allocation."""

_LONGEST_NOTICE = 65_535
_SIGNAL_JITTER = 60
"""Slurm may send the signal of `--signal` so much earlier than asked."""
_PASSED_ON = ("CACHE_DIR", "CACHE_MB", "CACHE_ENVIRONMENTS", "SCRATCH_DIR", "LOG_LEVEL")
_RESERVED = {
    "(-c|--cpus-per-task|-n|--ntasks|-N|--nodes)": "a job is one worker on one node: use --cores",
    "(-t|--time|--signal)": "use --time and --drain",
    "(-a|--array)": "use --min-jobs and --max-jobs",
    "(-M|--clusters?)": "set SLURM_CLUSTERS, so that the jobs can also be found there",
    "(-o|--output|-D|--chdir)": "use --jobs-dir",
    "(-J|--job-name|-W|--wait|--wrap|--test-only)": "Scenopt could not follow such jobs",
}


def worker_name(job: str) -> str:
    """What a job's worker calls itself, before its random suffix."""
    return f"slurm-{job}"


@dataclass(frozen=True)
class JobPlan:
    """What every job is like. Times are in seconds."""

    folder: Path
    cores: int
    time: int
    drain: int | None = None
    setup: Sequence[str] = ()
    has: str = ""
    sbatch: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.time < self.notice + _SIGNAL_JITTER + 30:
            raise ServiceError(
                f"--time leaves no time to work: a job takes no new run in its last {self.notice} "
                f"s (--drain), and Slurm may give that signal {_SIGNAL_JITTER} s early"
            )
        for word in self.sbatch:
            for options, instead in _RESERVED.items():
                if (found := re.match(options, word)) and (
                    len(found[0]) == 2 or word.partition("=")[0] == found[0]
                ):
                    raise ServiceError(f"{found[0]} cannot be passed to sbatch; {instead}")

    @property
    def notice(self) -> int:
        """How long before its time limit a job takes no more work."""
        return min(self.time // 10 if self.drain is None else self.drain, _LONGEST_NOTICE) or 1

    @property
    def settings_file(self) -> Path:
        """The workers' variables, secrets among them."""
        return self.folder / "worker.env"

    def log(self, job: str) -> Path:
        """What a job has printed."""
        return self.folder / f"{job}.log"

    def options(self) -> list[str]:
        """For `sbatch`."""
        return [
            *self.sbatch,
            *("--nodes=1", "--ntasks=1", f"--cpus-per-task={self.cores}", "--no-requeue"),
            f"--time={self.time // 60}:{self.time % 60:02}",
            f"--signal=B:USR1@{self.notice}",
            f"--chdir={self.folder}",
            f"--output={self.folder}/%j.log",
        ]

    def script(self) -> str:
        """The batch script. A site's `module` command needs bash, and often a login shell."""
        worker = [sys.executable, "-P", "-m", "scenopt_cli", "worker", f"--processes={self.cores}"]
        lines = [
            "#!/bin/bash -l" if self.setup else "#!/bin/sh",
            "set -e",
            *self.setup,
            f". {shlex.quote(str(self.settings_file))}",
            f'export SCENOPT_WORKER_NAME="{worker_name("$SLURM_JOB_ID")}"',
            'for disk in "${SLURM_TMPDIR:-}" "${TMPDIR:-}" /tmp; do [ -d "$disk" ] && break; done',
            'export SCENOPT_SCRATCH_DIR="${SCENOPT_SCRATCH_DIR:-$disk}"',
            f"exec {shlex.join(worker)}",
        ]
        return "\n".join(lines) + "\n"

    def write_settings(self, cluster: Mapping[str, str]) -> None:
        """Leave the variables by which workers find this cluster, with the user's own for them."""
        given = {name: value for name in _PASSED_ON if (value := os.getenv(f"SCENOPT_{name}"))}
        given |= {name: os.path.abspath(v) for name, v in given.items() if name.endswith("_DIR")}
        # Slurm ends a job by signalling every process, after which no run can be finished.
        fixed = {"GRACE_SECONDS": "0", "PATIENCE_SECONDS": str(PATIENCE_SECONDS)}
        variables = {**given, **fixed, "DATA_DIR": str(self.folder), "HAS": self.has, **cluster}
        self.settings_file.touch(mode=0o600)
        lines = (f"export SCENOPT_{name}={shlex.quote(v)}\n" for name, v in variables.items())
        self.settings_file.write_bytes(os.fsencode("".join(lines)))
