"""Where a project stands."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any

from pydantic import Field

from scenopt.results.content import Content
from scenopt.results.content import Status as Status
from scenopt.results.frames import scenarios_frame
from scenopt.results.model import Model

if TYPE_CHECKING:
    import pandas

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


class Result(Content):
    """A project's answer, or the best so far while it runs."""

    def __repr__(self) -> str:
        headline = f": {self.brief.headline}" if self.brief else ""
        return f"<Result {self.name!r}, {self.status}, {self.runs:,} runs{headline}>"

    def __str__(self) -> str:
        return self.summary or repr(self)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from scenopt.results.notebook import html_of

        return html_of(self)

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
