"""A study's own process, and the process that forks those. Run as a module, with a socket."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import importlib
import itertools
import os
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from typing import Any

import orjson

from scenopt.errors import ScenoptError
from scenopt.results import Findings, ScenarioResult
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Arrivals, EarlierRun, Lab, M, Outcome, Scenario
from scenopt_master.projects.apart.messages import LENGTH, framed, read_outcome, write_scenario
from scenopt_master.study import study

_SHARED_MODULES = ("scenopt_master.optimizers.auto.modelling", "scenopt_master.study.jointly")
_NICENESS = 5
"""The master's requests and the queue come before a study's computing."""


class _Line:
    """Calls to the master. A thread reads the answers, and ends the process with the socket."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._numbers = itertools.count(1)
        self._answers: dict[int, Future[Any]] = {}
        threading.Thread(target=self._read, daemon=True).start()

    def tell(self, name: str, *arguments: Any) -> None:
        """A call that has no answer."""
        self._send(0, name, arguments)

    def ask(self, name: str, *arguments: Any) -> Future[Any]:
        """A call, and its answer to come."""
        number = next(self._numbers)
        self._answers[number] = answer = Future[Any]()
        answer.set_running_or_notify_cancel()
        self._send(number, name, arguments)
        return answer

    def _send(self, number: int, name: str, arguments: Sequence[Any]) -> None:
        try:
            self._connection.sendall(framed(number, name, arguments))
        except OSError:
            os._exit(0)

    def _read(self) -> None:
        try:
            with self._connection.makefile("rb") as stream:
                while header := stream.read(LENGTH.size):
                    number, answer = orjson.loads(stream.read(*LENGTH.unpack(header)))
                    self._answers.pop(number).set_result(answer)
        finally:
            os._exit(0)


class _DistantLab(Lab):
    def __init__(self, line: _Line) -> None:
        self._line = line

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        answer = self._line.ask("run", write_scenario(scenario), [*candidates], [*replications])
        return list(map(read_outcome, await asyncio.wrap_future(answer)))

    def arrivals(self, name: str) -> Arrivals:
        return _DistantArrivals(self._line, name)

    def earlier(self, scenario: Scenario) -> list[EarlierRun]:
        runs = self._line.ask("earlier", write_scenario(scenario)).result()
        return [EarlierRun(params, number, read_outcome(got)) for params, number, got in runs]

    async def remember(self, key: str, model: type[M], compute: Callable[[], Awaitable[M]]) -> M:
        if (body := self._line.ask("recall", key).result()) is None:
            body = (await compute()).model_dump_json()
            self._line.tell("keep", key, body)
        return model.model_validate_json(body)

    def report(self, result: ScenarioResult, *, done: bool = False) -> None:
        self._line.tell("report", result.model_dump_json(), done)

    def enter(self, stage: str) -> None:
        self._line.tell("enter", stage)


class _DistantArrivals(Arrivals):
    def __init__(self, line: _Line, name: str) -> None:
        self._line, self._name = line, name
        self._slots: int = line.ask("arrivals", name).result()

    @property
    def slots(self) -> int:
        return self._slots

    def expect(
        self,
        scenario: Scenario,
        candidates: Sequence[Params],
        replications: Sequence[int],
        tickets: Sequence[int],
    ) -> None:
        runs = write_scenario(scenario), [*candidates], [*replications]
        self._line.tell("expect", self._name, *runs, [*tickets])

    async def next(self) -> int | None:
        answer: Future[tuple[int | None, int]] = self._line.ask("next", self._name)
        ticket, self._slots = await asyncio.wrap_future(answer)
        return ticket


def _study(connection: socket.socket) -> None:
    line = _Line(connection)
    document, kept = line.ask("project").result()
    try:
        before = Findings.model_validate_json(kept) if kept else None
        findings = asyncio.run(study(ProjectSpec.parse(document), _DistantLab(line), before))
        answer = line.ask("finish", findings.model_dump_json())
    except BaseException as caught:
        error = caught
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        trace = None if isinstance(error, ScenoptError) else traceback.format_exc()
        answer = line.ask("fail", type(error).__name__, str(error), trace)
    # The answer is that the master closes the socket, once it has read all.
    answer.result()


def _fork_on_request(control: socket.socket) -> None:
    """This process has a single thread and computes nothing, so it is safe to fork."""
    for module in _SHARED_MODULES:
        importlib.import_module(module)
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while descriptors := socket.recv_fds(control, 1, 1)[1]:
        # Should the fork fail, the master sees its socket end.
        with socket.socket(fileno=descriptors[0]) as connection, contextlib.suppress(OSError):
            if not os.fork():
                try:
                    control.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    os.nice(_NICENESS)
                    _study(connection)
                finally:
                    os._exit(0)


if __name__ == "__main__":
    _fork_on_request(socket.socket(fileno=int(sys.argv[1])))
