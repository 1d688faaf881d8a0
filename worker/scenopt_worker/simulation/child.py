"""One process of a simulation, as the worker sees and supervises it."""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import select
import socket
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import IO, Any, NamedTuple

import orjson
import psutil

from scenopt.spec import Simulation
from scenopt_worker.process_group import ProcessGroup
from scenopt_worker.runner import logs, protocol
from scenopt_worker.runner.outcomes import OUR_FOLDER
from scenopt_worker.simulation import launch

_TICK_SECONDS = 0.05
_LONGEST_TICK_SECONDS = 0.25
"""A longer gap means that the worker was frozen, which is not the run's fault."""
_TICKS_BETWEEN_CENSUSES = 5
_LINGERING_SECONDS = 0.5
_SWEPT = "the simulation was sent SIGTERM, along with the worker's other processes"
_OUR_FRAME = re.compile(rf'^  File "{re.escape(OUR_FOLDER)}.*\n', re.MULTILINE)


class Ending(Enum):
    """How the work on a request came to an end."""

    DONE = auto()
    BATCH_FAILED = auto()
    CANNOT_LOAD = auto()
    # After the following, the process is gone.
    INTERRUPTED = auto()
    """Through no fault of the run in progress."""
    TIMEOUT = auto()
    OVER_MEMORY = auto()
    EXITED = auto()


_SIGNALS = {
    protocol.DONE: Ending.DONE,
    protocol.BATCH_FAILED: Ending.BATCH_FAILED,
    protocol.CANNOT_LOAD: Ending.CANNOT_LOAD,
    protocol.OVER_MEMORY: Ending.OVER_MEMORY,
    b"": Ending.EXITED,
}


class Failure(NamedTuple):
    """Why one try at a run gave no results."""

    error: str
    stdout: str
    stderr: str
    excusable: bool
    """The cause may lie outside the run, which then gets one more try."""


@dataclass
class Answer:
    """The outcomes of the runs that finished, and why the next one did not."""

    ending: Ending
    outcomes: list[Any]
    failure: Failure | None = None
    last_seconds: float = 0.0
    """How long the run had taken that did not finish."""


class Child:
    """A process, with the files and the socket of `scenopt_worker.runner.protocol`."""

    def __init__(
        self,
        simulation: Simulation,
        bundle_folder: Path,
        prefix: Path | None,
        home: Path,
        *,
        named_logs: bool = False,
    ) -> None:
        self._simulation = simulation
        self._bundle_folder = bundle_folder
        with contextlib.ExitStack() as ours, contextlib.ExitStack() as theirs:

            def file() -> IO[bytes]:
                made = ours.enter_context(tempfile.TemporaryFile("a+b", buffering=0, dir=home))
                return _appending(made)

            self._requests, self._outcomes = file().fileno(), file().fileno()
            self._logs = [
                ours.enter_context((home / name).open("a+b", buffering=0)) if named_logs else file()
                for name in ("stdout.txt", "stderr.txt")
            ]
            # One descriptor for both directions: a worker keeps hundreds of these processes.
            near, far = socket.socketpair()
            near.setblocking(True)
            far.setblocking(True)
            self._line, line = ours.enter_context(near).fileno(), theirs.enter_context(far).fileno()
            descriptors = [line, line, self._requests, self._outcomes]
            self._group = ProcessGroup(
                launch.command_line(prefix, descriptors),
                cwd=home,
                env=launch.variables(simulation, prefix, home),
                stdout=self._logs[0],
                stderr=self._logs[1],
                pass_fds=descriptors,
            )
            self._files = ours.pop_all()
        self._poll = select.poll()
        self._poll.register(self._line, select.POLLIN)
        self._members: list[psutil.Process] = []
        self._closed = False
        self._spent = 0.0
        self.lingering: tuple[int, float] | None = None
        """While a run takes long: its place in the request, and its seconds so far."""

    @property
    def alive(self) -> bool:
        """Whether it can take a request."""
        return not (self._closed or self._group.was_swept()) and self._group.leader.poll() is None

    def ask(self, request: dict[str, Any], timeout: float | None, stop: threading.Event) -> Answer:
        """Send a request and wait. `timeout` is for each outcome."""
        os.ftruncate(self._requests, 0)
        os.ftruncate(self._outcomes, 0)
        protocol.write_all(self._requests, orjson.dumps(request))
        with contextlib.suppress(ConnectionError):  # It has just died, as will be seen next.
            os.write(self._line, protocol.START)
        try:
            ending, progress = self._wait(timeout, stop)
        finally:
            self.lingering = None
        if self._group.was_swept():
            # A program may take the signal for a wish to finish early, and print what it has.
            self.close()
            return Answer(Ending.EXITED, [], Failure(_SWEPT, "", "", excusable=True))
        if ending is Ending.DONE:
            return Answer(ending, self._read_outcomes())
        if ending in (Ending.BATCH_FAILED, Ending.CANNOT_LOAD):
            return Answer(ending, [], Failure(*self._read_outcomes()[0]))
        return self._end(ending, progress, timeout)

    def close(self) -> None:
        """Kill the process and all that it started."""
        if not self._closed:
            self._closed = True
            self._group.kill()
            self._files.close()

    def _wait(self, timeout: float | None, stop: threading.Event) -> tuple[Ending, int]:
        """The ending, and the size of the outcome file when it was decided."""
        progress, self._spent, ticks, before = 0, 0.0, 0, time.monotonic()
        while not self._poll.poll(1000 * _TICK_SECONDS):
            if stop.is_set():
                return Ending.INTERRUPTED, progress
            if self._group.leader.poll() is not None:  # A fork of it still holds the pipe.
                return Ending.EXITED, progress
            now, size = time.monotonic(), os.fstat(self._outcomes).st_size
            if size != progress:
                progress, self._spent, self.lingering = size, 0.0, None
            elif not (timeout and self._group.is_frozen()):
                self._spent += min(now - before, _LONGEST_TICK_SECONDS)
                if timeout and self._spent > timeout:
                    return Ending.TIMEOUT, progress
                if self._spent > _LINGERING_SECONDS:
                    place = self.lingering[0] if self.lingering else len(self._read_outcomes())
                    self.lingering = place, self._spent
            before, ticks = now, ticks + 1
            if self._over_memory(census=ticks % _TICKS_BETWEEN_CENSUSES == 1):
                return Ending.OVER_MEMORY, progress
            for log in self._logs:
                logs.free_middle(log.fileno())
        try:
            signal = os.read(self._line, 512)
        except ConnectionError:
            signal = b""
        if signal.startswith(protocol.WORKER_TROUBLE):
            raise OSError(signal[1:].decode(errors="replace"))
        return _SIGNALS[signal[:1]], progress

    def _over_memory(self, *, census: bool) -> bool:
        if self._simulation.memory_mb is None:
            return False
        if census:
            self._members = self._group.members()
        resident = 0
        for member in self._members:
            with contextlib.suppress(psutil.Error):
                resident += member.memory_info().rss
        return resident > self._simulation.memory_mb * 2**20

    def _end(self, ending: Ending, progress: int, timeout: float | None) -> Answer:
        if ending is Ending.TIMEOUT and self._simulation.python:
            self._group.leader.send_signal(protocol.SHOW_STACK)
            time.sleep(_TICK_SECONDS)
        elif ending is Ending.EXITED:
            # The pipe closes a moment before the exit status is there.
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._group.leader.wait(1)
        self._closed = True
        with self._files:
            status = self._group.kill()
            outcomes = self._read_outcomes()
            if ending is Ending.TIMEOUT and os.fstat(self._outcomes).st_size != progress:
                ending = Ending.INTERRUPTED  # The slow run finished at the last moment.
            stdout, stderr = (logs.tail(log.fileno()) for log in self._logs)
        if ending is Ending.INTERRUPTED:
            return Answer(ending, outcomes)
        if ending is Ending.TIMEOUT:
            error = f"timed out after {timeout:g} s (simulation.timeout)"
        elif ending is Ending.OVER_MEMORY:
            error = f"used more than {self._simulation.memory_mb} MB (simulation.memory_mb)"
        else:
            error = protocol.describe_exit(status)
        stderr = _OUR_FRAME.sub("", stderr).replace(f"{self._bundle_folder}{os.sep}", "")
        killed = ending is Ending.EXITED and status < 0
        failure = Failure(f"the simulation {error}", stdout, stderr, killed)
        return Answer(ending, outcomes, failure, self._spent)

    def _read_outcomes(self) -> list[Any]:
        lines = protocol.read_all(self._outcomes).rpartition(b"\n")[0]
        outcomes: list[Any] = orjson.loads(b"[%b]" % lines.replace(b"\n", b","))
        return outcomes


def _appending(file: IO[bytes]) -> IO[bytes]:
    """Make every write go to the end, which is the start again once the file is truncated."""
    fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)
    return file
