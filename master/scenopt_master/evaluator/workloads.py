"""A workload between the store, the queue and a worker."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scenopt_master.evaluator.ledger import Ledger, OpenRun


class Cut(NamedTuple):
    """Runs that are to become a workload."""

    ledger: Ledger
    runs: list[OpenRun]
    at_front: bool = False
    only: frozenset[str] = frozenset()


@dataclass(slots=True)
class OpenWorkload:
    """A workload that is not settled yet."""

    id: str
    ledger: Ledger
    runs: list[OpenRun]
    payload: bytes
    terms: dict[str, Any]
    """The simulation's settings in the payload, which steering may since have changed."""
    renewed: float = field(default_factory=time.monotonic)
    """When it was last known to be safe: seen waiting in the queue, or named in a heartbeat."""
    since: float = field(default_factory=time.monotonic)
    """When it was last enqueued or, once it is held, first named."""
    held: bool = False
    """Whether a worker has named it in a heartbeat since it was last enqueued."""
    sent: bool = False
    at_front: bool = False
    only: frozenset[str] = frozenset()
    """The workers that should make it, while any of them can."""
    worker: str | None = None
    """Who holds it, or in whose own queue it waits."""
    lingering: tuple[int, float] | None = None
    """The position of a run that is taking long, and its seconds so far."""
    control: bool = False
    """It repeats a good run to test a worker. Neither it nor its result is stored."""

    @property
    def outdated(self) -> bool:
        """Whether it would be sent with other settings today."""
        return self.terms != self.ledger.crew.terms

    def slow_run(self) -> tuple[OpenRun, float] | None:
        """The run in progress, if it is taking long, and its seconds so far."""
        lingering = self.lingering
        if self.held and lingering and lingering[0] < len(self.runs):
            return self.runs[lingering[0]], lingering[1]
        return None
