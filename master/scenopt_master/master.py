"""The master's parts, put together."""

from __future__ import annotations

import logging
import threading

from scenopt.errors import ScenoptError, ServiceError
from scenopt.jobs import open_queue
from scenopt_master.evaluator.conveyor import Conveyor
from scenopt_master.evaluator.dispatcher import Dispatcher
from scenopt_master.evaluator.evaluator import Evaluator
from scenopt_master.projects.catalog import Catalog
from scenopt_master.projects.leasing import Leasing
from scenopt_master.projects.views import Views
from scenopt_master.settings import MasterSettings
from scenopt_master.store.store import Store

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25


class Master:
    """Owns a data folder from construction until `stop`."""

    def __init__(self, settings: MasterSettings) -> None:
        self.settings = settings
        self.store = Store(settings.data_dir)
        self.token = settings.ensure_secret("token")
        self.worker_token = settings.ensure_secret("worker_token")
        if self.token == self.worker_token:
            raise ServiceError("SCENOPT_TOKEN and SCENOPT_WORKER_TOKEN must differ")
        if settings.redis_password_file:
            settings.ensure_secret("redis_password")
        self.evaluator = Evaluator(self.store, settings)
        conveyor = Conveyor(open_queue(settings), self.worker_token)
        self.dispatcher = Dispatcher(self.evaluator, conveyor, settings)
        self.catalog = Catalog(self.store, self.evaluator, self.dispatcher, settings)
        self.views = Views(self.store, self.catalog, self.evaluator, self.dispatcher, settings)
        self.leasing = Leasing(self.store, self.catalog, self.evaluator, settings)
        self._stopping = threading.Event()

    def start(self, *, workers: bool = True) -> None:
        """Take up unfinished projects and hand out work. Without `workers`, Redis is not used."""
        self.catalog.take_up_unfinished()
        if workers:
            self.dispatcher.start()
        threading.Thread(target=self._keep_time, name="clock", daemon=True).start()

    def stop(self) -> None:
        """Stop, leaving unfinished projects for the next master."""
        self._stopping.set()
        self.dispatcher.stop()
        with self.evaluator.lock:
            for driver in self.catalog.drivers.values():
                driver.stop()
            self.store.close()
        self.catalog.processes.close()

    def _keep_time(self) -> None:
        while not self._stopping.wait(_TICK_SECONDS):
            self.evaluator.sample(_TICK_SECONDS)
            try:
                self.catalog.pass_time(_TICK_SECONDS)
            except ScenoptError as error:
                log.warning("cannot wrap up a project whose time is over: %s", error)
