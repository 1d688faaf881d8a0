"""The worker: a thread for each slot, taking jobs from RQ, and a heartbeat for them all.

It uses RQ's queue and jobs but not RQ's `Worker` classes. Those fork for each job or send no
heartbeat during one, run whatever callbacks a job names, and end when Redis times out.
"""

from __future__ import annotations

import contextlib
import logging
import secrets
import socket
import threading
import time
from dataclasses import dataclass, field

from redis import RedisError

from scenopt.errors import ApiError, ScenoptError, ServiceError, UnreachableError
from scenopt.jobs import RefusedJobError, open_queue, reconnect
from scenopt.spec import Simulation
from scenopt.wire import Heartbeat, Report, Workload
from scenopt_worker import environments
from scenopt_worker.cache import Cache
from scenopt_worker.descriptors import warm_processes
from scenopt_worker.intake import Intake
from scenopt_worker.link import Link
from scenopt_worker.outbox import Outbox
from scenopt_worker.settings import WorkerSettings
from scenopt_worker.slot import Slot

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.2
_TROUBLE_SECONDS = 2
_TIDY_SECONDS = 600
_FAREWELL_SECONDS = 20


@dataclass(eq=False)
class _Task:
    """A workload in hand. `cores` is how many slots it takes, once it has begun."""

    workload: Workload
    slot: Slot
    cores: int = 0
    stop: threading.Event = field(default_factory=threading.Event)


class Worker:
    """`run` blocks until `stopping` is set, or `draining` is and the work in hand is done."""

    def __init__(
        self,
        settings: WorkerSettings,
        slots: int,
        stopping: threading.Event,
        draining: threading.Event | None = None,
    ) -> None:
        self._host = socket.gethostname()[:100] or "worker"
        self.name = f"{settings.worker_name or self._host}-{secrets.token_hex(3)}"
        self._settings = settings
        self._slots = slots
        self._told_to_stop = stopping
        self._draining = draining or threading.Event()
        self._stopping = threading.Event()
        """No more work is taken."""
        self._token = _await_secrets(settings, stopping)
        self._queue = open_queue(settings)
        self._link = Link(settings, self._token)
        self._cache = Cache(
            settings.cache_dir, settings.cache_mb * 2**20, self._link.download, settings.scratch_dir
        )
        self._outbox = Outbox(self._link, self.name)
        self._intake = Intake(self._queue, self.name, self._token)
        most_warm = warm_processes(slots)
        self._idle = [Slot(self._cache, most_warm) for _ in range(slots)]
        self._in_hand: list[_Task] = []
        self._taking = threading.Lock()
        self._freed = threading.Condition()
        self._cool_at = 0.0
        self._heard = time.monotonic()
        self._connected = threading.Event()
        self._troubles: dict[str, str] = {}

    def run(self) -> None:
        """Work until stopped, then finish or hand back what is in hand."""
        if not self._join():
            return
        log.info(
            "worker %s: %d slots, for the master at %s", self.name, self._slots, self._link.url
        )
        threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(self._slots)]
        left = threading.Event()
        heart = threading.Thread(target=self._keep_beating, args=[left], daemon=True)
        for thread in (*threads, heart):
            thread.start()
        tidy_at = 0.0
        while self._goes_on() and not self._draining.is_set():
            if time.monotonic() >= tidy_at:
                self._tidy()
                tidy_at = time.monotonic() + _TIDY_SECONDS

        self._stopping.set()
        # Wakes the thread that is waiting for a job.
        self._queue.connection.connection_pool.disconnect()
        while any(thread.is_alive() for thread in threads) and self._goes_on():
            pass
        _join_all(threads, self._settings.grace_seconds)
        for task in self._in_hand.copy():
            task.stop.set()
        _join_all(threads, 2)
        if not self._outbox.wait_below(1, _FAREWELL_SECONDS):
            log.warning("the master is away, so the last runs will be made again")
        left.set()
        with contextlib.suppress(ScenoptError):
            self._beat()
        log.info("worker %s: stopped", self.name)

    def _goes_on(self) -> bool:
        """Wait a moment, and be false if told to stop. Raises once the master is given up."""
        patience = self._settings.patience_seconds
        if patience and time.monotonic() - self._heard > patience:
            for task in self._in_hand.copy():
                task.stop.set()
            raise ServiceError(
                f"the master has been away for {patience:g} s (SCENOPT_PATIENCE_SECONDS): "
                f"{self._troubles.get('master', 'it does not answer')}"
            )
        # A short one: a signal that lands on another thread is handled only once this one wakes.
        return not self._told_to_stop.wait(_RETRY_SECONDS)

    def _join(self) -> bool:
        """Wait for the master. A refusal now is a mistake in the settings, so it is fatal."""
        while not (self._told_to_stop.is_set() or self._draining.is_set()):
            try:
                self._beat()
                return True
            except ApiError as error:
                raise ServiceError(
                    f"{error}\nCheck SCENOPT_URL and SCENOPT_WORKER_TOKEN."
                ) from None
            except UnreachableError as error:
                self._note("master", str(error))
                self._goes_on()
        return False

    def _keep_beating(self, left: threading.Event) -> None:
        pause = _RETRY_SECONDS
        while not left.wait(pause):
            try:
                pause = self._beat()
            except ScenoptError as error:
                self._connected.clear()
                self._note("master", str(error))
                pause = _RETRY_SECONDS

    def _beat(self) -> float:
        # In this order, a workload that moves from a slot to the outbox is in one list or both.
        in_hand = self._in_hand.copy()
        troubles = self._troubles.copy()
        orders = self._link.heartbeat(
            Heartbeat(
                worker=self.name,
                host=self._host,
                slots=0 if self._stopping.is_set() else self._slots,
                busy=self._busy,
                workloads=[*(task.workload.id for task in in_hand), *self._outbox.workloads()],
                has=self._settings.offers,
                understands=list(Simulation.model_fields),
                lingering={
                    task.workload.id: run for task in in_hand if (run := task.slot.lingering)
                },
                trouble=troubles.get("redis") or troubles.get("slot"),
            )
        )
        self._heard = time.monotonic()
        self._connected.set()
        self._note("master", None)
        if alive := self._settings.alive_file:
            with contextlib.suppress(OSError):
                alive.touch()
        for task in in_hand:
            if task.workload.id in orders.drop:
                task.stop.set()
        return orders.interval

    def _serve(self) -> None:
        while not self._stopping.is_set():
            # One thread at a time, so that no job is taken for slots that another is waiting for.
            with self._taking:
                task = self._next_task()
            if task:
                self._perform(task)
        with self._taking:
            self._cool(keep=0)

    def _next_task(self) -> _Task | None:
        if self._stopping.is_set():
            return None
        if time.monotonic() >= self._cool_at:
            self._cool()
        # Work taken while the master cannot be told would only be taken back.
        if not (
            self._connected.wait(_RETRY_SECONDS)
            and self._outbox.wait_below(2 * self._slots + 1, _RETRY_SECONDS)
            and self._await_slots(1)
            and (workload := self._take())
        ):
            return None
        # The slot that was used last has the warmest processes.
        task = _Task(workload, self._idle.pop())
        self._in_hand.append(task)
        cores = min(workload.simulation.cores or 1, self._slots)
        while not task.stop.is_set():
            if self._await_slots(cores):
                task.cores = cores
                break
            if self._stopping.is_set():
                task.stop.set()
        return task

    def _await_slots(self, count: int) -> bool:
        with self._freed:
            return self._freed.wait_for(lambda: self._busy + count <= self._slots, _RETRY_SECONDS)

    @property
    def _busy(self) -> int:
        return sum(task.cores for task in self._in_hand.copy())

    def _cool(self, **limit: int) -> None:
        for slot in self._idle.copy():
            slot.cool(**limit)
        self._cool_at = time.monotonic() + 1

    def _take(self) -> Workload | None:
        try:
            workload = self._intake.take()
            self._note("redis", None)
            return workload
        except RefusedJobError as error:
            log.warning("refused a job: %s", error)
        except Exception as error:
            # Besides Redis's own errors, RQ raises anything at all for a job that is not one.
            if not self._stopping.is_set():
                if isinstance(error, RedisError):
                    self._note("redis", reconnect(self._queue, error))
                else:
                    self._note("redis", f"unreadable job: {error}")
                self._stopping.wait(_RETRY_SECONDS)
        return None

    def _perform(self, task: _Task) -> None:
        workload, trouble = task.workload, None
        try:
            report = task.slot.run(workload, task.stop)
        except Exception as error:
            if not isinstance(error, OSError | ScenoptError):
                log.exception("workload %s could not be run", workload.id)
            report, trouble = Report(workload=workload.id), f"handing work back: {error}"
        self._outbox.put(report)
        self._idle.append(task.slot)
        with self._freed:
            self._in_hand.remove(task)
            self._freed.notify()
        self._note("slot", trouble)
        if trouble:
            self._stopping.wait(_TROUBLE_SECONDS)

    def _tidy(self) -> None:
        try:
            self._cache.tidy()
            environments.evict(self._cache.folder, keep=self._settings.cache_environments)
        except OSError as error:
            log.warning("cannot tidy %s: %s", self._cache.folder, error)

    def _note(self, subject: str, trouble: str | None) -> None:
        """Log trouble when it starts and when it ends, not each time it is met."""
        if trouble is None:
            if self._troubles.pop(subject, None):
                log.info("the %s is working again", subject.replace("redis", "queue"))
        elif subject not in self._troubles:
            self._troubles[subject] = trouble[:1000]
            log.warning("%s", trouble)


def _await_secrets(settings: WorkerSettings, stopping: threading.Event) -> str:
    """The worker token. A master that shares this worker's files may have yet to generate it."""
    waiting_since, told = time.monotonic(), False
    while not stopping.is_set():
        token = settings.secret("worker_token")
        if token and (not settings.redis_password_file or settings.secret("redis_password")):
            return token
        if not told and time.monotonic() - waiting_since > 1:
            missing = settings.secret_file("redis_password" if token else "worker_token")
            log.warning(
                "waiting for a master to write %s; for a master on another machine, "
                "set SCENOPT_URL, SCENOPT_WORKER_TOKEN and SCENOPT_REDIS_URL",
                missing,
            )
            told = True
        stopping.wait(_RETRY_SECONDS)
    return ""


def _join_all(threads: list[threading.Thread], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))
