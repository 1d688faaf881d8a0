"""The life of `scenopt slurm`: check the job, start or find the master, scale, and clean up."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from scenopt.errors import ScenoptError, UnreachableError
from scenopt.settings import make_private
from scenopt_cli.slurm.head import KEY, Head
from scenopt_cli.slurm.job import JobPlan, worker_name
from scenopt_cli.slurm.scaling import Bounds, Scaler
from scenopt_cli.slurm.scheduler import Scheduler, SlurmError

_TICK_SECONDS = 1.0
_FAREWELL_SECONDS = 5


def serve(
    plan: JobPlan,
    bounds: Bounds,
    open_head: AbstractContextManager[Head],
    stopping: threading.Event,
    tell: Callable[[str], None],
) -> None:
    """Keep jobs working until `stopping` is set. They are named after the plan's folder."""
    scheduler = Scheduler(plan.folder.name, plan.options(), plan.script())
    scheduler.check()
    make_private(plan.folder)
    with scheduler.watched([plan.settings_file, plan.folder / KEY]), open_head as head:
        plan.write_settings(head.variables)
        tell(
            f"{head.greeting}\nJobs are named {scheduler.name}, and log to {plan.folder}.\n"
            "Ctrl-C cancels them and keeps every stored run."
        )
        try:
            _follow(head, Scaler(scheduler, plan, bounds, tell), bounds, stopping, tell)
        finally:
            _cancel(scheduler, head, tell)


def _follow(
    head: Head,
    scaler: Scaler,
    bounds: Bounds,
    stopping: threading.Event,
    tell: Callable[[str], None],
) -> None:
    away = False
    while not stopping.is_set():
        try:
            cluster = head.status()
        except UnreachableError as error:
            if not away:
                tell(f"Waiting for the master: {error}")
            away = True
        else:
            away = False
            scaler.step(time.monotonic(), cluster)
        stopping.wait(min(_TICK_SECONDS, bounds.interval))


def _cancel(scheduler: Scheduler, head: Head, tell: Callable[[str], None]) -> None:
    """Cancel the jobs, and keep the master up while their workers hand in what they have."""
    try:
        scheduler.cancel()
        ours = {worker_name(job.id) for job in scheduler.jobs()}
    except SlurmError as error:
        tell(f"{error}\nIf jobs are left, end them with `scancel --name {scheduler.name}`.")
        return
    deadline = time.monotonic() + _FAREWELL_SECONDS
    with contextlib.suppress(ScenoptError):
        while time.monotonic() < deadline and any(
            worker.id.rpartition("-")[0] in ours for worker in head.status().workers
        ):
            time.sleep(0.1)
