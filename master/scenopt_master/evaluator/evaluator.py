"""The book of open workloads: every run leaves and returns through here."""

from __future__ import annotations

import secrets
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import orjson

from scenopt.errors import ScenoptError
from scenopt.wire import Heartbeat, Report, RunFailure
from scenopt_master.bench import run_keys
from scenopt_master.evaluator.ledger import Ledger, OpenRun, Request
from scenopt_master.evaluator.rate import Rate
from scenopt_master.evaluator.roster import Roster
from scenopt_master.lab import Failure, Outcome, Scenario
from scenopt_master.store.rows import RunRow
from scenopt_master.store.runs import RunStore, Settlement


class ReportError(ScenoptError):
    """A report does not fit the workload that it claims."""


class ClosedError(ScenoptError):
    """The project has ended or changed, and this study of it is no longer wanted."""


@dataclass(slots=True)
class OpenWorkload:
    """A workload that is in the store and not settled yet."""

    id: str
    ledger: Ledger
    runs: list[OpenRun]
    payload: bytes
    renewed: float
    """When it was last known to be safe: seen waiting in the queue, or named in a heartbeat."""
    held: bool = False
    """Whether a worker has named it in a heartbeat since it was last enqueued."""
    sent: bool = False
    at_front: bool = False


class Evaluator:
    """`lock` guards all state here and in the ledgers, and orders it with the store's commits."""

    def __init__(self, store: RunStore) -> None:
        self.lock = threading.RLock()
        self.wake = threading.Event()
        """Set when the dispatcher may have something to do."""
        self.ledgers: list[Ledger] = []
        self.workloads: dict[str, OpenWorkload] = {}
        self.closed_jobs: list[str] = []
        """Jobs that the dispatcher has yet to remove from Redis."""
        self.roster = Roster()
        self.rate = Rate()
        self.failed_runs = 0
        self.on_setup_error: Callable[[str, str], None] = lambda project, error: None
        self._store = store

    def open(self, ledger: Ledger) -> None:
        """Start serving a project, with the workloads that an earlier master left open."""
        with self.lock:
            ledger.served = min((other.served for other in self.ledgers), default=0.0)
            self.ledgers.append(ledger)
            for row in self._store.workloads(ledger.project):
                self._track(ledger, row.id, ledger.read_workload(row), row.payload).sent = True

    def close(self, ledger: Ledger) -> None:
        """Stop serving a project whose workloads are gone from the store. Workers drop them."""
        with self.lock:
            ledger.closed = True
            self.ledgers.remove(ledger)
            for workload in self.workloads_of(ledger):
                self._untrack(workload)
        self.wake.set()

    def workloads_of(self, ledger: Ledger) -> list[OpenWorkload]:
        """A project's open workloads. Safe to call without the lock."""
        return [workload for workload in list(self.workloads.values()) if workload.ledger is ledger]

    def request(
        self,
        ledger: Ledger,
        scenario: Scenario,
        candidates: Sequence[bytes],
        replications: Sequence[int],
        on_done: Callable[[], None],
        on_run: Callable[[int, int], None] | None = None,
    ) -> tuple[list[Outcome], bool]:
        """Ask for runs. Returns the list that their outcomes go into, and whether it is full.

        If it is not, `on_done` is called from another thread once it is. With `on_run`, which hears
        of every run under the lock, the outcomes of stored runs are not read.
        """
        if ledger.lacks(scenario.id):
            self._index(ledger, scenario.id)
        request = Request(len(candidates), on_done, on_run)
        with self.lock:
            if ledger.closed:
                raise ClosedError
            found = ledger.ask(request, scenario, candidates, replications)
            complete = not request.missing
        if found:
            stored = self._store.outcomes(ledger.project, [number for _, number in found])
            for at, number in found:
                got = stored[number]
                request.outcomes[at] = Failure(got) if type(got) is str else got
        return request.outcomes, complete

    def slots_for(self, ledger: Ledger) -> int:
        """How many of a project's runs could be made at a time, if it had the cluster to itself."""
        return self.roster.slots

    def _index(self, ledger: Ledger, scenario: int) -> None:
        """Read a scenario's runs without the lock. The ledger notes any that come meanwhile."""
        index: dict[int, int] = {}
        for numbers, replications, params in self._store.identities(ledger.project, scenario):
            index.update(zip(run_keys(params, replications), numbers, strict=True))
        with self.lock:
            ledger.adopt(scenario, index)

    def issue(self, cuts: Sequence[tuple[Ledger, list[OpenRun], bool]]) -> None:
        """Make workloads of runs taken from backlogs. On any error the runs go back."""
        try:
            rows = [ledger.write_workload(secrets.token_hex(12), runs) for ledger, runs, _ in cuts]
            self._store.open_workloads(rows)
        except BaseException:
            for ledger, runs, _ in reversed(cuts):
                ledger.backlog.extendleft(reversed(runs))
            raise
        for (ledger, runs, at_front), row in zip(cuts, rows, strict=True):
            self._track(ledger, row.id, runs, row.payload).at_front = at_front

    def hear(self, heartbeat: Heartbeat) -> list[str]:
        """Renew a worker's leases, and name the workloads it should drop. Never waits."""
        slots = self.roster.slots
        self.roster.hear(heartbeat)
        if self.roster.slots > slots:
            self.wake.set()
        drop = []
        for workload_id in heartbeat.workloads:
            if workload := self.workloads.get(workload_id):
                workload.renewed, workload.held = time.monotonic(), True
            else:
                drop.append(workload_id)
        return drop

    def settle(self, reports: Sequence[Report], worker: str | None = None) -> int:
        """Commit the first report of each open workload. Returns how many runs were stored."""
        with self.lock:
            firsts = {report.workload: report for report in reversed(reports)}
            pairs = [
                (workload, report)
                for report in reversed(firsts.values())
                if (workload := self.workloads.get(report.workload))
            ]
            for workload, report in pairs:
                _check(workload, report)
            stored = self._commit(pairs, worker) if pairs else 0
            for workload, report in pairs:
                if report.setup_error and not workload.ledger.closed:
                    self.on_setup_error(workload.ledger.project.id, report.setup_error)
        return stored

    def _commit(self, pairs: Sequence[tuple[OpenWorkload, Report]], worker: str | None) -> int:
        settlements: dict[Ledger, Settlement] = {}
        finished: list[tuple[Ledger, OpenRun, int, Outcome]] = []
        for workload, report in pairs:
            ledger = workload.ledger
            settlement = settlements.setdefault(ledger, Settlement(ledger.project))
            settlement.workloads.append(workload.id)
            for at, (run, results) in enumerate(zip(workload.runs, report.results, strict=False)):
                given = report.failures[at] if results is None else results
                number = settlement.add(run.scenario, run.replication, run.params, given)
                outcome = Failure(given.error) if isinstance(given, RunFailure) else given
                finished.append((ledger, run, number, outcome))
            if worker and report.results:
                settlement.time(len(report.results), worker, report.seconds, report.durations)
        self._store.settle(list(settlements.values()))

        for workload, report in pairs:
            ledger, done = workload.ledger, len(report.results)
            self._untrack(workload)
            ledger.backlog.extendleft(reversed(workload.runs[done:]))
            ledger.pace.observe(done, report.seconds)
            ledger.served += report.seconds
            ledger.rate.add(done)
            self.failed_runs += len(report.failures)
        self.rate.add(len(finished))
        for ledger, run, number, outcome in finished:
            ledger.record(run, number, outcome)
        self.wake.set()
        return len(finished)

    def _track(
        self, ledger: Ledger, workload_id: str, runs: list[OpenRun], payload: bytes
    ) -> OpenWorkload:
        ledger.workloads += 1
        workload = OpenWorkload(workload_id, ledger, runs, payload, time.monotonic())
        self.workloads[workload_id] = workload
        return workload

    def _untrack(self, workload: OpenWorkload) -> None:
        workload.ledger.workloads -= 1
        del self.workloads[workload.id]
        self.closed_jobs.append(workload.id)


def outcome_of(row: RunRow) -> Outcome:
    """A stored run as a study sees it."""
    return Failure(row.error or "") if row.results is None else orjson.loads(row.results)


def _check(workload: OpenWorkload, report: Report) -> None:
    where = f"workload {workload.id}"
    if len(report.results) > len(workload.runs):
        raise ReportError(f"{where} has {len(workload.runs)} runs, not {len(report.results)}")
    if report.failures.keys() != {at for at, got in enumerate(report.results) if got is None}:
        raise ReportError(f"{where}: exactly the runs without results must have a failure")
    if report.durations and len(report.durations) != len(report.results):
        raise ReportError(f"{where}: give a duration for each of the results, or none")
    # Workers hold runs to the limit. Twice that allows for their spelling of the same JSON.
    limit = 2 * workload.ledger.max_result_bytes
    if len(orjson.dumps(report.results)) > limit and any(
        len(orjson.dumps(results)) > limit for results in report.results
    ):
        raise ReportError(f"{where}: a run's results are larger than SCENOPT_MAX_RESULT_KB")
