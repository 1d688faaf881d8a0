"""What the search of one scenario found."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from scenopt.results.model import Model


class Estimate(Model):
    """A figure measured over replications, with its 95% interval."""

    mean: float | None
    ci95: tuple[float, float] | None
    replications: int


class Best(Model):
    """The recommended candidate."""

    params: dict[str, Any]
    feasible: bool
    objective: Estimate
    results: dict[str, float | None]
    """The mean of each result."""


class ScenarioResult(Model):
    """One scenario and its recommended candidate, or the best so far while the search runs."""

    id: int
    variables: dict[str, Any] = Field(default_factory=dict)
    best: Best | None = None
    error: str | None = None
    """Why there is no best."""
