"""How the cluster is doing."""

from __future__ import annotations

from pydantic import Field

from scenopt.results.model import Model


class WorkerStatus(Model):
    """A worker that has been heard from lately."""

    id: str
    host: str
    slots: int
    busy: int
    runs: int
    """Stored since it joined this master."""
    last_seen_seconds: float
    trouble: str | None
    has: list[str] = Field(default_factory=list)
    """What it offers to projects with `simulation.needs`."""
    set_aside: dict[str, str] = Field(default_factory=dict)
    """By id, the unfinished projects that give it no runs, and why."""


class ClusterStatus(Model):
    """The workers, and the work that is waiting for them."""

    workers: list[WorkerStatus]
    slots: int
    busy: int
    backlog: int
    """Runs that running projects have asked for and not yet received."""
    wanted_slots: int
    """How many slots that backlog could keep busy: the figure to scale workers on."""
    queue_depth: int
    """Workloads waiting in Redis."""
    runs_per_second: float
    trouble: str | None
    """Why no work can be done just now, such as a full disk or an absent Redis."""
