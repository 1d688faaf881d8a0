"""One project's account of its runs: stored, out with a worker, or waiting to go."""

from __future__ import annotations

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, repeat
from typing import Any

import orjson

from scenopt.series import Series
from scenopt.spec import ProjectSpec
from scenopt.wire import KeptFiles, Workload
from scenopt_master.bench import run_keys
from scenopt_master.evaluator.crew import Crew
from scenopt_master.evaluator.index import RunIndex
from scenopt_master.evaluator.rate import Rate
from scenopt_master.evaluator.sizing import Pace
from scenopt_master.evaluator.usage import Usage
from scenopt_master.lab import Outcome, Scenario
from scenopt_master.seeds import KEPT_REPLICATION, run_seeds
from scenopt_master.store.kept import FAILURES_WITH_FILES
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.runs import WorkloadRow


class Request:
    """Runs that a study waits for together. `on_run` gets each one's position and number."""

    __slots__ = ("missing", "on_done", "on_run", "outcomes")

    def __init__(
        self,
        size: int,
        on_done: Callable[[], None],
        on_run: Callable[[int, int], None] | None = None,
    ) -> None:
        self.outcomes: list[Any] = [None] * size
        self.missing = 0
        self.on_done, self.on_run = on_done, on_run


class OpenRun:
    """A run that is wanted and not stored yet."""

    __slots__ = ("files", "key", "losses", "params", "replication", "scenario", "seed", "waiters")

    def __init__(self, scenario: int, replication: int, seed: int, params: bytes, key: int) -> None:
        self.scenario = scenario
        self.replication = replication
        self.seed = seed
        self.params = params
        self.key = key
        self.waiters: list[tuple[Request, int]] = []
        self.files: KeptFiles | None = None
        """Those of its latest try, until it is stored."""
        self.losses = 0
        """How many workers have vanished while holding it."""


class Ledger:
    """Not thread-safe: the evaluator's lock guards it."""

    def __init__(
        self, project: ProjectRecord, spec: ProjectSpec, required: list[str], max_result_bytes: int
    ) -> None:
        self.project = project
        self.backlog: deque[OpenRun] = deque()
        self.external = spec.simulation.external
        """Whether its user makes the runs. Then the dispatcher never hears of it."""
        self.pace = Pace()
        self.rate = Rate()
        self.usage = Usage()
        self.crew = Crew(project, spec.simulation)
        self.workloads = 0
        """How many of its workloads are open."""
        self.unfinished = 0
        """How many runs are wanted and not stored yet."""
        self.served = 0.0
        """Seconds of workers' time handed to it, by which projects take turns."""
        self.thinking_since: float | None = None
        """Since when its study has had results that it has not yet answered with more requests."""
        self.closed = False
        self.max_result_bytes = max_result_bytes
        self._seed = spec.seed
        self._inherits = project.runs > 0
        self._adopted: dict[int, RunIndex] = {}
        self._stored: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self._open: dict[int, dict[int, OpenRun]] = {}
        self._conditions: dict[int, dict[str, Any]] = {}
        self._header: dict[str, Any] = {
            "project": project.id,
            "bundle": project.bundle,
            "required": required,
            "max_result_bytes": max_result_bytes,
        }
        self._series = Series(spec)
        self.arrays = self._series.arrays
        """The results that may be series."""
        if self.arrays:
            self._header["arrays"] = self.arrays
        self._kept_bytes = spec.simulation.keep and int(spec.simulation.most_kept_mb * 2**20)

    def lacks(self, scenario: int) -> bool:
        """Whether the store may hold runs of the scenario that were made before this ledger."""
        return self._inherits and scenario not in self._adopted

    def adopt(self, scenario: int, index: RunIndex) -> None:
        """Take in such runs."""
        self._adopted[scenario] = index

    def ask(
        self,
        request: Request,
        scenario: Scenario,
        candidates: Sequence[bytes],
        replications: Sequence[int],
    ) -> tuple[list[int], list[int]]:
        """Queue the runs that are new. Returns the positions and numbers of the stored ones."""
        stored = self._stored[scenario.id]
        keys = run_keys(candidates, replications)
        # Numbers begin at 1.
        index = self._adopted.get(scenario.id)
        looked_up = list(map(stored.get, keys, index.numbers(keys) if index else repeat(0)))
        found = list(compress(range(len(keys)), looked_up)), list(filter(None, looked_up))
        request.missing = len(keys) - len(found[0])
        if request.on_run:
            for at, number in zip(*found, strict=True):
                request.on_run(at, number)
            found = [], []
        if not request.missing:
            return found
        opened = self._open.setdefault(scenario.id, {})
        self._conditions[scenario.id] = {
            "seed": scenario.seed,
            "row": self._series.given(scenario.row),
        }
        seeds = run_seeds(self._seed, scenario.id, replications)
        for at, key in enumerate(keys):
            if looked_up[at]:
                continue
            if (run := opened.get(key)) is None:
                run = OpenRun(scenario.id, replications[at], seeds[at], candidates[at], key)
                opened[key] = run
                if not self.external:
                    self.backlog.append(run)
                self.unfinished += 1
            run.waiters.append((request, at))
        return found

    def record(self, run: OpenRun, number: int, outcome: Outcome) -> None:
        """Note a committed run, and wake each request that it completes."""
        del self._open[run.scenario][run.key]
        self.unfinished -= 1
        self._stored[run.scenario][run.key] = number
        for request, at in run.waiters:
            request.outcomes[at] = outcome
            request.missing -= 1
            if request.on_run:
                request.on_run(at, number)
            if not request.missing:
                self.thinking_since = self.thinking_since or time.monotonic()
                request.on_done()

    def wanted(self) -> Iterator[tuple[OpenRun, dict[str, Any]]]:
        """The runs that are not stored yet, each with its scenario's seed and row."""
        for scenario, runs in self._open.items():
            yield from ((run, self._conditions[scenario]) for run in runs.values())

    def accept(
        self, scenario: int, replication: int, params: bytes, number: int, outcome: Outcome
    ) -> None:
        """Note a committed run that the study may not have asked for, or not yet again."""
        (key,) = run_keys([params], [replication])
        if run := self._open.get(scenario, {}).get(key):
            self.record(run, number, outcome)
        else:
            self._stored[scenario][key] = number

    def scenarios(self) -> list[int]:
        """The scenarios that workloads can be written for."""
        return list(self._conditions)

    def repeat(self, scenario: int, replication: int, params: bytes) -> OpenRun:
        """A stored run to make once more, which nobody waits for."""
        (seed,) = run_seeds(self._seed, scenario, [replication])
        return OpenRun(scenario, replication, seed, params, 0)

    def write_workload(self, workload_id: str, runs: Sequence[OpenRun]) -> WorkloadRow:
        """The `Workload` message for some runs, built from the JSON that they already hold."""
        message = self._header | {
            "id": workload_id,
            "simulation": self.crew.terms,
            "scenarios": {str(s): self._conditions[s] for s in {run.scenario for run in runs}},
            "runs": [(run.scenario, run.seed, orjson.Fragment(run.params)) for run in runs],
        }
        if self._kept_bytes:
            message["keep"] = {
                "runs": [at for at, run in enumerate(runs) if run.replication == KEPT_REPLICATION],
                "failures": max(FAILURES_WITH_FILES - self.project.failed_runs, 0),
                "most_bytes": self._kept_bytes,
            }
        replications = orjson.dumps([run.replication for run in runs])
        return WorkloadRow(self.project.key, workload_id, replications, orjson.dumps(message))

    def read_workload(self, row: WorkloadRow) -> list[OpenRun]:
        """Take up the runs of a workload that an earlier master left open."""
        workload = Workload.model_validate_json(row.payload)
        self._conditions |= {s: given.model_dump() for s, given in workload.scenarios.items()}
        runs = []
        for (scenario, seed, values), replication in zip(
            workload.runs, orjson.loads(row.replications), strict=True
        ):
            params = orjson.dumps(values)
            run = OpenRun(scenario, replication, seed, params, *run_keys([params], [replication]))
            self._open.setdefault(scenario, {})[run.key] = run
            runs.append(run)
        self.unfinished += len(runs)
        return runs
