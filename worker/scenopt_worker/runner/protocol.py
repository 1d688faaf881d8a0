"""How the worker and a simulation's process talk.

The worker puts a JSON request in a file and sends one byte. The first request holds the settings,
and the later ones hold runs. The process appends each run's outcome to a second file, as a JSON
line, and sends one byte when it has finished. So the worker never wakes for a single run, and still
knows how far a process got that then crashed.

An outcome is an object of results, or the list `[error, stdout, stderr, killed by a signal]`.
Runs that were timed one by one are followed by one more line, the list of their seconds.
"""

from __future__ import annotations

import os
import signal

START = b"s"
TIMED_SECONDS = 0.001
"""Runs that are quicker than this on average are timed together, which costs them less."""

DONE = b"d"
BATCH_FAILED = b"b"
"""The only outcome is the failure of the batch as a whole."""
CANNOT_LOAD = b"l"
"""The only outcome is the reason."""
OVER_MEMORY = b"m"
WORKER_TROUBLE = b"w"
"""Followed by a message, since the outcome file may be on the disk that is full."""

SHOW_STACK = signal.SIGUSR2
"""Asks a Python simulation to write where it is to stderr."""


class SetupError(Exception):
    """No run of this simulation can work."""


class RunError(Exception):
    """A run failed for a reason that needs no traceback."""


class KilledError(RunError):
    """A command died of a signal, which may have come from outside."""


def read_all(descriptor: int) -> bytes:
    """The content of a file that another process also has open."""
    return os.pread(descriptor, os.fstat(descriptor).st_size, 0)


def write_all(descriptor: int, data: bytes) -> None:
    """Write everything, or raise: on a full disk the first write is merely short."""
    while data:
        data = data[os.write(descriptor, data) :]


def describe_exit(status: int) -> str:
    """A subprocess's return code, as the end of a sentence about it."""
    if status >= 0:
        return f"exited with status {status}"
    names = {known.value: known.name for known in signal.Signals}
    cause = ", as when the machine runs out of memory" if -status == signal.SIGKILL else ""
    return f"was killed by {names.get(-status, f'signal {-status}')}{cause}"
