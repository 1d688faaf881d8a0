"""Every project of this master, and each step from one status to another.

A step commits to the store first and changes memory second, under the evaluator's lock, so a
crash or a full disk at any point leaves the project as it was before or as it is after.
"""

from __future__ import annotations

import logging
import secrets
import threading
import time
from collections.abc import Mapping
from typing import Any, BinaryIO

import orjson

from scenopt.bundle import read_project
from scenopt.change import Change
from scenopt.errors import ProjectError, ScenoptError
from scenopt.results import ENDED, Findings, Status
from scenopt.spec import ProjectSpec
from scenopt.spec.experiments import Evaluation, Sensitivity
from scenopt.wire import Report
from scenopt_master.evaluator.dispatcher import Dispatcher
from scenopt_master.evaluator.evaluator import Evaluator
from scenopt_master.evaluator.workloads import OpenWorkload
from scenopt_master.projects.apart.processes import Processes
from scenopt_master.projects.driver import Driver
from scenopt_master.projects.follow_ups import follow_up, is_follow_up, own_spec
from scenopt_master.projects.handover import still_wanted, worth_waiting
from scenopt_master.projects.steering import apply_change, with_simulation, with_starts
from scenopt_master.settings import MasterSettings
from scenopt_master.store.projects import FINDINGS, ProjectRecord, RevisionRecord
from scenopt_master.store.store import Store
from scenopt_master.study import check, check_history

log = logging.getLogger(__name__)


class NotFoundError(ScenoptError):
    """There is no such project or bundle."""


class ConflictError(ScenoptError):
    """The project's status does not allow this."""


class Catalog:
    """`records` and `drivers` may be read without the lock."""

    def __init__(
        self, store: Store, evaluator: Evaluator, dispatcher: Dispatcher, settings: MasterSettings
    ) -> None:
        self.records = {project.id: project for project in store.projects.all()}
        self.drivers: dict[str, Driver] = {}
        self.processes = Processes(settings.study_processes)
        self.waiting: dict[str, float] = {}
        """The changed projects whose study waits for runs in progress, and since when."""
        self._store = store
        self._dispatcher = dispatcher
        self._evaluator = evaluator
        self._settings = settings
        self._lock = evaluator.lock
        self._changing = threading.RLock()
        evaluator.on_hopeless = lambda project, error: self._end(self.drivers[project], error)

    def take_up_unfinished(self) -> None:
        """Start again whatever the last master left running or paused."""
        with self._lock:
            self._drop_unused_bundles()
            for project in self.records.values():
                if project.status not in ENDED:
                    log.info("project %s: continuing after %d runs", project.id, project.runs)
                    self._evaluator.roster.note_loss()
                    self._start(project)

    def get(self, project_id: str) -> ProjectRecord:
        """A project by its id."""
        if (project := self.records.get(project_id)) is None:
            raise NotFoundError(f"there is no project {project_id!r:.80}")
        return project

    def spec(self, project: ProjectRecord) -> ProjectSpec:
        """A project's spec, with every change so far."""
        if driver := self.drivers.get(project.id):
            return driver.spec.model_copy(update={"simulation": driver.ledger.crew.simulation})
        return self._steered(project, ProjectSpec.parse(self._latest(project).spec))

    def submit(
        self, upload: BinaryIO, overrides: Mapping[str, Any], request_key: str | None
    ) -> tuple[ProjectRecord, bool]:
        """Add a project. A request key seen before gives its project, and False."""
        bundles = self._store.bundles
        with bundles.receive(upload, self._settings.bundle_limits) as (received, sha256):
            overrides = {**overrides, **self._rows_read_earlier(request_key, sha256, overrides)}
            spec = self._admit(read_project(received, overrides, self._settings.table_limits))
            check_history(spec)
            with self._lock:
                for project in self.records.values() if request_key else ():
                    if project.request_key == request_key:
                        return self._repeated(project, sha256, spec), False
                now = time.time()
                project = ProjectRecord(
                    secrets.token_hex(6), sha256, spec.name, spec.scenarios.size, now
                )
                project.request_key = request_key
                bundles.keep(received, sha256)
                self._store.projects.add(project, RevisionRecord(0, 0, {}, spec.document(), now))
                self.records[project.id] = project
                log.info("project %s: submitted as %r", project.id, spec.name)
                self._start(project)
        return project, True

    def _rows_read_earlier(
        self, request_key: str | None, sha256: str, overrides: Mapping[str, Any]
    ) -> dict[str, Any]:
        """A repeated submission keeps the rows of release 0.1.0, which read tables otherwise."""
        if request_key and not overrides.keys() & {
            "scenarios",
            "scenarios.rows",
            "scenarios.count",
        }:
            with self._lock:
                for project in self.records.values():
                    if (project.request_key, project.bundle) == (request_key, sha256):
                        stored = self._store.projects.revisions(project)[0].spec.get(
                            "scenarios", {}
                        )
                        if "rows" in stored and not stored.keys() & {"reading", "seeds"}:
                            return {"scenarios.rows": stored["rows"]}
        return {}

    def _repeated(self, project: ProjectRecord, sha256: str, spec: ProjectSpec) -> ProjectRecord:
        first = self._store.projects.revisions(project)[0]
        if (project.bundle, first.spec) != (sha256, spec.document()):
            raise ConflictError(f"this Idempotency-Key belongs to another project, {project.id}")
        return project

    def change(self, project_id: str, change: Change, request_key: str | None = None) -> None:
        """Start the study again under a changed spec, with every run so far as its history."""
        with self._changing:
            project = self.get(project_id)
            revisions = self._store.projects.revisions(project)
            if request_key and any(known.request_key == request_key for known in revisions):
                return
            given = change.model_dump(mode="json", exclude_defaults=True)
            if not given:
                raise ProjectError(
                    f"nothing to change; give any of {', '.join(Change.model_fields)}"
                )
            adjusted = with_simulation(self.spec(project), [change.simulation])
            if given.keys() == {"simulation"}:
                self._adjust(project, adjusted, _as_json(given), request_key)
                return
            submitted = ProjectSpec.parse(revisions[0].spec)
            spec = apply_change(own_spec(_studies(revisions)), change, submitted)
            self._settings.check_size(spec)
            self._revise(project, with_starts(spec, change), given, request_key)

    def follow_up(
        self, project_id: str, given: Evaluation | Sensitivity, request_key: str | None = None
    ) -> None:
        """Add an experiment to a project that has finished. Its findings stay, and gain the new."""
        with self._changing:
            project = self.get(project_id)
            revisions = self._store.projects.revisions(project)
            if request_key and any(known.request_key == request_key for known in revisions):
                return
            revisions = _studies(revisions)
            if project.status != "finished" and not is_follow_up(revisions[-1]):
                raise ConflictError(
                    f"project {project.id} is {project.status}; an experiment can be added once "
                    "it has finished, or be submitted as a project of its own"
                )
            self._revise(project, *follow_up(revisions, self.findings(project), given), request_key)

    def findings(self, project: ProjectRecord) -> Findings:
        """What the project had found when it last ended."""
        body = self._store.projects.document(project, FINDINGS)
        return Findings.model_validate_json(body) if body else Findings(scenarios=[])

    def _revise(
        self, project: ProjectRecord, spec: ProjectSpec, given: dict[str, Any], key: str | None
    ) -> None:
        spec, given = self._admit(spec), _as_json(given)
        taken = set() if spec.search.stop else self._dispatcher.taken()
        with self._lock:
            self.get(project.id)
            kept = still_wanted(self._begun(project, taken)[0], spec)
            history, ids = project.runs + sum(len(w.runs) for w in kept), [w.id for w in kept]
            revision = RevisionRecord(
                project.revision + 1, history, given, spec.document(), time.time(), key
            )
            values = _going("paused" if project.status == "paused" else "running")
            values |= {"revision": revision.revision, "scenarios": spec.scenarios.size}
            values |= {"set_aside": {}} if project.status in ENDED else {}
            self._store.projects.update(
                project, values, revision=revision, drop_workloads=True, but=ids
            )
            log.info("project %s: changed after run %d", project.id, project.runs)
            with self._evaluator.keeping(ids):
                self._stop(project)
                self._start(project)

    def _adjust(
        self, project: ProjectRecord, spec: ProjectSpec, given: dict[str, Any], key: str | None
    ) -> None:
        """Change how runs are made. The study hears nothing of it."""
        taken = self._dispatcher.taken()
        with self._lock:
            stored = self._latest(project).spec
            revision = RevisionRecord(
                project.revision + 1, project.runs, given, stored, time.time(), key
            )
            self._store.projects.update(project, {"revision": revision.revision}, revision=revision)
            if driver := self.drivers.get(project.id):
                driver.ledger.crew.follow(spec.simulation)
                self._take_back(project, taken)
            elif project.status != "finished":
                self.resume(project.id)
        self._evaluator.wake.set()

    def _begun(
        self, project: ProjectRecord, taken: set[str]
    ) -> tuple[list[OpenWorkload], list[OpenWorkload]]:
        """A project's workloads that workers have begun, and the others."""
        driver = self.drivers.get(project.id)
        workloads = self._evaluator.workloads_of(driver.ledger) if driver else []
        begun = {w.id for w in workloads if (w.held or w.id in taken) and not w.control}
        return [w for w in workloads if w.id in begun], [w for w in workloads if w.id not in begun]

    def _take_back(self, project: ProjectRecord, taken: set[str]) -> None:
        self._evaluator.settle([Report(workload=w.id) for w in self._begun(project, taken)[1]])

    def pause(self, project_id: str) -> None:
        """Hand out no more runs. Those that workers hold are finished and kept."""
        taken = self._dispatcher.taken()
        with self._lock:
            project = self._unless(project_id, "pause", ENDED)
            self._store.projects.update(project, {"status": "paused"})
            self._take_back(project, taken)

    def resume(self, project_id: str) -> None:
        """Go on with a project that was paused, cancelled or failed, on every worker."""
        with self._lock:
            project = self._unless(project_id, "resume", ("finished",))
            self._store.projects.update(project, _going("running") | {"set_aside": {}})
            if project.id not in self.drivers:
                self._start(project)
        self._evaluator.wake.set()

    def cancel(self, project_id: str) -> None:
        """End a project and stop its simulations. Its runs and its best so far are kept."""
        with self._lock:
            project = self._unless(project_id, "cancel", ("finished", "failed"))
            if driver := self.drivers.get(project.id):
                self._conclude(driver, "cancelled")

    def delete(self, project_id: str) -> None:
        """Remove a project, its runs, and its bundle if no other project has the same."""
        with self._lock:
            project = self.get(project_id)
            self._store.projects.delete(project)
            self._stop(project)
            del self.records[project.id]
            self._drop_unused_bundles()
        log.info("project %s: deleted", project.id)

    def pass_time(self, seconds: float) -> None:
        """Count wall time, and wrap up the projects that have had theirs.

        Wrapping up is stored as a change like any other, so recovery stops at the same run.
        """
        for driver in list(self.drivers.values()):
            project, search = driver.project, driver.spec.search
            if project.id in self.waiting:
                with self._lock:
                    self._begin_if_ready(driver)
            if project.status == "running" and project.runs:
                project.seconds += seconds
                if search.max_seconds and project.seconds >= search.max_seconds and not search.stop:
                    with self._changing, self._lock:
                        if not driver.ledger.closed:
                            self.change(project.id, Change(search={"stop": True}))

    def _admit(self, spec: ProjectSpec) -> ProjectSpec:
        """The spec as a later master will read it, once it has passed every check."""
        self._settings.check_size(spec)
        stored = ProjectSpec.parse(_as_json(spec.document()))
        check(stored)
        return stored

    def _unless(self, project_id: str, verb: str, statuses: tuple[Status, ...]) -> ProjectRecord:
        project = self.get(project_id)
        if project.status in statuses:
            raise ConflictError(
                f"cannot {verb} project {project.id}: its status is {project.status}"
            )
        return project

    def _latest(self, project: ProjectRecord) -> RevisionRecord:
        if not (revisions := self._store.projects.revisions(project, project.revision)):
            raise NotFoundError(f"project {project.id} has been deleted")
        return revisions[-1]

    def _start(self, project: ProjectRecord) -> None:
        revision = _studies(self._store.projects.changes(project))[-1]
        limit = int(self._settings.max_result_kb * 1024)
        try:
            spec = ProjectSpec.parse(self._latest(project).spec)
            kept = self.findings(project) if is_follow_up(revision) else None
            driver = Driver(
                project,
                spec,
                revision.after_run,
                self._store,
                self._evaluator,
                limit,
                self.processes,
                kept,
            )
        except ScenoptError as error:
            # Say, its optimizer's plug-in is gone. The other projects must still start.
            ended = {"status": "failed", "error": str(error), "ended_at": time.time()}
            self._store.projects.update(project, ended)
            return
        driver.revision = revision.revision
        driver.ledger.crew.follow(self._steered(project, spec).simulation)
        self.drivers[project.id] = driver
        if revision.after_run <= project.runs:
            driver.start(self._end)
        else:
            self._evaluator.open(driver.ledger)
            self.waiting[project.id] = time.monotonic()

    def _begin_if_ready(self, driver: Driver) -> None:
        """Begin a study that has been waiting for the runs that were in progress at a change."""
        project, ledger = driver.project, driver.ledger
        if not ledger.closed and project.id in self.waiting:
            waited = time.monotonic() - self.waiting[project.id]
            if not worth_waiting(ledger, self._evaluator.workloads_of(ledger), waited):
                self._store.projects.cut_history(project)
                del self.waiting[project.id]
                driver.history = project.runs
                driver.start(self._end)

    def _steered(self, project: ProjectRecord, spec: ProjectSpec) -> ProjectSpec:
        changes = (revision.change for revision in self._store.projects.changes(project))
        return with_simulation(spec, [change.get("simulation", {}) for change in changes])

    def _stop(self, project: ProjectRecord) -> None:
        self.waiting.pop(project.id, None)
        if driver := self.drivers.pop(project.id, None):
            driver.stop()

    def _end(self, driver: Driver, ending: Findings | str) -> None:
        findings = ending.model_dump_json() if isinstance(ending, Findings) else None
        with self._lock:
            if driver.ledger.closed:
                return
            if isinstance(ending, str):
                self._conclude(driver, "failed", error=ending)
            else:
                self._conclude(driver, "finished", findings=findings)

    def _conclude(
        self, driver: Driver, status: Status, error: str | None = None, findings: str | None = None
    ) -> None:
        project = driver.project
        # A policy from before the latest change is worth more than half a new study.
        if findings is None and not self._store.projects.policy(project):
            findings = driver.so_far().model_dump_json()
        values = {"status": status, "error": error, "ended_at": time.time()}
        self._store.projects.update(project, values, findings=findings, drop_workloads=True)
        self._stop(project)
        log.info("project %s: %s after %d runs", project.id, status, project.runs)

    def _drop_unused_bundles(self) -> None:
        self._store.bundles.keep_only({project.bundle for project in self.records.values()})


def _studies(revisions: list[RevisionRecord]) -> list[RevisionRecord]:
    return [revision for revision in revisions if revision.starts_a_study]


def _going(status: Status) -> dict[str, Any]:
    return {"status": status, "error": None, "ended_at": None}


def _as_json(document: dict[str, Any]) -> dict[str, Any]:
    try:
        return dict(orjson.loads(orjson.dumps(document)))
    except orjson.JSONEncodeError as error:
        raise ProjectError(f"a value cannot be stored as JSON: {error}") from None
