"""Projects and the cluster as users see them. Nothing here waits for the evaluator's lock."""

from __future__ import annotations

from datetime import UTC, datetime

from scenopt.results import (
    ENDED,
    ClusterStatus,
    Findings,
    Notice,
    Progress,
    ProjectStatus,
    Result,
    Status,
)
from scenopt_master.evaluator.dispatcher import Dispatcher
from scenopt_master.evaluator.evaluator import Evaluator
from scenopt_master.evaluator.ledger import Ledger
from scenopt_master.projects import notices
from scenopt_master.projects.catalog import Catalog
from scenopt_master.projects.driver import Driver
from scenopt_master.settings import MasterSettings
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.store import Store
from scenopt_master.study.brief import result_of

_TIMED_SECONDS = 0.1
"""Of quicker runs the durations say little: most of their time goes to the master and the queue."""


class Views:
    """Reads the master's parts, and changes none of them."""

    def __init__(
        self,
        store: Store,
        catalog: Catalog,
        evaluator: Evaluator,
        dispatcher: Dispatcher,
        settings: MasterSettings,
    ) -> None:
        self._store = store
        self._catalog = catalog
        self._evaluator = evaluator
        self._dispatcher = dispatcher
        self._settings = settings

    @property
    def trouble(self) -> str | None:
        """Why no work can be done just now."""
        return self._store.database.trouble or self._dispatcher.trouble

    def status(self, project: ProjectRecord) -> ProjectStatus:
        """Where a project stands, from memory alone."""
        status, driver = self._standing(project)
        progress = self._progress(project, driver) if driver else _at_rest(project)
        found: list[Notice] = []
        crew = driver.ledger.crew if driver else None
        if not notices.may_be_broken(project, crew, self._evaluator.roster):
            found += notices.set_aside(project)
            found += self._notices(driver, progress) if driver else ()
        stranded = next((notice.message for notice in found if notice.code == "no_worker"), None)
        return ProjectStatus(
            id=project.id,
            name=project.name,
            status=status,
            runs=project.runs,
            failed_runs=project.failed_runs,
            progress=progress,
            error=project.error or ((self.trouble or stranded) if driver else None),
            notices=found,
            revision=project.revision,
            created_at=moment(project.created_at),
            ended_at=moment(project.ended_at) if project.ended_at else None,
        )

    def result(self, project: ProjectRecord, findings: Findings | None = None) -> Result:
        """A project's answer, or its best so far. `findings` saves reading them again."""
        status, driver = self._standing(project)
        findings = findings or (driver.so_far() if driver else self._catalog.findings(project))
        return result_of(
            self._catalog.spec(project), findings, project.id, status, project.runs, project.error
        )

    def cluster(self) -> ClusterStatus:
        """The workers, and the work that is waiting for them."""
        evaluator = self._evaluator
        workers = evaluator.roster.statuses()
        for ledger in evaluator.ledgers[:]:
            for worker in workers:
                if reason := ledger.project.set_aside.get(worker.id):
                    worker.set_aside[ledger.project.id] = reason
        running = [ledger for ledger in evaluator.ledgers[:] if ledger.project.status == "running"]
        return ClusterStatus(
            workers=workers,
            slots=sum(worker.slots for worker in workers),
            busy=sum(worker.busy for worker in workers),
            backlog=sum(ledger.unfinished for ledger in running),
            wanted_slots=sum(map(self._wanted_slots, running)),
            queue_depth=self._dispatcher.queue_depth,
            runs_per_second=sum(ledger.rate.per_second for ledger in running),
            trouble=self.trouble,
        )

    def _wanted_slots(self, ledger: Ledger) -> int:
        runs = max(1, ledger.pace.workloads(ledger.unfinished, self._settings.workload_seconds))
        return min(runs, ledger.crew.simulation.max_parallel or runs) * ledger.crew.cores

    def _notices(self, driver: Driver, progress: Progress) -> list[Notice]:
        ledger, evaluator = driver.ledger, self._evaluator
        if ledger.external:
            message = "It waits for the results of runs that you make."
            advice = f"Take them with `scenopt ask {driver.project.id}`, or in the dashboard."
            return [Notice(code="runs_due", message=message, advice=advice)] * bool(
                ledger.unfinished
            )
        stuck = notices.stuck_runs(ledger, evaluator)
        found = [stuck, notices.passing_errors(ledger, evaluator)]
        if driver.project.status == "running":
            found.append(notices.no_worker(ledger.crew, evaluator.roster))
            if driver.project.id in self._catalog.waiting:
                found.append(notices.change_waits(ledger))
            elif not stuck and not self.trouble:
                search = driver.spec.search
                found.append(notices.idle_slots(ledger, search, progress, evaluator.roster))
        return [notice for notice in found if notice]

    def _progress(self, project: ProjectRecord, driver: Driver) -> Progress:
        ledger, going = driver.ledger, project.status == "running"
        planned = max(driver.planned_runs, project.runs + ledger.unfinished, 1)
        return Progress(
            stage=driver.stage,
            planned_runs=planned,
            fraction=project.runs / planned,
            scenarios=project.scenarios,
            scenarios_done=len(driver.done),
            runs_per_second=ledger.rate.per_second if going else 0.0,
            eta_seconds=self._eta(ledger, planned) if going else None,
            seconds_per_run=ledger.usage.mean,
            busy_slots=ledger.usage.running * ledger.crew.cores if going else 0.0,
        )

    def _eta(self, ledger: Ledger, planned: int) -> float | None:
        """The work that is left, over the slots that the project has lately been filling."""
        project, usage = ledger.project, ledger.usage
        left, mean = planned - project.runs, usage.mean
        if ledger.crew.stranded_since or notices.stuck_runs(ledger, self._evaluator):
            return None
        if mean and mean >= _TIMED_SECONDS:
            slow = filter(None, (it.slow_run() for it in self._evaluator.workloads_of(ledger)))
            work = left * mean - sum(min(seconds, mean) for _, seconds in slow)
            return max(work, 0) / min(usage.running, max(left, 1)) if usage.running else None
        # The first runs pay for loading the simulation, and would promise hours for minutes.
        settled = project.runs >= planned / 50 or project.seconds >= 15
        return left / rate if (rate := ledger.rate.per_second) and settled else None

    def _standing(self, project: ProjectRecord) -> tuple[Status, Driver | None]:
        status = project.status
        driver = None if status in ENDED else self._catalog.drivers.get(project.id)
        if driver and status == "running" and not (project.runs or driver.ledger.external):
            workloads = self._evaluator.workloads_of(driver.ledger)
            if not any(workload.held for workload in workloads):
                status = "queued"
        return status, driver


def moment(timestamp: float) -> datetime:
    """A stored time."""
    return datetime.fromtimestamp(timestamp, UTC)


def _at_rest(project: ProjectRecord) -> Progress:
    finished = project.status == "finished"
    return Progress(
        stage="ended" if project.status in ENDED else "search",
        planned_runs=project.runs,
        fraction=float(finished),
        scenarios=project.scenarios,
        scenarios_done=project.scenarios if finished else 0,
        runs_per_second=0,
        eta_seconds=0 if finished else None,
    )
