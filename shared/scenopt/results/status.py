"""Where a project stands."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

from scenopt.results.findings import Findings
from scenopt.results.model import Model

Status = Literal["queued", "running", "paused", "finished", "failed", "cancelled"]
ENDED: tuple[Status, ...] = ("finished", "failed", "cancelled")


class Progress(Model):
    """How far a project has come. The plan is an upper estimate: a search may end early."""

    stage: str
    planned_runs: int
    fraction: float
    scenarios: int
    scenarios_done: int
    runs_per_second: float
    eta_seconds: float | None


class ProjectStatus(Model):
    """A project as lists and progress bars show it."""

    id: str
    name: str
    status: Status
    runs: int
    failed_runs: int
    progress: Progress
    error: str | None
    revision: int
    """How many changes have been made since submission."""
    created_at: datetime
    ended_at: datetime | None


class Result(Findings):
    """A project's answer, or the best so far while it runs."""

    id: str
    name: str
    status: Status
    runs: int
    error: str | None = None
