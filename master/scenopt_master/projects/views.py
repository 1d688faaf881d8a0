"""Projects and the cluster as users see them. Nothing here waits for the evaluator's lock."""

from __future__ import annotations

from datetime import UTC, datetime

from scenopt.results import ENDED, ClusterStatus, Progress, ProjectStatus, Result, Status
from scenopt_master.evaluator.dispatcher import Dispatcher
from scenopt_master.evaluator.evaluator import Evaluator
from scenopt_master.projects.catalog import Catalog
from scenopt_master.projects.driver import Driver
from scenopt_master.settings import MasterSettings
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.store import Store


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
        return ProjectStatus(
            id=project.id,
            name=project.name,
            status=status,
            runs=project.runs,
            failed_runs=project.failed_runs,
            progress=_progress(project, driver) if driver else _at_rest(project),
            error=project.error or (self.trouble if driver else None),
            revision=project.revision,
            created_at=moment(project.created_at),
            ended_at=moment(project.ended_at) if project.ended_at else None,
        )

    def result(self, project: ProjectRecord) -> Result:
        """A project's answer, or its best so far."""
        status, driver = self._standing(project)
        findings = driver.so_far() if driver else self._catalog.findings(project)
        return Result(
            **dict(findings),
            id=project.id,
            name=project.name,
            status=status,
            runs=project.runs,
            error=project.error,
            objective=self._catalog.spec(project).objective.label,
        )

    def cluster(self) -> ClusterStatus:
        """The workers, and the work that is waiting for them."""
        evaluator = self._evaluator
        workers = evaluator.roster.statuses()
        running = [ledger for ledger in evaluator.ledgers[:] if ledger.project.status == "running"]
        return ClusterStatus(
            workers=workers,
            slots=sum(worker.slots for worker in workers),
            busy=sum(worker.busy for worker in workers),
            backlog=sum(ledger.unfinished for ledger in running),
            wanted_slots=sum(
                max(1, ledger.pace.workloads(ledger.unfinished, self._settings.workload_seconds))
                for ledger in running
            ),
            queue_depth=self._dispatcher.queue_depth,
            runs_per_second=sum(ledger.rate.per_second for ledger in running),
            trouble=self.trouble,
        )

    def _standing(self, project: ProjectRecord) -> tuple[Status, Driver | None]:
        status = project.status
        driver = None if status in ENDED else self._catalog.drivers.get(project.id)
        if driver and status == "running" and not project.runs:
            workloads = self._evaluator.workloads_of(driver.ledger)
            if not any(workload.held for workload in workloads):
                status = "queued"
        return status, driver


def moment(timestamp: float) -> datetime:
    """A stored time."""
    return datetime.fromtimestamp(timestamp, UTC)


def _progress(project: ProjectRecord, driver: Driver) -> Progress:
    planned = max(driver.planned_runs, project.runs + driver.ledger.unfinished, 1)
    rate = driver.ledger.rate.per_second if project.status == "running" else 0.0
    # The first runs pay for loading the simulation, and would promise hours for a minute's work.
    settled = project.runs >= planned / 50 or project.seconds >= 15
    return Progress(
        stage=driver.stage,
        planned_runs=planned,
        fraction=project.runs / planned,
        scenarios=project.scenarios,
        scenarios_done=len(driver.done),
        runs_per_second=rate,
        eta_seconds=(planned - project.runs) / rate if rate and settled else None,
    )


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
