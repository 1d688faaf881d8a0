"""Evenly spaced samples, which keep the dashboard's cost apart from a project's size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from sqlalchemy import func, select

from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.rows import RunRow
from scenopt_master.store.schema import runs
from scenopt_master.store.store import Store

T = TypeVar("T")

_MOST_RUNS = 6000
_MOST_BYTES = 3_000_000
_STRETCHES = 100
_LATEST_SHARE = 3


def spread(items: Sequence[T], most: int) -> list[T]:
    """All the items, or `most` of them from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[at * (len(items) - 1) // max(most - 1, 1)] for at in range(most)]


def sample_runs(store: Store, project: ProjectRecord, scenario: int) -> tuple[list[RunRow], int]:
    """Some of a scenario's runs, and how many it has.

    They come in unbroken stretches, because a candidate's replications are stored side by side.
    SQLite does the counting and skipping, in an index and without the interpreter's lock.
    """
    if not (first := store.runs.page(project, scenario=scenario, limit=10)):
        return [], 0
    size = max(len(row.params) + len(row.results or b"") for row in first)
    most = min(_MOST_RUNS, max(_MOST_BYTES // size, _STRETCHES))
    own = (runs.c.project == project.key, runs.c.scenario == scenario)
    numbers: list[int] = []
    with store.database.read() as connection:
        total = connection.scalar(select(func.count()).where(*own)) or 0
        stretches = 1 if total <= most else _STRETCHES
        length = min(total, most) // stretches
        gap = (total - length * stretches) // max(stretches - 1, 1)
        query = select(runs.c.number).where(*own).order_by(runs.c.number).limit(length)
        for _ in range(stretches):
            stretch = query.where(runs.c.number > numbers[-1]).offset(gap) if numbers else query
            numbers += connection.scalars(stretch).all()
    return store.runs.numbered(project, numbers), total


def with_latest(
    store: Store, project: ProjectRecord, scenario: int, sample: Sequence[RunRow]
) -> list[RunRow]:
    """The sample and the scenario's last runs, which are those that measured its answer."""
    query = select(runs.c.number).where(runs.c.project == project.key, runs.c.scenario == scenario)
    query = query.order_by(runs.c.number.desc()).limit(len(sample) // _LATEST_SHARE)
    with store.database.read() as connection:
        missing = set(connection.scalars(query)) - {row.number for row in sample}
    return sorted([*sample, *store.runs.numbered(project, list(missing))])
