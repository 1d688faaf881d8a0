"""What a result holds, apart from the ways in which it is shown."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from scenopt.results.brief import Brief
from scenopt.results.findings import Findings
from scenopt.results.model import Model

Status = Literal["queued", "running", "paused", "finished", "failed", "cancelled"]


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
    ranked: bool = True
    """False for a Pareto front without weights: nobody asked for the sum that `objective` is."""
    summary: str = ""
    """The answer in a few plain sentences."""
    brief: Brief | None = None
    """The same in parts."""
    labels: list[str] = Field(default_factory=list)
    """What `scenarios.label` calls each scenario, by id. Empty without it."""


class Content(Findings, _Heading):
    """The fields of a `Result`."""

    def label(self, scenario: int) -> str:
        """What a scenario is called."""
        return self.labels[scenario] if scenario < len(self.labels) else f"scenario {scenario}"
