"""The `[simulation]` table: how to make one run."""

from __future__ import annotations

from pydantic import Field

from scenopt.spec.section import Section


class Simulation(Section):
    """How a worker runs the simulation."""

    python: str
    batch: bool = False
    timeout: float | None = Field(None, gt=0)
    """Seconds for one run."""
    memory_mb: int | None = Field(None, gt=0)
    retries: int = Field(0, ge=0, le=10)
