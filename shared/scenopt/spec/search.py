"""The `[search]` and `[baseline]` tables: which candidates are run."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from scenopt.spec.history import History
from scenopt.spec.section import Params, Section


class Search(Section):
    """The optimizer and what it may spend on each scenario."""

    optimizer: str = "auto"
    options: dict[str, Any] = Field(default_factory=dict)
    budget: int = Field(1000, ge=1)
    """Runs for each scenario, confirmation included."""
    total_budget: int | None = Field(None, ge=1)
    """Runs for the whole project, every stage included."""
    replications: int | None = Field(None, ge=1)
    """Runs of each candidate that the optimizer proposes. Absent: the optimizer decides."""
    deterministic: bool = False
    """The simulation is meant to have no noise, so that equal results need no warning."""
    width: int | None = Field(None, ge=1)
    """Runs that one scenario keeps in flight. Absent: more, the larger the budget."""
    asynchronous: bool = Field(False, exclude_if=lambda given: not given)
    """Propose from whatever has arrived, so that no slot waits. The answer depends on timing."""
    start: tuple[Params, ...] = ()
    history: History | None = Field(None, exclude_if=lambda given: given is None)
    """Results from elsewhere, which guide the search and cost none of its budget."""
    transfer: bool = True
    """Start each scenario from what similar scenarios found."""
    max_seconds: float | None = Field(None, gt=0)
    target: float | None = None
    """Stop once a feasible candidate's objective is shown to be this good."""
    patience: int | None = Field(None, ge=1)
    """Stop after this many runs without an improvement."""
    stop: bool = False
    """Search no further: choose from the runs made so far and confirm briefly."""


class Baseline(Section):
    """The configuration in use today, which results are compared with."""

    name: str = "baseline"
    params: Params
