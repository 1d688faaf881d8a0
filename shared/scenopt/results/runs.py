"""Single runs, as the master lists them."""

from __future__ import annotations

from typing import Any, Literal

from scenopt.results.model import Model

Stage = Literal["search", "confirmation", "aggregation", "validation"]


class StoredRun(Model):
    """One execution of the simulation. A failed one has `error` and logs, and no `results`."""

    number: int
    """Its place in the order that runs were stored, from 1."""
    scenario: int
    replication: int
    stage: Stage
    seed: int
    params: dict[str, Any]
    results: dict[str, Any] | None
    error: str | None = None
    stdout: str | None = None
    stderr: str | None = None
    worker: str | None = None
    """Given only on request, as is `seconds`: these two differ between executions of a project."""
    seconds: float | None = None


class RunPage(Model):
    """Some runs. Pass `next` as `after` for those that follow."""

    runs: list[StoredRun]
    next: int | None
