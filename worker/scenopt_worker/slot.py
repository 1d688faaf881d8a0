"""One of a worker's places to run a simulation, and the warm processes that it keeps."""

from __future__ import annotations

import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import psutil

from scenopt.errors import ApiError, ProjectError
from scenopt.wire import LOG_CHARACTERS, Report, Workload
from scenopt_worker.cache import Cache, DamagedBundleError
from scenopt_worker.simulation import SimulationProcess

_MOST_WARM = 12
_FULL_MEMORY_PERCENT = 75
_WARM_SECONDS = 120


@dataclass
class _Warm:
    process: SimulationProcess
    resources: ExitStack
    used: float = 0.0


class Slot:
    """Used by one thread. Each bundle has a process of its own, so their modules never mix."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._warm: dict[str, _Warm] = {}

    def run(self, workload: Workload, stop: threading.Event) -> Report:
        """Make a workload's runs. Raises for trouble that is the worker's, not the project's."""
        key = workload.bundle + workload.simulation.model_dump_json()
        try:
            warm = self._warm.pop(key, None) or self._open(workload)
        except (ApiError, DamagedBundleError, ProjectError) as error:
            if isinstance(error, ApiError) and error.status_code != 404:
                raise
            return Report(workload=workload.id, setup_error=str(error)[:LOG_CHARACTERS])
        try:
            report = warm.process.run(workload, stop)
        except BaseException:
            warm.resources.close()
            raise
        warm.used = time.monotonic()
        self._warm[key] = warm
        return report

    def cool(self, *, keep: int = _MOST_WARM) -> None:
        """End the processes that have long been idle, and the oldest beyond `keep`."""
        for key, warm in list(self._warm.items()):
            if len(self._warm) > keep or time.monotonic() - warm.used > _WARM_SECONDS:
                # What cannot be removed now is left for the cache's next tidying.
                with suppress(OSError):
                    self._warm.pop(key).resources.close()

    def _open(self, workload: Workload) -> _Warm:
        crowded = psutil.virtual_memory().percent > _FULL_MEMORY_PERCENT
        self.cool(keep=1 if crowded else _MOST_WARM - 1)
        with ExitStack() as resources:
            process = SimulationProcess(
                resources.enter_context(self._cache.bundle(workload.bundle)),
                workload.simulation,
                cache=self._cache.folder,
                scratch=resources.enter_context(self._cache.scratch()),
            )
            resources.callback(process.close)
            return _Warm(process, resources.pop_all())
