"""The thread that keeps Redis in step with the open workloads, and watches their leases."""

from __future__ import annotations

import logging
import threading
import time

from redis import RedisError

from scenopt.wire import TIMED_OUT, Report, RunFailure
from scenopt_master.evaluator.conveyor import Conveyor, Shipment
from scenopt_master.evaluator.evaluator import Evaluator
from scenopt_master.evaluator.routing import candidates, route
from scenopt_master.evaluator.turns import PATIENCE_SECONDS, SUSPECT_AFTER, take_turns
from scenopt_master.evaluator.workloads import OpenWorkload
from scenopt_master.settings import MasterSettings
from scenopt_master.store.database import StorageError

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.2


class Dispatcher:
    """Talks to Redis without the evaluator's lock, so that an outage never holds up results."""

    def __init__(self, evaluator: Evaluator, conveyor: Conveyor, settings: MasterSettings) -> None:
        self.trouble: str | None = None
        """Why Redis cannot be used, until it can."""
        self.queue_depth = 0
        self.lost_leases = 0
        self._evaluator = evaluator
        self._conveyor = conveyor
        self._settings = settings
        self._sweep_seconds = settings.heartbeat_seconds
        self._swept = -self._sweep_seconds
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="dispatcher", daemon=True)

    def start(self) -> None:
        """Begin dispatching."""
        self._thread.start()

    def stop(self) -> None:
        """Stop dispatching. Open workloads stay in the store for the next master."""
        self._stopping.set()
        self._evaluator.wake.set()
        if self._thread.is_alive():
            self._thread.join(timeout=2)

    def taken(self) -> set[str]:
        """The workloads that workers have begun, as far as Redis can say."""
        try:
            return self._conveyor.taken() if self._thread.is_alive() and not self.trouble else set()
        except RedisError:
            return set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._evaluator.wake.clear()
            try:
                if time.monotonic() - self._swept >= self._sweep_seconds:
                    self._sweep()
                self._dispatch()
            except RedisError as error:
                trouble = f"the master {self._conveyor.reconnect(error)}"
                if not self.trouble:
                    log.warning("waiting for Redis: %s", trouble)
                self.trouble = trouble
                self._stopping.wait(_RETRY_SECONDS)
            except StorageError:
                self._stopping.wait(1)
            except Exception:
                log.exception("dispatching failed, and will be tried again")
                self._stopping.wait(1)
            else:
                held_back = self._evaluator.has_waiting_failures() or any(
                    it.backlog and it.thinking_since for it in self._evaluator.ledgers[:]
                )
                self._evaluator.wake.wait(PATIENCE_SECONDS if held_back else self._sweep_seconds)

    def _dispatch(self) -> None:
        evaluator, roster = self._evaluator, self._evaluator.roster
        target = self._settings.workload_seconds
        with evaluator.lock:
            evaluator.review()
            if cuts := take_turns(evaluator.ledgers, max(roster.slots, 1), target):
                evaluator.issue(cuts)
            routes = route(evaluator.workloads.values(), roster, target)
            # Should Redis fail below, the next sweep finds whatever this leaves behind.
            closed, evaluator.closed_jobs = evaluator.closed_jobs, []
        if routes or closed:
            shipments = [
                Shipment(w.id, w.payload, w.at_front, name if roster.has_queue(name) else None)
                for w, name in routes
            ]
            self._conveyor.exchange(shipments, closed)
        for workload, name in routes:
            workload.sent, workload.worker = True, name
            workload.renewed = workload.since = time.monotonic()

    def _sweep(self) -> None:
        """Compare Redis with the open workloads, and put right whatever differs."""
        evaluator, lease = self._evaluator, self._settings.lease_seconds
        waiting, taken = self._conveyor.survey()
        if self.trouble:
            log.info("Redis is there")
        self.trouble, self.queue_depth = None, len(waiting)
        now = time.monotonic()
        # After a stall of our own, heartbeats are still in the socket: nobody is late yet.
        stalled, self._swept = now - self._swept > lease / 2, now
        if not stalled:
            evaluator.roster.forget_silent(lease)
        with evaluator.lock:
            evaluator.closed_jobs += (waiting.keys() | taken) - evaluator.workloads.keys()
            for workload in [w for w in evaluator.workloads.values() if w.sent]:
                if workload.id not in evaluator.workloads:
                    continue  # Its project has ended over an earlier one.
                silence = now - workload.renewed
                forgotten = workload.id not in taken and not workload.held
                if workload.id in waiting or stalled:
                    workload.renewed = now
                    if (worker := waiting.get(workload.id)) and not (stalled or workload.held):
                        self._reconsider(workload, worker)
                elif silence > lease:
                    self._reassign(workload)
                elif forgotten and silence > 2 * self._sweep_seconds:
                    # Redis has lost it, and a worker that had it would have said so by now.
                    self._resend(workload)
                elif workload.outdated:
                    self._enforce_timeout(workload)

    def _reconsider(self, workload: OpenWorkload, worker: str) -> None:
        """Take a workload out of a worker's own queue if another would begin it sooner."""
        workload.worker, roster = worker, self._evaluator.roster
        if time.monotonic() - workload.since > 2 * self._sweep_seconds:
            names, cores = candidates(workload).keys(), workload.ledger.crew.cores
            others = filter(None, map(roster.latest, names - {worker}))
            free = any(it.busy + cores <= it.slots and not it.trouble for it in others)
            if free or worker not in names:
                self._resend(workload)

    def _enforce_timeout(self, workload: OpenWorkload) -> None:
        """Apply a timeout that was set after a workload had gone out."""
        timeout, slow = workload.ledger.crew.simulation.timeout, workload.slow_run()
        if timeout and slow and slow[1] > timeout:
            report = Report(workload=workload.id)
            # Of several runs, those before it have results that only the worker knows.
            if len(workload.runs) == 1:
                error = f"the simulation timed out after {timeout:g} s {TIMED_OUT}"
                report.results, report.failures = [None], {0: RunFailure(error=error)}
                report.seconds = slow[1]
            self._evaluator.call_off([report], workload.worker)

    def _resend(self, workload: OpenWorkload) -> None:
        if workload.outdated:
            self._evaluator.settle([Report(workload=workload.id)])
            return
        self._evaluator.closed_jobs.append(workload.id)
        workload.sent, workload.held, workload.at_front = False, False, True
        workload.worker = workload.lingering = None

    def _reassign(self, workload: OpenWorkload) -> None:
        """Deal with a workload whose worker has vanished."""
        self.lost_leases += 1
        log.warning(
            "project %s: a worker lost workload %s", workload.ledger.project.id, workload.id
        )
        for run in workload.runs:
            run.losses += 1
        losses = workload.runs[0].losses
        if len(workload.runs) == 1 and losses >= self._settings.max_worker_losses:
            failure = RunFailure(error=f"{losses} workers were lost while making this run")
            self._evaluator.settle(
                [Report(workload=workload.id, results=[None], failures={0: failure})]
            )
        elif len(workload.runs) > 1 and losses >= SUSPECT_AFTER:
            self._evaluator.settle([Report(workload=workload.id)])
        else:
            self._resend(workload)
