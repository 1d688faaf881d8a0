"""The life of a simulation's process: load the simulation, then make the runs it is sent."""

from __future__ import annotations

import faulthandler
import io
import os
import resource
import sys
from collections.abc import Callable
from itertools import pairwise
from time import perf_counter
from typing import Any

import orjson

from scenopt.run import Run
from scenopt_worker.runner import protocol
from scenopt_worker.runner.folder import WorkingFolder
from scenopt_worker.runner.generators import GlobalGenerators
from scenopt_worker.runner.imports import load
from scenopt_worker.runner.outcomes import ResultEncoder, failure_line
from scenopt_worker.runner.protocol import RunError, read_all, write_all
from scenopt_worker.runner.returned import awaited, one_each
from scenopt_worker.runner.row import Row


def serve(orders: int, signals: int, requests: int, outcomes: int) -> None:
    """Answer requests until the worker closes `orders`."""
    for descriptor in (orders, signals, requests, outcomes):
        os.set_inheritable(descriptor, False)
    runner = None
    try:
        while os.read(orders, 1):
            request = orjson.loads(read_all(requests))
            if runner is None:
                runner = Runner(request, outcomes)
                os.write(signals, runner.load())
            else:
                os.write(signals, runner.run(request))
    except OSError as error:
        os.write(signals, protocol.WORKER_TROUBLE + str(error).encode(errors="replace")[:500])
    os._exit(0)  # The simulation's threads must not keep the process alive.


class Runner:
    """Makes runs of one simulation. Each method's answer is a signal of the protocol."""

    def __init__(self, settings: dict[str, Any], outcomes: int) -> None:
        self._simulation = settings["simulation"]
        self._arrays: dict[str, bool] = self._simulation.setdefault("arrays", {})
        """As in the latest request. A command and an FMU see it among their settings."""
        self._bundle = settings["bundle"]
        self._kept = settings["kept"]
        self._inspected = settings["inspected"]
        """Whether the folder and the logs are to stay as a run leaves them."""
        self._outcomes = outcomes
        self._root = settings["folder"]
        self._folder = WorkingFolder(self._bundle, self._root)
        self._simulate: Callable[[Any], Any]
        self._generators = GlobalGenerators()
        self._pid = os.getpid()
        self._logs = os.dup(1), os.dup(2)  # The simulation may point 1 and 2 elsewhere.
        self._required: list[str] = []
        self._streams = [s for s in (sys.stdout, sys.stderr) if isinstance(s, io.TextIOWrapper)]
        for stream in self._streams:
            stream.reconfigure(encoding="utf-8", errors="replace", line_buffering=True)
        # The peak carries over from the worker that started this process.
        megabytes = self._simulation["memory_mb"]
        self._memory_limit = megabytes and max(megabytes * 2**20, _peak_memory())

    def load(self) -> bytes:
        """Import the function, or set up the command or the FMU."""
        try:
            if self._simulation["python"]:
                faulthandler.enable()
                faulthandler.register(protocol.SHOW_STACK)
                # One call of a batch serves many seeds, and no seed for it would be right.
                if not self._simulation["batch"]:
                    self._generators.watch()
                self._simulate = load(self._bundle, self._simulation["python"])
            elif self._simulation.get("fmu"):
                from scenopt_worker.runner.fmu import Fmu

                faulthandler.enable()
                self._simulate = Fmu(self._simulation, self._bundle, self._required).run
            else:
                from scenopt_worker.runner.command import Command

                self._simulate = Command(self._simulation, self._bundle, self._required).run
        except BaseException as error:
            self._record(self._failure(error))
            return protocol.CANNOT_LOAD
        self._folder.keep_changes()
        self._tidy()
        return protocol.OVER_MEMORY if self._over_memory() else protocol.DONE

    def run(self, request: dict[str, Any]) -> bytes:
        """Make the runs of a request."""
        self._required[:] = request["required"]
        self._arrays.clear()
        self._arrays.update(request["arrays"])
        encoder = ResultEncoder(request["required"], request["max_result_bytes"], self._arrays)
        keep = request["keep"]
        # Each run parses its own copy of a row, which it is then free to change.
        scenarios = {
            number: (seed, row and orjson.dumps(row)) for number, seed, row in request["scenarios"]
        }
        runs = []
        for number, seed, params in request["runs"]:
            scenario_seed, row = scenarios[number]
            scenario = Row(orjson.loads(row)) if row else {}
            runs.append(Run(params, scenario=scenario, scenario_seed=scenario_seed, seed=seed))
        if self._simulation["batch"]:
            return self._run_together(runs, encoder)
        runs.reverse()
        marks = [perf_counter()]
        while runs:
            try:
                self._generators.seed(runs[-1].seed)
                line = encoder.line(awaited(self._simulate(runs.pop())))
            except BaseException as error:
                line = self._failure(error)
            if self._memory_limit and self._over_memory():
                return protocol.OVER_MEMORY
            if keep:
                self._keep(keep, len(marks) - 1, failed=line.startswith(b"["))
            self._record(line)
            self._tidy()
            marks.append(perf_counter())
        if marks[-1] - marks[0] >= protocol.TIMED_SECONDS * (len(marks) - 1):
            self._record(orjson.dumps([end - start for start, end in pairwise(marks)]) + b"\n")
        return protocol.DONE

    def _run_together(self, runs: list[Run], encoder: ResultEncoder) -> bytes:
        lines, signal = [], protocol.DONE
        try:
            for results in one_each(len(runs), awaited(self._simulate(runs))):
                try:
                    lines.append(encoder.line(results))
                except RunError as error:
                    lines.append(self._failure(error))
        except BaseException as error:
            lines, signal = [self._failure(error)], protocol.BATCH_FAILED
        if self._over_memory():
            return protocol.OVER_MEMORY
        self._record(b"".join(lines))
        self._tidy()
        return signal

    def _keep(self, wanted: dict[str, Any], place: int, *, failed: bool) -> None:
        """Leave the run's files for the worker, in a file that is named after its place."""
        from scenopt_worker.runner.keeping import gather

        if place in wanted["runs"] or (failed and wanted["failures"] > 0):
            wanted["failures"] -= failed
            files = gather(self._simulation["keep"], self._root, wanted["most_bytes"])
            with open(os.path.join(self._kept, str(place)), "wb") as file:
                file.write(orjson.dumps(files))

    def _record(self, lines: bytes) -> None:
        if os.getpid() != self._pid:
            os._exit(0)  # A fork of the simulation has finished, and is no second runner.
        write_all(self._outcomes, lines)

    def _failure(self, error: BaseException) -> bytes:
        self._flush()
        return failure_line(error, self._bundle, self._logs)

    def _flush(self) -> None:
        for stream in self._streams:
            try:  # noqa: SIM105 (contextlib.suppress would double the cost of an empty run)
                stream.flush()
            except ValueError:
                pass  # The simulation has closed it.

    def _tidy(self) -> None:
        self._flush()
        if self._inspected:
            return
        for log in self._logs:
            if os.lseek(log, 0, os.SEEK_END):
                os.ftruncate(log, 0)
        self._folder.restore()

    def _over_memory(self) -> bool:
        """Catches a peak too brief for the worker, which looks several times a second."""
        return bool(self._memory_limit) and _peak_memory() > self._memory_limit


def _peak_memory() -> int:
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return max(own, children) * (1 if sys.platform == "darwin" else 1024)
