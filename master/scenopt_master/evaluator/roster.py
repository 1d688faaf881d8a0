"""The workers that have been heard from lately."""

from __future__ import annotations

import itertools
import logging
import math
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

    def __init__(self, lease_seconds: float, heartbeat_seconds: float) -> None:
        self.lease_seconds, self.heartbeat_seconds = lease_seconds, heartbeat_seconds
        self.version = 0
        """Changes after a worker has come, gone or changed its slots."""
        self._versions = itertools.count(1)
        self._workers: dict[str, _Entry] = {}
        self._joined_at = self._left_at = -math.inf

    @property
    def slots(self) -> int:
        """How many simulations the cluster can run at a time."""
        return sum(entry.heartbeat.slots for entry in list(self._workers.values()))

    def present(self) -> dict[str, Heartbeat]:
        """The workers that take work."""
        return {n: e.heartbeat for n, e in self._workers.copy().items() if e.heartbeat.slots}

    def latest(self, worker: str) -> Heartbeat | None:
        """A worker's last heartbeat."""
        return entry.heartbeat if (entry := self._workers.get(worker)) else None

    def is_well(self, worker: str) -> bool:
        """Whether a worker is there and reports no trouble."""
        return bool((heartbeat := self.latest(worker)) and not heartbeat.trouble)

    def has_queue(self, worker: str | None) -> bool:
        """Whether a worker has a queue of its own, which those of release 0.1.0 have not."""
        return bool(worker and (heartbeat := self.latest(worker)) and heartbeat.understands)

    def expects_more(self, waited: float, *, lost_too: bool, ailing: bool = False) -> bool:
        """Whether to wait on for workers: they start together, recover, and are replaced."""
        now = time.monotonic()
        joining = now - self._joined_at < 1.5 * self.heartbeat_seconds
        missing = lost_too and now - self._left_at < 3 * self.lease_seconds
        return (joining or missing or ailing) and waited < 3 * self.lease_seconds

    def note_loss(self) -> None:
        """Note that a worker has gone, or that those of an earlier master may still come."""
        self._left_at, self.version = time.monotonic(), next(self._versions)

    def hear(self, heartbeat: Heartbeat) -> None:
        """Note a heartbeat."""
        known = self._workers.get(heartbeat.worker)
        if not heartbeat.slots and not heartbeat.workloads:
            if self._workers.pop(heartbeat.worker, None):
                log.info("worker %r left", heartbeat.worker)
                self.note_loss()
        elif known:
            resized = known.heartbeat.slots != heartbeat.slots
            known.heartbeat, known.seen = heartbeat, time.monotonic()
            if resized:
                self.note_loss()
        else:
            log.info("worker %r joined with %d slots", heartbeat.worker, heartbeat.slots)
            self._workers[heartbeat.worker] = _Entry(heartbeat, time.monotonic())
            self._joined_at, self.version = time.monotonic(), next(self._versions)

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
                self.note_loss()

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
                has=entry.heartbeat.has,
            )
            for name, entry in sorted(self._workers.copy().items())
        ]
