"""Making a workload's runs in a warm process, so that a run that goes wrong fails alone."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

import orjson

from scenopt.spec import Simulation
from scenopt.wire import Keeping, KeptFiles, Report, RunFailure, Workload
from scenopt_worker.environments import Environment, StoppedError
from scenopt_worker.runner.folder import remove
from scenopt_worker.runner.keeping import gather
from scenopt_worker.runner.logs import shorten
from scenopt_worker.runner.protocol import TIMED_SECONDS, SetupError
from scenopt_worker.simulation.child import Answer, Child, Ending, Failure

LOAD_SECONDS = 600.0
"""The time allowed for importing a simulation, unless a run is allowed more."""
_FULL_DISK_BYTES = 2**20


class SimulationProcess:
    """One simulation in one slot. Its process starts with the first run and then stays.

    To be `inspected`, it works in `scratch` itself, and leaves its folder and its output there.
    """

    def __init__(
        self,
        bundle_folder: Path,
        simulation: Simulation,
        *,
        cache: Path,
        scratch: Path,
        inspected: bool = False,
    ) -> None:
        self._inspected = inspected
        self._bundle_folder = bundle_folder.resolve()
        self._simulation = simulation
        self._scratch = scratch.resolve()
        self._environment = None
        if requirements := simulation.requirements:
            self._environment = Environment(requirements, self._bundle_folder, cache.resolve())
        self._home: Path | None = None
        self._child: Child | None = None
        self._fresh = True
        self._positions: list[int] = []

    @property
    def lingering(self) -> tuple[int, float] | None:
        """While a run takes long: its position in the workload, and its seconds so far."""
        child, positions = self._child, self._positions
        lingering = child.lingering if child else None
        if lingering and lingering[0] < len(positions):
            return positions[lingering[0]], lingering[1]
        return None

    def run(self, workload: Workload, stop: threading.Event) -> Report:
        """Make the runs, or those that finish before `stop` is set.

        Trouble of the worker's own, such as a full disk, is an OSError.
        """
        tally = _Tally(len(workload.runs), self._simulation)
        seconds, setup_error = 0.0, None
        files: dict[int, KeptFiles] = {}
        try:
            while tally.waiting and not stop.is_set():
                child = self._ready_child(stop)
                self._positions = positions = tally.waiting.pop()
                started = time.perf_counter()
                answer = child.ask(_request(workload, positions), self._simulation.timeout, stop)
                taken = time.perf_counter() - started
                seconds += taken
                self._positions = []
                if workload.keep:
                    self._collect(workload.keep, positions, answer, files)
                tally.time(positions, answer, taken)
                tally.record(positions, answer, fresh=self._fresh)
                self._fresh = False
        except StoppedError:
            pass
        except SetupError as error:
            setup_error = shorten(str(error))
        except BaseException:
            self.close()
            raise
        results, failures = tally.settled()
        if (failures or setup_error) and shutil.disk_usage(self._scratch).free < _FULL_DISK_BYTES:
            self.close()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(self._scratch))
        return Report.model_construct(
            workload=workload.id,
            results=results,
            failures=failures,
            seconds=seconds,
            durations=tally.durations(len(results)),
            files=_still_wanted(files, workload.keep, len(results), failures),
            setup_error=setup_error,
        )

    def _collect(
        self, keep: Keeping, positions: list[int], answer: Answer, files: dict[int, KeptFiles]
    ) -> None:
        """Add the files that the process set aside, and those of a run that it died in."""
        assert self._home
        for file in (self._home / "kept").iterdir():
            if int(file.name) < len(answer.outcomes):
                files[positions[int(file.name)]] = KeptFiles.model_construct(
                    **orjson.loads(file.read_bytes())
                )
            file.unlink()
        if answer.failure and (rest := positions[len(answer.outcomes) :]):
            found = gather(self._simulation.keep or (), str(self._home / "work"), keep.most_bytes)
            files[rest[0]] = KeptFiles.model_construct(**found)

    def close(self) -> None:
        """Kill the process with all that it started, and delete its files."""
        if self._child:
            self._child.close()
        if self._home:
            for path in ("tmp", "kept") if self._inspected else ("",):
                remove(str(self._home / path))
        if self._environment:
            self._environment.release()
        self._child = self._home = None

    def _ready_child(self, stop: threading.Event) -> Child:
        if self._child and self._child.alive:
            return self._child
        if self._child:
            self._child.close()
        if self._home is None:
            self._scratch.mkdir(parents=True, exist_ok=True)
            self._home = self._scratch
            if not self._inspected:
                self._home = Path(tempfile.mkdtemp(prefix="run-", dir=self._scratch))
        prefix = None
        if self._environment:
            self._environment.prepare(self._home, stop)
            prefix = self._environment.prefix
        settings = {
            "simulation": self._simulation.model_dump(mode="json"),
            "bundle": str(self._bundle_folder),
            "folder": str(self._home / "work"),
            "kept": str(self._home / "kept"),
            "inspected": self._inspected,
        }
        for _ in range(2):
            for name in ("tmp", "kept"):
                remove(str(self._home / name))
                (self._home / name).mkdir()
            self._child = Child(
                self._simulation,
                self._bundle_folder,
                prefix,
                self._home,
                named_logs=self._inspected,
            )
            self._fresh = True
            timeout = max(LOAD_SECONDS, self._simulation.timeout or 0)
            answer = self._child.ask(settings, timeout, stop)
            if answer.ending is Ending.DONE:
                return self._child
            self._child.close()
            if not (answer.failure and answer.failure.excusable):
                break
        if answer.failure is None:
            raise StoppedError
        error, _, stderr, _ = answer.failure
        printed = f"Its stderr ends:\n{stderr[-4000:].rstrip()}\n" if stderr.strip() else ""
        raise SetupError(f"the simulation could not be loaded.\n{printed}{error}")


def _request(workload: Workload, positions: list[int]) -> dict[str, Any]:
    whole = len(positions) == len(workload.runs)
    keep = workload.keep and vars(workload.keep) | {
        "runs": [place for place, at in enumerate(positions) if at in workload.keep.runs]
    }
    return {
        "required": workload.required,
        "arrays": workload.arrays,
        "keep": keep,
        "max_result_bytes": workload.max_result_bytes,
        "scenarios": [(key, each.seed, each.row) for key, each in workload.scenarios.items()],
        "runs": workload.runs if whole else [workload.runs[position] for position in positions],
    }


def _still_wanted(
    files: dict[int, KeptFiles], keep: Keeping | None, done: int, failures: Collection[int]
) -> dict[int, KeptFiles]:
    """A run may have succeeded at its next try, or have been handed back."""
    wanted = [*keep.runs, *sorted(failures)[: keep.failures]] if keep else []
    return {at: files[at] for at in wanted if at in files and at < done}


class _Tally:
    """What has become of each run of a workload, and which are to be tried next."""

    def __init__(self, count: int, simulation: Simulation) -> None:
        self.waiting = [list(range(count))] if count else []
        """Requests still to be made, as positions in the workload. The last is next."""
        self._simulation = simulation
        self._outcomes: list[Any] = [None] * count
        self._failed: Counter[int] = Counter()
        self._excused: set[int] = set()
        self._seconds: dict[int, float] = {}

    def time(self, positions: list[int], answer: Answer, seconds: float) -> None:
        """Share a request's time among its runs, unless they are too quick for that to matter."""
        done = len(answer.outcomes)
        if done > len(positions):
            each = answer.outcomes[-1]
        elif seconds < TIMED_SECONDS * len(positions):
            return
        elif self._simulation.batch or done == len(positions):
            each = [seconds / len(positions)] * len(positions)
        else:
            last = answer.last_seconds if done else seconds
            each = [max(seconds - last, 0) / max(done, 1)] * done + [last]
        self._seconds.update(zip(positions, each, strict=False))

    def durations(self, count: int) -> list[float] | None:
        """The seconds of the last try at each of the first runs, if they were timed."""
        if not self._seconds or not count:
            return None
        return [round(self._seconds.get(position, 0.0), 6) for position in range(count)]

    def record(self, positions: list[int], answer: Answer, *, fresh: bool) -> None:
        """Take in the answer to a request. `fresh` says that its process had made no run yet."""
        again = []
        for position, outcome in zip(positions, answer.outcomes, strict=False):
            if type(outcome) is dict:
                self._outcomes[position] = outcome
            elif self._fail(position, Failure(*outcome)):
                again.append(position)
        rest = positions[len(answer.outcomes) :]
        if rest and answer.failure:
            if self._simulation.batch and len(rest) > 1:
                half = len(rest) // 2
                self.waiting.append(rest[half:])
                rest = rest[:half]
            else:
                failure = answer.failure
                if answer.ending is Ending.OVER_MEMORY and (answer.outcomes or not fresh):
                    failure = failure._replace(excusable=True)  # Earlier runs may have leaked it.
                if not self._fail(rest[0], failure):
                    rest = rest[1:]
        self.waiting += [request for request in (rest, again) if request]

    def _fail(self, position: int, failure: Failure) -> bool:
        """Count a failure, and say whether the run gets another try."""
        if failure.excusable and position not in self._excused:
            self._excused.add(position)
            return True
        self._failed[position] += 1
        if self._failed[position] <= self._simulation.retries:
            return True
        self._outcomes[position] = failure
        return False

    def settled(self) -> tuple[list[Any], dict[int, RunFailure]]:
        """The results up to the first run that is still open, and the failures among them."""
        results = self._outcomes
        if None in results:
            results = results[: results.index(None)]
        failures = {}
        for position in sorted(self._failed):
            if position < len(results) and isinstance(results[position], Failure):
                error, stdout, stderr, _ = results[position]
                failures[position] = RunFailure(error=error, stdout=stdout, stderr=stderr)
                results[position] = None
        return results, failures
