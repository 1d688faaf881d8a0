"""One of a worker's places to run a simulation, and the warm processes that it keeps."""

from __future__ import annotations

import logging
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

from scenopt.errors import ApiError, ProjectError
from scenopt.wire import LOG_CHARACTERS, Report, Workload
from scenopt_worker.cache import Cache, DamagedBundleError
from scenopt_worker.descriptors import MOST_WARM
from scenopt_worker.integrity import Seal
from scenopt_worker.machine import memory_in_use
from scenopt_worker.simulation import SimulationProcess

log = logging.getLogger(__name__)

_FULL_MEMORY = 0.75
_WARM_SECONDS = 120
_TRIES = 3
"""Runs made while their files changed are made again. So often in a row, it is their own doing."""


@dataclass
class _Warm:
    process: SimulationProcess
    seal: Seal
    resources: ExitStack
    used: float = 0.0


class Slot:
    """Used by one thread. Each bundle has a process of its own, so their modules never mix."""

    def __init__(self, cache: Cache, most_warm: int = MOST_WARM) -> None:
        self._most_warm = most_warm
        self._cache = cache
        self._warm: dict[str, _Warm] = {}
        self._running: SimulationProcess | None = None

    @property
    def lingering(self) -> tuple[int, float] | None:
        """While a run takes long: its position in the workload, and its seconds so far."""
        return running.lingering if (running := self._running) else None

    def run(self, workload: Workload, stop: threading.Event) -> Report:
        """Make a workload's runs. Raises for trouble that has nothing to do with the project."""
        key = workload.bundle + workload.simulation.model_dump_json()
        if key in self._warm and self._warm[key].seal.broken():
            self._warm.pop(key).resources.close()
        for _ in range(_TRIES):
            try:
                warm = self._warm.pop(key, None) or self._open(workload)
            except (ApiError, DamagedBundleError, ProjectError) as error:
                if isinstance(error, ApiError) and error.status_code != 404:
                    raise
                return Report(workload=workload.id, setup_error=str(error)[:LOG_CHARACTERS])
            with warm.resources:
                self._running = warm.process
                report = warm.process.run(workload, stop)
                changed = warm.seal.broken(surely=bool(report.failures or report.setup_error))
                if not changed:
                    resources = warm.resources.pop_all()
                    self._warm[key] = replace(warm, resources=resources, used=time.monotonic())
                    return report
        log.warning("the simulation writes to its own %s, which is left to it", changed[0])
        self._cache.give_up_on(workload.bundle, set(changed))
        return report

    def cool(self, *, keep: int = MOST_WARM) -> None:
        """End the processes that have long been idle, and the oldest beyond `keep`."""
        for key, warm in list(self._warm.items()):
            if len(self._warm) > keep or time.monotonic() - warm.used > _WARM_SECONDS:
                # What cannot be removed now is left for the cache's next tidying.
                with suppress(OSError):
                    self._warm.pop(key).resources.close()

    def _open(self, workload: Workload) -> _Warm:
        crowded = memory_in_use() > _FULL_MEMORY
        self.cool(keep=min(1 if crowded else MOST_WARM, self._most_warm - 1))
        with ExitStack() as resources:
            folder = resources.enter_context(self._cache.bundle(workload.bundle))
            seal = self._cache.seal(workload.bundle)
            process = SimulationProcess(
                folder,
                workload.simulation,
                cache=self._cache.folder,
                scratch=resources.enter_context(self._cache.workspace()),
            )
            resources.callback(process.close)
            return _Warm(process, seal, resources.pop_all())
