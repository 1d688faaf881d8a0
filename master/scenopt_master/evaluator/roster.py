"""The workers that have been heard from lately."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass

from scenopt.results import WorkerStatus
from scenopt.wire import Heartbeat

log = logging.getLogger(__name__)


@dataclass
class _Entry:
    heartbeat: Heartbeat
    seen: float
    runs: int = 0


class Roster:
    """Every operation is a single step on a dict, so the API's thread needs no lock for it."""

    def __init__(self) -> None:
        self._workers: dict[str, _Entry] = {}

    @property
    def slots(self) -> int:
        """How many simulations the cluster can run at a time."""
        return sum(entry.heartbeat.slots for entry in list(self._workers.values()))

    def hear(self, heartbeat: Heartbeat) -> None:
        """Note a heartbeat."""
        known = self._workers.get(heartbeat.worker)
        if not heartbeat.slots and not heartbeat.workloads:
            if self._workers.pop(heartbeat.worker, None):
                log.info("worker %r left", heartbeat.worker)
        elif known:
            known.heartbeat, known.seen = heartbeat, time.monotonic()
        else:
            log.info("worker %r joined with %d slots", heartbeat.worker, heartbeat.slots)
            self._workers[heartbeat.worker] = _Entry(heartbeat, time.monotonic())

    def credit(self, worker: str, runs: int) -> None:
        """Count runs that a worker has had stored."""
        if entry := self._workers.get(worker):
            entry.runs += runs

    def forget_silent(self, seconds: float) -> None:
        """Drop the workers that have not been heard for so long."""
        for name, entry in list(self._workers.items()):
            if time.monotonic() - entry.seen > seconds:
                log.warning("worker %r has been silent for %g s", name, seconds)
                self._workers.pop(name, None)

    def statuses(self) -> list[WorkerStatus]:
        """The workers, by name."""
        return [
            WorkerStatus(
                id=name,
                host=entry.heartbeat.host,
                slots=entry.heartbeat.slots,
                busy=entry.heartbeat.busy,
                runs=entry.runs,
                last_seen_seconds=round(time.monotonic() - entry.seen, 1),
                trouble=entry.heartbeat.trouble,
            )
            for name, entry in sorted(self._workers.copy().items())
        ]
