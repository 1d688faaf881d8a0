"""Where a project stands."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from scenopt.results.brief import Brief
from scenopt.results.findings import Findings
from scenopt.results.frames import scenarios_frame
from scenopt.results.model import Model

if TYPE_CHECKING:
    import pandas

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
    seconds_per_run: float | None = None
    """How long a run has lately taken, on average."""
    busy_slots: float = 0
    """How many slots its runs have lately taken up, on average."""


class Notice(Model):
    """Something about how a project's runs are going. Unlike a warning, it is not of the answer."""

    code: str
    message: str
    advice: str = ""


class ProjectStatus(Model):
    """A project as lists and progress bars show it."""

    id: str
    name: str
    status: Status
    runs: int
    failed_runs: int
    progress: Progress
    error: str | None
    """Why it failed, or what is holding it up."""
    revision: int
    """How many changes have been made since submission."""
    created_at: datetime
    ended_at: datetime | None
    notices: list[Notice] = Field(default_factory=list)


class _Heading(Model):
    id: str
    name: str
    status: Status
    runs: int
    error: str | None = None
    objective: str = "objective"
    """What the objective is called."""
    unit: str = ""
    """The objective's."""
    summary: str = ""
    """The answer in a few plain sentences."""
    brief: Brief | None = None
    """The same in parts."""
    labels: list[str] = Field(default_factory=list)
    """What `scenarios.label` calls each scenario, by id. Empty without it."""


class Result(Findings, _Heading):
    """A project's answer, or the best so far while it runs."""

    def label(self, scenario: int) -> str:
        """What a scenario is called."""
        return self.labels[scenario] if scenario < len(self.labels) else f"scenario {scenario}"

    def dataframe(self) -> pandas.DataFrame:
        """One row for each scenario, with its best candidate. Needs pandas."""
        return scenarios_frame(self.scenarios)


class Revision(Model):
    """A change to a project, and the point at which it took effect."""

    revision: int
    after_run: int
    """Every run with a higher number was made under this change."""
    change: dict[str, Any]
    created_at: datetime


class Choice(Model):
    """What a policy decides under some conditions."""

    params: dict[str, Any]
    configuration: int
    unstudied: list[str]
    """The variables whose values lie outside those studied."""
