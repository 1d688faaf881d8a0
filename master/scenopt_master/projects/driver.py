"""The lab that one project's study sees, on a thread of its own. The study may run `apart`."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import math
import threading
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any
from weakref import WeakSet

import orjson

from scenopt.errors import ScenoptError
from scenopt.results import Findings, ScenarioResult
from scenopt.spec import Params, ProjectSpec
from scenopt_master.bench import identities
from scenopt_master.evaluator.evaluator import ClosedError, Evaluator, outcome_of
from scenopt_master.evaluator.ledger import Ledger
from scenopt_master.lab import Arrivals, EarlierRun, M, Outcome, Scenario
from scenopt_master.projects.apart.processes import Processes
from scenopt_master.projects.apart.serving import Host, StudyError, study_apart
from scenopt_master.projects.order import OnRun, RecordedArrivals, SlotChange
from scenopt_master.store.database import StorageError
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.store import Store
from scenopt_master.study import planned_runs, required_results, study

log = logging.getLogger(__name__)

_TURNS_TO_REST = 40
"""Within so many turns of its loop, a study's tasks have passed on the results that woke them."""
_SLOT_SECONDS = 0.25
_SLOT_STEP = 0.1
"""An asynchronous study hears of a change of its slots by more than this share."""


class Driver(Host):
    """One revision of one project. Starting it again replays the study from the store."""

    def __init__(
        self,
        project: ProjectRecord,
        spec: ProjectSpec,
        history: int,
        store: Store,
        evaluator: Evaluator,
        max_result_bytes: int,
        processes: Processes,
        kept: Findings | None = None,
    ) -> None:
        self.project = project
        self.spec = spec
        self.history = history
        """The number of the last run made before this revision."""
        self.revision = project.revision
        """The revision that began this study. Later ones may have changed how runs are made."""
        self.ledger = Ledger(project, spec, required_results(spec), max_result_bytes)
        self.kept = kept
        """What the project had found, where this revision only adds an experiment to it."""
        self.planned_runs = planned_runs(spec) + (history if kept else 0)
        self.stage = "search"
        self.reports: dict[int, ScenarioResult] = {}
        self.done: set[int] = set()
        self._store = store
        self._evaluator = evaluator
        self._processes = processes
        self._loop = asyncio.new_event_loop()
        self._stopped = asyncio.Event()
        self._asking = False
        self._rested: threading.Event | None = None
        self._slot_changes: list[SlotChange] = []
        self._arrivals: WeakSet[RecordedArrivals] = WeakSet()

    def start(self, on_end: Callable[[Driver, Findings | str], None]) -> None:
        """Begin. Unless it is stopped first, `on_end` gets the findings or an error message."""
        self._evaluator.open(self.ledger)
        name = f"study-{self.project.id}"
        # `is_waiting` has to see an external project's study.
        apart = not self.ledger.external and self._processes.place(self, self.planned_runs)
        threading.Thread(target=self._main, args=[on_end, apart], name=name, daemon=True).start()

    def stop(self) -> None:
        """From here on the study can neither ask for runs nor store anything."""
        self._evaluator.close(self.ledger)
        self._processes.release(self)
        self._call(self._stopped.set)

    def is_waiting(self, seconds: float) -> bool:
        """Whether the study can do nothing without more results. Takes about so long to say no."""
        if self._rested is None or self._rested.is_set():
            self._rested = rested = threading.Event()

            def look(turns: int) -> None:
                self._loop.call_soon(*((look, turns - 1) if turns else (rested.set,)))

            self._call(look, _TURNS_TO_REST)
        if not self._rested.wait(seconds):
            return False
        if not self.ledger.unfinished:
            time.sleep(seconds)
        return self.ledger.unfinished > 0

    def so_far(self) -> Findings:
        """The best of each scenario up to now."""
        if self.kept:
            return self.kept
        return Findings(scenarios=[result for _, result in sorted(self.reports.copy().items())])

    def _main(self, on_end: Callable[[Driver, Findings | str], None], apart: bool) -> None:
        ending: Findings | str | None
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                ending = runner.run(self._study_until_stopped(apart))
        except BaseException as error:
            ending = None if self.ledger.closed else _explain(error)
        if ending is not None:
            _until_stored(lambda: on_end(self, ending))

    async def _study_until_stopped(self, apart: bool) -> Findings:
        given = self.spec, self, self.kept
        studying = asyncio.create_task(
            study_apart(*given, self._processes) if apart else study(*given)
        )
        stopping = asyncio.create_task(self._stopped.wait())
        stopping.add_done_callback(lambda _: studying.cancel())
        return await studying

    def _call(self, function: Callable[..., object], *arguments: Any) -> None:
        # The loop is closed once the study has ended, and then nobody is waiting.
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(function, *arguments)

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        arrived = asyncio.Event()
        outcomes, complete = self._request(
            scenario, candidates, replications, on_done=lambda: self._call(arrived.set)
        )
        if not complete:
            await arrived.wait()
        return outcomes

    def _request(
        self,
        scenario: Scenario,
        candidates: Sequence[Params],
        replications: Sequence[int],
        on_run: OnRun | None = None,
        on_done: Callable[[], None] = lambda: None,
    ) -> tuple[list[Outcome], bool]:
        keys, numbers = identities(candidates), list(map(int, replications))
        outcomes, complete = self._evaluator.request(
            self.ledger, scenario, keys, numbers, on_done, on_run
        )
        if not complete and not self._asking:
            self._asking = True
            self._loop.call_soon(self._done_asking)
            # The study may compute for long before then, and these runs must not wait for that.
            self.ledger.thinking_since = time.monotonic()
            self._evaluator.wake.set()
        return outcomes, complete

    def _done_asking(self) -> None:
        """Every search that was ready has asked by now, so their runs can share workloads."""
        self._asking = False
        self.ledger.thinking_since = None
        self._evaluator.wake.set()

    def arrivals(self, name: str) -> Arrivals:
        if not self._slot_changes:
            stored = self._store.projects.document(self.project, f"slots/{self.revision}")
            self._slot_changes += [SlotChange(*each) for each in orjson.loads(stored or "[]")]
            self._follow_slots()
        document = f"slots/{self.revision}/{name}"
        if (position := self._store.projects.document(self.project, document)) is None:
            position = str(len(self._slot_changes) - 1)
            _until_stored(lambda: self._keep(document, position))
        arrivals = RecordedArrivals(self._slot_changes, int(position), self._request, self._call)
        self._arrivals.add(arrivals)
        return arrivals

    def _follow_slots(self) -> None:
        """Put the project's slots on record whenever they have changed by enough to matter."""
        changes = self._slot_changes

        def note() -> None:
            with self._evaluator.lock:
                slots = self._evaluator.slots_for(self.ledger)
                # A new master has not heard from the workers yet.
                if not changes or (slots and abs(math.log(slots / changes[-1].slots)) > _SLOT_STEP):
                    change = SlotChange(self.project.runs, max(slots, 1))
                    body = orjson.dumps([*map(tuple, changes), tuple(change)]).decode()
                    self._keep(f"slots/{self.revision}", body)
                    changes.append(change)
                    for arrivals in self._arrivals:
                        arrivals.nudge()

        with contextlib.suppress(ClosedError) if changes else contextlib.nullcontext():
            _until_stored(note)
            self._loop.call_later(_SLOT_SECONDS, self._follow_slots)

    def earlier(self, scenario: Scenario) -> list[EarlierRun]:
        if not self.history:
            return []
        rows = [
            row
            for page in self._store.runs.pages(self.project, scenario=scenario.id)
            for row in page
            if row.number <= self.history
        ]
        return [EarlierRun(orjson.loads(r.params), r.replication, outcome_of(r)) for r in rows]

    async def remember(self, key: str, model: type[M], compute: Callable[[], Awaitable[M]]) -> M:
        if (body := self.recall(key)) is None:
            body = (await compute()).model_dump_json()
            self.keep(key, body)
        return model.model_validate_json(body)

    def recall(self, key: str) -> str | None:
        return self._store.projects.document(self.project, f"study/{key}")

    def keep(self, key: str, body: str) -> None:
        _until_stored(lambda: self._keep(f"study/{key}", body))

    def _keep(self, name: str, body: str) -> None:
        with self._evaluator.lock:
            if self.ledger.closed:
                raise ClosedError
            self._store.projects.put_document(self.project, name, body)

    def report(self, result: ScenarioResult, *, done: bool = False) -> None:
        self.reports[result.id] = result
        if done:
            self.done.add(result.id)

    def enter(self, stage: str) -> None:
        self.stage = stage


def _until_stored(write: Callable[[], None]) -> None:
    """A full disk delays a study, and does not end it."""
    while True:
        try:
            return write()
        except StorageError:
            time.sleep(1)


def _explain(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, ScenoptError):
        return str(error)
    log.error("a study failed", exc_info=error)
    kind = error.kind if isinstance(error, StudyError) else type(error).__name__
    return f"the study failed with {kind}: {error} (the master's log has more)"
