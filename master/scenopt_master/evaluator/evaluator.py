"""The book of open workloads: every run leaves and returns through here."""

from __future__ import annotations

import secrets
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress

import orjson

from scenopt.errors import ScenoptError
from scenopt.wire import Heartbeat, Report
from scenopt_master.evaluator.hearings import Hearings
from scenopt_master.evaluator.index import RunIndex
from scenopt_master.evaluator.ledger import Ledger, OpenRun, Request
from scenopt_master.evaluator.rate import Rate
from scenopt_master.evaluator.reports import check_report, timing_of_good_runs
from scenopt_master.evaluator.roster import Roster
from scenopt_master.evaluator.turns import sample_usage
from scenopt_master.evaluator.usage import REMEMBERED_REPORTS
from scenopt_master.evaluator.workloads import Cut, OpenWorkload
from scenopt_master.lab import Failure, Outcome, Scenario
from scenopt_master.seeds import KEPT_REPLICATION
from scenopt_master.settings import MasterSettings
from scenopt_master.store.database import StorageError
from scenopt_master.store.kept import FAILURES_WITH_FILES
from scenopt_master.store.rows import RunRow
from scenopt_master.store.runs import Settlement, WorkloadRow
from scenopt_master.store.store import Store

_Finished = tuple[Ledger, OpenRun, int, Outcome]


class ClosedError(ScenoptError):
    """The project has ended or changed, and this study of it is no longer wanted."""


class Evaluator:
    """`lock` guards all state here and in the ledgers, and orders it with the store's commits."""

    def __init__(self, store: Store, settings: MasterSettings) -> None:
        self.lock = threading.RLock()
        self.wake = threading.Event()
        """Set when the dispatcher may have something to do."""
        self.ledgers: list[Ledger] = []
        self.hearings: dict[Ledger, Hearings] = {}
        self.workloads: dict[str, OpenWorkload] = {}
        self.closed_jobs: list[str] = []
        """Jobs that the dispatcher has yet to remove from Redis."""
        self.roster = Roster(settings.lease_seconds, settings.heartbeat_seconds)
        self.rate = Rate()
        self.failed_runs = 0
        self.on_hopeless: Callable[[str, str], None] = lambda project, error: None
        """Gets the id of a project that no worker can run, and the error."""
        self._store = store
        self._target = settings.workload_seconds
        self._kept: set[str] = set()

    def open(self, ledger: Ledger) -> None:
        """Start serving a project, with the workloads that are open in the store."""
        with self.lock:
            if ledger in self.hearings or ledger.external:
                return
            ledger.served = min((other.served for other in self.ledgers), default=0.0)
            ledger.crew.refresh(self.roster)
            for timing in self._store.timings.latest(ledger.project, REMEMBERED_REPORTS):
                ledger.usage.observe(timing)
            if ledger.project.runs or ledger.project.revision:
                self._let_stop(ledger)
            self.ledgers.append(ledger)
            self.hearings[ledger] = Hearings(ledger, self.roster, self._store.runs)
            for row in self._store.runs.workloads(ledger.project):
                runs = ledger.read_workload(row)
                if workload := self.workloads.get(row.id):
                    workload.ledger, workload.runs = ledger, runs
                    ledger.workloads += 1
                else:
                    workload = self._track(ledger, row, runs)
                    workload.sent = True
                    workload.terms = orjson.loads(row.payload)["simulation"]

    def close(self, ledger: Ledger) -> None:
        """Stop serving a project whose workloads are gone from the store. Workers drop them."""
        with self.lock:
            ledger.closed = True
            if ledger.external:
                return
            self.ledgers.remove(ledger)
            del self.hearings[ledger]
            for workload in self.workloads_of(ledger):
                if workload.id not in self._kept:
                    self._untrack(workload)
        self.wake.set()

    @contextmanager
    def keeping(self, workloads: Collection[str]) -> Iterator[None]:
        """While a project changes ledgers, these pass from one to the next, unknown to workers."""
        with self.lock:
            self._kept = set(workloads)
            try:
                yield
            finally:
                self._kept = set()
                for workload in [it for it in self.workloads.values() if it.ledger.closed]:
                    self._untrack(workload)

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
            positions, numbers = ledger.ask(request, scenario, candidates, replications)
            complete = not request.missing
        if numbers:
            stored = self._store.runs.outcomes(ledger.project, numbers)
            outcomes = list(map(stored.__getitem__, numbers))
            if ledger.project.failed_runs:
                outcomes = [Failure(got) if type(got) is str else got for got in outcomes]
            if len(numbers) == len(candidates):
                return outcomes, True
            for at, outcome in zip(positions, outcomes, strict=True):
                request.outcomes[at] = outcome
        return request.outcomes, complete

    def slots_for(self, ledger: Ledger) -> int:
        """How many of a project's runs could be made at a time, if it had the cluster to itself."""
        if ledger.external:
            return ledger.crew.simulation.max_parallel or 1
        with self.lock:
            ledger.crew.refresh(self.roster)
        return ledger.crew.seats

    def _index(self, ledger: Ledger, scenario: int) -> None:
        """Read a scenario's runs without the lock. The ledger notes any that come meanwhile."""
        index = RunIndex(self._store.runs.identities(ledger.project, scenario))
        with self.lock:
            ledger.adopt(scenario, index)

    def issue(self, cuts: Sequence[Cut]) -> None:
        """Make workloads of runs taken from backlogs. On any error the runs go back."""
        try:
            rows = [cut.ledger.write_workload(secrets.token_hex(12), cut.runs) for cut in cuts]
            self._store.runs.open_workloads(rows)
        except BaseException:
            for cut in reversed(cuts):
                cut.ledger.backlog.extendleft(reversed(cut.runs))
            raise
        for cut, row in zip(cuts, rows, strict=True):
            workload = self._track(cut.ledger, row, cut.runs)
            workload.at_front, workload.only = cut.at_front, cut.only

    def hear(self, heartbeat: Heartbeat) -> list[str]:
        """Renew a worker's leases, and name the workloads it should drop. Never waits."""
        version, now = self.roster.version, time.monotonic()
        self.roster.hear(heartbeat)
        if self.roster.version != version:
            self.wake.set()
        drop = []
        for workload_id in heartbeat.workloads:
            if workload := self.workloads.get(workload_id):
                workload.since = workload.since if workload.held else now
                workload.renewed, workload.held, workload.worker = now, True, heartbeat.worker
                if heartbeat.understands:
                    workload.lingering = heartbeat.lingering.get(workload_id)
                else:
                    workload.lingering = 0, (now - workload.since) / len(workload.runs)
            else:
                drop.append(workload_id)
        return drop

    def settle(self, reports: Sequence[Report], worker: str | None = None) -> int:
        """Commit the first report of each open workload. Returns how many runs were stored.

        A worker's failures are stored only once they are known to be the candidates'.
        """
        with self.lock:
            firsts = {report.workload: report for report in reversed(reports)}
            pairs = [
                (workload, report)
                for report in reversed(firsts.values())
                if (workload := self.workloads.get(report.workload))
            ]
            for workload, report in pairs:
                check_report(workload, report)
            stored = self._commit(pairs, worker) if pairs else 0
            if any(report.failures or report.setup_error for _, report in pairs):
                # The reports are safe by now, and the dispatcher reviews again.
                with suppress(StorageError):
                    stored += self.review()
        return stored

    def call_off(self, reports: Sequence[Report], worker: str | None = None) -> None:
        """Settle workloads without their workers, who stop at their next heartbeat."""
        with self.lock:
            for report in reports:
                if (workload := self.workloads.get(report.workload)) and workload.held:
                    self._let_stop(workload.ledger)
            self.settle(reports, worker)

    def review(self) -> int:
        """Act on what is known of workers and failed runs. Returns how many runs were stored."""
        stored = 0
        for ledger, hearings in list(self.hearings.items()):
            crew = ledger.crew
            crew.refresh(self.roster)
            error = hearings.fatal_error()
            if crew.unsaved:
                self._store.projects.update(ledger.project, {"set_aside": ledger.project.set_aside})
                crew.unsaved = False
            if error:
                self.on_hopeless(ledger.project.id, error)
            elif hearings.waiting:
                stored += self._carry_out(ledger, hearings)
        return stored

    def has_waiting_failures(self) -> bool:
        """Whether `review` should be called again soon. Safe to call without the lock."""
        return any(
            hearings.waiting and ledger.project.status == "running"
            for ledger, hearings in self.hearings.copy().items()
        )

    def sample(self, seconds: float) -> None:
        """Note how the slots have been used for the last so many seconds. Needs no lock."""
        sample_usage(self.ledgers[:], self.roster.slots, seconds)

    def _commit(self, pairs: Sequence[tuple[OpenWorkload, Report]], worker: str | None) -> int:
        settlements: dict[Ledger, Settlement] = {}
        finished: list[_Finished] = []
        for workload, report in pairs:
            ledger = workload.ledger
            settlement = settlements.setdefault(ledger, Settlement(ledger.project))
            settlement.workloads.append(workload.id)
            if workload.control:
                continue
            for at, files in report.files.items():
                # Failures wait in memory, perhaps by the thousand.
                wanted = workload.runs[at].replication == KEPT_REPLICATION
                if wanted or len(self.hearings[ledger].waiting) < FAILURES_WITH_FILES:
                    workload.runs[at].files = files
            for run, results in zip(workload.runs, report.results, strict=False):
                if results is not None:
                    number = settlement.add(run.scenario, run.replication, run.params, results)
                    if run.files:
                        settlement.keep(run.files)
                    finished.append((ledger, run, number, results))
            if worker and (timing := timing_of_good_runs(report)):
                settlement.time(timing[0], worker, *timing[1:])
        self._store.runs.settle(list(settlements.values()))

        for workload, report in pairs:
            ledger, done = workload.ledger, len(report.results)
            self._untrack(workload)
            ledger.served += report.seconds * ledger.crew.cores
            if not workload.control:
                ledger.backlog.extendleft(reversed(workload.runs[done:]))
            # A worker that fails at once says nothing of how long a run takes.
            if done > len(report.failures):
                ledger.pace.observe(done, report.seconds)
            self.hearings[ledger].hear(workload, report, worker)
        return self._record(settlements, finished)

    def _carry_out(self, ledger: Ledger, hearings: Hearings) -> int:
        size = ledger.pace.size(len(hearings.waiting), max(ledger.crew.seats, 1), self._target)
        rulings = hearings.rule(size)
        if rulings.to_repeat:
            hearings.release([run for cut in rulings.to_repeat for run in cut.runs])
            self.issue(rulings.to_repeat)
        if rulings.control:
            row = ledger.write_workload(secrets.token_hex(12), [rulings.control])
            self._track(ledger, row, [rulings.control]).control = True
        if not rulings.to_store:
            return 0
        settlement, finished = Settlement(ledger.project), list[_Finished]()
        for run, said in rulings.to_store:
            number = settlement.add(run.scenario, run.replication, run.params, said.failure)
            if run.files:
                settlement.keep(run.files)
            finished.append((ledger, run, number, Failure(said.failure.error)))
            if said.worker:
                settlement.time(1, said.worker, said.seconds, None)
        self._store.runs.settle([settlement])
        hearings.release([run for run, _ in rulings.to_store], stored=True)
        return self._record({ledger: settlement}, finished)

    def _record(self, settlements: dict[Ledger, Settlement], finished: Sequence[_Finished]) -> int:
        """Bring memory up to date with a commit."""
        for ledger, settlement in settlements.items():
            ledger.rate.add(len(settlement.rows))
            self.failed_runs += len(settlement.failures)
            for timing in settlement.timings:
                ledger.usage.observe(timing)
                self.roster.credit(timing.worker, timing.runs)
        self.rate.add(len(finished))
        for ledger, run, number, outcome in finished:
            ledger.record(run, number, outcome)
        self.wake.set()
        return len(finished)

    def _let_stop(self, ledger: Ledger) -> None:
        ledger.crew.not_before = time.monotonic() + 1.5 * self.roster.heartbeat_seconds

    def _track(self, ledger: Ledger, row: WorkloadRow, runs: list[OpenRun]) -> OpenWorkload:
        ledger.workloads += 1
        workload = OpenWorkload(row.id, ledger, runs, row.payload, ledger.crew.terms)
        self.workloads[row.id] = workload
        return workload

    def _untrack(self, workload: OpenWorkload) -> None:
        workload.ledger.workloads -= 1
        del self.workloads[workload.id]
        self.closed_jobs.append(workload.id)


def outcome_of(row: RunRow) -> Outcome:
    """A stored run as a study sees it."""
    return Failure(row.error or "") if row.results is None else orjson.loads(row.results)
