"""A change to a project that has been submitted."""

from __future__ import annotations

from typing import Any

from pydantic import ConfigDict, Field, ValidationError, field_validator

from scenopt.errors import ProjectError
from scenopt.spec.section import Params, Section, explain

STEERABLE = ("timeout", "retries", "max_parallel", "needs", "cores")
"""The keys of `[simulation]` that say how runs are made, and not what they compute."""


class Bounds(Section):
    """A parameter's new range or choices. What is left out stays as it is."""

    low: int | float | None = None
    high: int | float | None = None
    values: list[Any] | None = None


class MoreScenarios(Section):
    """Scenarios to add, in the form that the project already uses."""

    count: int | None = Field(None, ge=1)
    seeds: list[int] | None = None
    rows: list[dict[str, Any]] | None = None


class Change(Section):
    """Any of these together. They take effect at one point, or are refused as a whole."""

    model_config = ConfigDict(defer_build=False)

    parameters: dict[str, Bounds] = Field(default_factory=dict)
    """Narrower or wider bounds, by parameter."""
    fix: Params = Field(default_factory=dict)
    """Values to hold parameters at."""
    add_constraints: list[str] = Field(default_factory=list)
    search: dict[str, Any] = Field(default_factory=dict)
    """Keys of `[search]` to set, such as `budget` or `optimizer`. Null restores a default."""
    suggest: list[Params] = Field(default_factory=list)
    """Candidates to try."""
    add_scenarios: MoreScenarios | None = None
    aggregation: dict[str, Any] = Field(default_factory=dict)
    """Keys of `[aggregation]` to set. The searches are not repeated."""
    simulation: dict[str, Any] = Field(default_factory=dict)
    """`timeout`, `retries`, `max_parallel`, `needs` or `cores`. Alone, they disturb no search."""

    @field_validator("simulation")
    @classmethod
    def _steerable(cls, table: dict[str, Any]) -> dict[str, Any]:
        if others := table.keys() - STEERABLE:
            raise ValueError(f"{min(others)!r:.80} cannot be changed, only {', '.join(STEERABLE)}")
        return table

    @classmethod
    def parse(cls, document: Any) -> Change:
        """Validate a change as JSON gives it."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise ProjectError(explain(error)) from None
