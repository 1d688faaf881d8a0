"""The workers that can make one project's runs."""

from __future__ import annotations

import logging
import math
import time
from typing import Any

from scenopt.spec import Simulation
from scenopt.wire import Heartbeat
from scenopt_master.evaluator.roster import Roster
from scenopt_master.store.projects import ProjectRecord

log = logging.getLogger(__name__)

_FOR_THE_MASTER = {"max_parallel", "needs", "retries"}
_FIRST_RELEASE = (
    *("python", "batch", "command", "communicator", "templates", "parameters_file"),
    *("scenario_file", "results_file", "patterns", "decimal", "encoding", "options"),
    *("requirements", "env", "timeout", "memory_mb", "retries"),
)
"""The keys of `[simulation]` that a worker of release 0.1.0 accepts."""
_MOST_SET_ASIDE = 2000
_LONGEST_REASON = 300


class Crew:
    """`refresh` needs the evaluator's lock. What it leaves may be read without."""

    def __init__(self, project: ProjectRecord, simulation: Simulation) -> None:
        self.project = project
        self.able: dict[str, Heartbeat] = {}
        """The workers that have what the project needs and are not set aside."""
        self.seats = 0
        """How many of its runs could be made at a time."""
        self.choosy = False
        """Whether some worker, now or on joining, must not be given its runs."""
        self.stranded_since: float | None = None
        """Since when there have been workers, and none of them able."""
        self.last_fault = ""
        """The whole error for which a worker was last set aside."""
        self.last_fault_at = -math.inf
        self.unsaved = False
        """Whether the store has yet to learn who is set aside."""
        self.not_before = 0.0
        """Until then, runs that were called off may still hold the seats of `max_parallel`."""
        self.follow(simulation)

    def follow(self, simulation: Simulation) -> None:
        """Take up the project's settings, which steering may change."""
        self.simulation, self.cores = simulation, simulation.cores or 1
        self.terms: dict[str, Any] = simulation.model_dump(
            mode="json", exclude_unset=True, exclude=_FOR_THE_MASTER
        )
        """The settings as workers get them."""
        self._known: object = None

    def refresh(self, roster: Roster) -> None:
        """Catch up with the workers that have come, gone or been set aside."""
        aside, version = self.project.set_aside, roster.version
        if self._known == (version, aside):
            return
        self._known, present = (version, aside), roster.present()
        able = {n: w for n, w in present.items() if n not in aside and not self.lack(w)}
        seats = sum(worker.slots // self.cores for worker in able.values())
        self.able, self.seats = able, min(seats, self.simulation.max_parallel or seats)
        self.choosy = len(able) < len(present) or bool(self.simulation.needs) or self.cores > 1
        stranded = present and not able
        self.stranded_since = (self.stranded_since or time.monotonic()) if stranded else None

    @property
    def confined(self) -> bool:
        """Whether the project may be unable to use every slot."""
        return self.choosy or self.simulation.max_parallel is not None

    def lack(self, worker: Heartbeat) -> str | None:
        """The setting that a worker cannot meet: `needs`, `cores`, or one it is too old for."""
        if not set(worker.has).issuperset(self.simulation.needs or ()):
            return "needs"
        if worker.slots < self.cores:
            return "cores"
        return min(self.terms.keys() - set(worker.understands or _FIRST_RELEASE), default=None)

    def set_aside(self, worker: str, error: str, reason: str) -> None:
        """Give a worker no more of this project's runs. `reason` is the error in one line."""
        if worker not in self.project.set_aside:
            log.warning("project %s: worker %r is set aside: %s", self.project.id, worker, reason)
            earlier = list(self.project.set_aside.items())[1 - _MOST_SET_ASIDE :]
            self.project.set_aside = {**dict(earlier), worker: reason[:_LONGEST_REASON]}
            self.last_fault, self.unsaved, self._known = error, True, None
            self.last_fault_at = time.monotonic()
