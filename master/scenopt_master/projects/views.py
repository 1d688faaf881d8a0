"""A project as users see it. Nothing here waits for the evaluator's lock."""

from __future__ import annotations

from datetime import UTC, datetime

from scenopt.results import ENDED, ClusterStatus, Findings, Progress, ProjectStatus, Result, Status
from scenopt_master.master import Master
from scenopt_master.projects.driver import Driver
from scenopt_master.store.projects import FINDINGS, ProjectRecord


def status_of(master: Master, project: ProjectRecord) -> ProjectStatus:
    """Where a project stands, from memory alone."""
    status, driver = _standing(master, project)
    return ProjectStatus(
        id=project.id,
        name=project.name,
        status=status,
        runs=project.runs,
        failed_runs=project.failed_runs,
        progress=_progress(project, driver) if driver else _at_rest(project),
        error=project.error or (master.trouble if driver else None),
        revision=project.revision,
        created_at=moment(project.created_at),
        ended_at=moment(project.ended_at) if project.ended_at else None,
    )


def result_of(master: Master, project: ProjectRecord) -> Result:
    """A project's answer, or its best so far."""
    status, driver = _standing(master, project)
    findings = driver.so_far() if driver else stored_findings(master, project)
    return Result(
        **dict(findings),
        id=project.id,
        name=project.name,
        status=status,
        runs=project.runs,
        error=project.error,
        objective=master.catalog.spec(project).objective.label,
    )


def stored_findings(master: Master, project: ProjectRecord) -> Findings:
    """What the project had found when it last ended."""
    body = master.store.projects.document(project, FINDINGS)
    return Findings.model_validate_json(body) if body else Findings(scenarios=[])


def cluster_status(master: Master) -> ClusterStatus:
    """The workers, and the work that is waiting for them."""
    evaluator = master.evaluator
    workers = evaluator.roster.statuses()
    running = [ledger for ledger in evaluator.ledgers[:] if ledger.project.status == "running"]
    return ClusterStatus(
        workers=workers,
        slots=sum(worker.slots for worker in workers),
        busy=sum(worker.busy for worker in workers),
        backlog=sum(ledger.unfinished for ledger in running),
        wanted_slots=sum(
            max(1, ledger.pace.workloads(ledger.unfinished, master.settings.workload_seconds))
            for ledger in running
        ),
        queue_depth=master.dispatcher.queue_depth,
        runs_per_second=sum(ledger.rate.per_second for ledger in running),
        trouble=master.trouble,
    )


def moment(timestamp: float) -> datetime:
    """A stored time."""
    return datetime.fromtimestamp(timestamp, UTC)


def _standing(master: Master, project: ProjectRecord) -> tuple[Status, Driver | None]:
    status = project.status
    driver = None if status in ENDED else master.catalog.drivers.get(project.id)
    if driver and status == "running" and not project.runs:
        workloads = master.evaluator.workloads_of(driver.ledger)
        if not any(workload.held for workload in workloads):
            status = "queued"
    return status, driver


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
