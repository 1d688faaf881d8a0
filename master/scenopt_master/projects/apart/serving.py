"""The master's end of a study that has a process of its own."""

from __future__ import annotations

import asyncio
import logging
from typing import Any, Protocol

import orjson

from scenopt.errors import ProjectFailedError, ScenoptError
from scenopt.results import Findings, ScenarioResult
from scenopt.spec import ProjectSpec
from scenopt_master.lab import Arrivals, Lab
from scenopt_master.projects.apart.messages import LENGTH, framed, read_scenario, write_outcome
from scenopt_master.projects.apart.processes import Processes

log = logging.getLogger(__name__)

_ATTEMPTS = 3


class Host(Lab, Protocol):
    """A lab with the two halves of `remember`."""

    def recall(self, key: str) -> str | None:
        """The JSON of what was remembered."""
        ...

    def keep(self, key: str, body: str) -> None:
        """Remember some JSON."""
        ...


class StudyError(Exception):
    """A study raised something that is no error of its project."""

    def __init__(self, kind: str, message: str, trace: str) -> None:
        super().__init__(message)
        self.kind = kind
        self.add_note(trace)


class _VanishedError(ScenoptError):
    pass


async def study_apart(
    spec: ProjectSpec, lab: Host, kept: Findings | None, processes: Processes
) -> Findings:
    """`study`, in a process. One that is killed is started again, and answered from the store."""
    for _ in range(_ATTEMPTS):
        try:
            return await _Session(spec, lab, kept).serve(processes)
        except* (_VanishedError, OSError):
            log.warning("the process of the study %r ended early", spec.name)
    raise ProjectFailedError(
        f"the study's process ended early {_ATTEMPTS} times, perhaps for want of memory. "
        "Resume the project to try again; SCENOPT_STUDY_PROCESSES=0 keeps all studies in the master"
    )


class _Session:
    """Calls are taken up in order. Those that have to wait are answered by tasks of their own."""

    def __init__(self, spec: ProjectSpec, lab: Host, kept: Findings | None) -> None:
        self._spec, self._lab, self._kept = spec, lab, kept
        self._arrivals: dict[str, Arrivals] = {}

    async def serve(self, processes: Processes) -> Findings:
        reader, self._writer = await asyncio.open_unix_connection(sock=processes.start())
        waiting: set[asyncio.Task[None]] = set()
        try:
            async with asyncio.TaskGroup() as tasks:
                while True:
                    number, name, arguments = await _read(reader)
                    if name == "finish":
                        for task in waiting:
                            task.cancel()
                        return Findings.model_validate_json(*arguments)
                    if name in ("run", "next"):
                        waiting.add(task := tasks.create_task(self._later(number, name, arguments)))
                        task.add_done_callback(waiting.discard)
                    elif number:
                        self._writer.write(framed(number, self._answer(name, arguments)))
                    else:
                        self._answer(name, arguments)
        finally:
            self._writer.transport.abort()

    async def _later(self, number: int, name: str, arguments: list[Any]) -> None:
        answer: object
        if name == "run":
            outcomes = await self._lab.run(read_scenario(arguments[0]), *arguments[1:])
            answer = list(map(write_outcome, outcomes))
        else:
            arrivals = self._arrivals[arguments[0]]
            answer = await arrivals.next(), arrivals.slots
        self._writer.write(framed(number, answer))

    def _answer(self, name: str, arguments: list[Any]) -> object:
        lab, call = self._lab, list[Any]([name, *arguments])
        match call:
            case ("project",):
                return self._spec.document(), self._kept and self._kept.model_dump_json()
            case "earlier", scenario:
                runs = lab.earlier(read_scenario(scenario))
                return [(run.params, run.replication, write_outcome(run.outcome)) for run in runs]
            case "recall", key:
                return lab.recall(key)
            case "arrivals", task:
                self._arrivals[task] = lab.arrivals(task)
                return self._arrivals[task].slots
            case "expect", task, scenario, candidates, replications, tickets:
                self._arrivals[task].expect(
                    read_scenario(scenario), candidates, replications, tickets
                )
            case "keep", key, body:
                lab.keep(key, body)
            case "report", result, done:
                lab.report(ScenarioResult.model_validate_json(result), done=done)
            case "enter", stage:
                lab.enter(stage)
            case "fail", kind, message, trace:
                raise StudyError(kind, message, trace) if trace else ProjectFailedError(message)
        return None


async def _read(reader: asyncio.StreamReader) -> Any:
    try:
        (length,) = LENGTH.unpack(await reader.readexactly(LENGTH.size))
        return orjson.loads(await reader.readexactly(length))
    except asyncio.IncompleteReadError:
        raise _VanishedError from None
