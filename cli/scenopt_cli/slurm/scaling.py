"""How many jobs there should be, and which are to go."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from scenopt.errors import ServiceError
from scenopt.results import ClusterStatus, WorkerStatus
from scenopt_cli.slurm.job import JobPlan, worker_name
from scenopt_cli.slurm.scheduler import Job, Scheduler, SlurmError

_MOST_FAILURES = 3
_LONGEST_PAUSE = 600
_MOST_AT_ONCE = 20
_ORDINARY_REASONS = ("", "None", "Priority", "Resources")
_NOT_ITS_FAULT = ("CANCELLED", "PREEMPTED", "NODE_FAIL")


@dataclass(frozen=True)
class Bounds:
    """What the user allows. Times are in seconds."""

    min_jobs: int
    max_jobs: int
    idle: float
    """How long a job is kept without work."""
    interval: float
    """The least time between two looks at Slurm's queue."""


class _Demand(NamedTuple):
    when: float
    jobs: int
    """How many the backlog could have kept busy."""
    backlog: int


@dataclass
class _Followed:
    job: Job
    worker: WorkerStatus | None = None
    """As it was last heard. None until it has joined."""
    used: float = 0.0
    dismissed: bool = False

    @property
    def leaving(self) -> bool:
        told = self.dismissed or self.job.state == "COMPLETING"
        return told or (self.worker is not None and not self.worker.slots)


class Scaler:
    """Grows as soon as there is work, and shrinks only after `idle`: a job is slow to get back."""

    def __init__(
        self, scheduler: Scheduler, plan: JobPlan, bounds: Bounds, tell: Callable[[str], None]
    ) -> None:
        self._scheduler = scheduler
        self._plan = plan
        self._bounds = bounds
        self._tell = tell
        self._jobs: dict[str, _Followed] = {}
        self._demand: deque[_Demand] = deque()
        self._looked = self._hold_until = -math.inf
        self._failures = 0
        self._any_joined = self._unsure = False
        self._refusal = ""
        self._backlog = 0
        self._running = False
        self._idle_others: set[str] = set()
        self._not_for_us: tuple[int, float] | None = None
        """A backlog of which our workers got nothing, and until when it is left to others."""

    def step(self, now: float, cluster: ClusterStatus) -> None:
        """Take in how the cluster is doing, and submit or dismiss jobs if that is due."""
        self._observe(now, cluster)
        if now - self._looked < self._bounds.interval:
            return
        wanted = self._peak(since=max(self._looked, now - self._bounds.interval))
        if not (self._jobs or wanted or self._unsure):
            return
        self._looked = now
        try:
            self._follow(now)
            self._shrink(now, wanted)
            self._grow(now, wanted)
        except SlurmError as error:
            # A submission that timed out may yet have made a job.
            self._unsure = True
            if str(error) != self._refusal:
                self._tell(f"{error}\nThat will be tried again.")
            self._refusal = str(error)

    def _observe(self, now: float, cluster: ClusterStatus) -> None:
        ours = {worker_name(number): each for number, each in self._jobs.items()}
        slots = cluster.wanted_slots
        idle = {worker.id for worker in cluster.workers if cluster.backlog and not worker.busy}
        for worker in cluster.workers:
            if (each := ours.get(worker.id.rpartition("-")[0])) is None:
                # One that stays idle beside a backlog cannot take it.
                slots -= 0 if worker.id in idle & self._idle_others else worker.slots
                continue
            if each.worker is None:
                self._tell(f"Job {each.job.id} is working on {worker.host}.")
                self._any_joined, self._failures = True, 0
            if each.worker is None or worker.busy or worker.runs != each.worker.runs:
                each.used = now
            each.worker = worker
            slots -= worker.busy if each.leaving else 0
        self._backlog, self._idle_others = cluster.backlog, idle
        self._running = cluster.wanted_slots > 0
        if self._not_for_us and (self._not_for_us[0] != self._backlog or now > self._not_for_us[1]):
            self._not_for_us = None
        jobs = 0 if self._not_for_us else math.ceil(slots / self._plan.cores)
        self._demand.append(_Demand(now, jobs, self._backlog))
        while self._demand[0].when < now - max(self._bounds.idle, self._bounds.interval):
            self._demand.popleft()

    def _peak(self, since: float) -> int:
        most = max((each.jobs for each in self._demand if each.when >= since), default=0)
        return min(max(most, self._bounds.min_jobs), self._bounds.max_jobs)

    def _follow(self, now: float) -> None:
        listed = {job.id: job for job in self._scheduler.jobs()}
        self._unsure = False
        for job in listed.values():
            if not job.ended:
                self._jobs.setdefault(job.id, _Followed(Job(job.id, "PENDING")))
        for number, each in list(self._jobs.items()):
            before, each.job = each.job, listed.get(number, Job(number, "COMPLETED"))
            reason = each.job.reason
            if each.job.ended:
                self._bury(now, self._jobs.pop(number))
            elif each.job.state == "PENDING" and reason not in (before.reason, *_ORDINARY_REASONS):
                self._tell(f"Job {number} waits: {reason}.")

    def _bury(self, now: float, each: _Followed) -> None:
        number, state = each.job.id, each.job.state
        ended = f"Job {number} has ended: {state.lower().replace('_', ' ')}."
        if each.worker or each.dismissed or state in _NOT_ITS_FAULT:
            advice = {
                "TIMEOUT": "Its last runs will be made again. Set --drain to more than one run, "
                "and --time to several.",
                "OUT_OF_MEMORY": "Ask for more with --mem.",
            }
            self._tell(f"{ended} {advice.get(state, '')}".strip())
            return
        log = self._plan.log(number)
        try:
            said = f"{log} ends:\n{log.read_text(errors='replace')[-2000:].strip()}"
        except OSError:
            said = f"It left no {log}. If the nodes lack that folder, name one with --jobs-dir."
        self._fail(now)
        failure = f"{ended} Its worker never joined. {said}"
        if self._failures >= _MOST_FAILURES and not self._any_joined:
            raise ServiceError(
                f"{self._failures} jobs have failed, and none has worked.\n{failure}"
            )
        self._tell(failure)

    def _fail(self, now: float) -> None:
        self._failures += 1
        pause = self._bounds.interval * 2 ** min(self._failures - 1, 20)
        self._hold_until = now + min(pause, _LONGEST_PAUSE)

    def _shrink(self, now: float, wanted: int) -> None:
        bounds = self._bounds
        staying = [each for each in self._jobs.values() if not each.leaving]
        unused = [each for each in staying if each.worker and now - each.used > bounds.idle]
        unused = unused[: max(len(staying) - bounds.min_jobs, 0)]
        rest = len(staying) - len(unused)
        if unused and self._backlog and rest < wanted and not self._passed_over(rest):
            unused = []  # The work has only just come.
        elif unused and self._backlog and rest < wanted:
            trouble = next((e.worker.trouble for e in unused if e.worker and e.worker.trouble), "")
            self._tell(f"Runs are waiting that these jobs do not take. {trouble}".strip())
            self._not_for_us = self._backlog, now + _LONGEST_PAUSE
            self._demand.clear()
        surplus = len(staying) - len(unused) - self._peak(since=now - bounds.idle)
        # Those that have waited longest are nearest to their turn, so the newest go first.
        waiting = [each for each in reversed(staying) if not each.worker][: max(surplus, 0)]
        spare = [e for e in staying if e.worker and not e.worker.busy and e not in unused]
        spare = spare[: max(surplus - len(waiting), 0)]
        for dismiss, chosen in (
            (self._scheduler.cancel, waiting),
            (self._scheduler.drain, unused + spare),
        ):
            if chosen:
                dismiss(*(each.job.id for each in chosen))
            for each in chosen:
                each.dismissed = True
                self._tell(f"Job {each.job.id} is no longer needed.")

    def _passed_over(self, jobs: int) -> bool:
        """Whether runs for more than so many jobs have been waiting all through `idle`."""
        return all(each.backlog and each.jobs > jobs for each in self._demand)

    def _grow(self, now: float, wanted: int) -> None:
        if self._not_for_us or not self._running:
            wanted = min(wanted, self._bounds.min_jobs)
        staying = sum(not each.leaving for each in self._jobs.values())
        room = min(wanted - staying, self._bounds.max_jobs - len(self._jobs), _MOST_AT_ONCE)
        for _ in range(room if now >= self._hold_until else 0):
            try:
                number = self._scheduler.submit()
            except SlurmError:
                self._fail(now)
                raise
            self._jobs[number] = _Followed(Job(number, "PENDING"))
            self._refusal = ""
            self._tell(f"Job {number} is submitted.")
