"""A project's progress in a terminal, a notebook or a log."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from scenopt.results import ENDED, Notice, ProjectStatus

_LOG_SECONDS = 10
_REPEAT_SECONDS = 600


def duration(seconds: float) -> str:
    """A time span to the precision that a person wants."""
    for unit, size in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def describe(status: ProjectStatus) -> str:
    """One line on how far a project has come."""
    progress = status.progress
    parts = [progress.stage if status.status == "running" else status.status]
    parts.append(f"{status.runs:,} runs")
    if status.failed_runs:
        parts.append(f"{status.failed_runs:,} failed")
    if status.status == "running":
        if rate := progress.runs_per_second:
            parts.append(f"{rate:,.0f}/s" if rate >= 10 else f"{rate:.2g}/s")
        if progress.eta_seconds is not None:
            parts.append(f"ETA {duration(progress.eta_seconds)}")
    said = any(notice.message == status.error for notice in status.notices)
    if status.error and status.status not in ENDED and not said:
        parts.append(status.error)
    return ", ".join(parts)


def notice_text(notice: Notice) -> str:
    """A notice with its advice. The errors that it quotes must not drive a terminal."""
    text = f"{notice.message}\n  {notice.advice}" if notice.advice else notice.message
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


@contextmanager
def progress_bar() -> Iterator[Callable[[ProjectStatus], None]]:
    """A function that shows a status on stderr: as a bar, or without a terminal as a few lines."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    live = console.is_terminal or console.is_jupyter
    columns = (BarColumn(24), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
    bar = Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False)
    task = bar.add_task("starting", total=1)
    logged = time.monotonic() - _LOG_SECONDS + 2
    told: dict[str, float] = {}

    def show(status: ProjectStatus) -> None:
        nonlocal logged
        bar.update(task, completed=status.progress.fraction, description=describe(status))
        for notice in status.notices:
            # The figures in the others move all the time.
            key = notice.message if notice.code == "worker_set_aside" else notice.code
            if time.monotonic() >= told.get(key, 0):
                console.print(notice_text(notice), style="yellow", soft_wrap=True)
                told[key] = (
                    math.inf if key == notice.message else time.monotonic() + _REPEAT_SECONDS
                )
        if not live and time.monotonic() - logged >= _LOG_SECONDS:
            console.print(f"{status.progress.fraction:4.0%} {describe(status)}", soft_wrap=True)
            logged = time.monotonic()

    with bar if live else nullcontext():
        yield show
