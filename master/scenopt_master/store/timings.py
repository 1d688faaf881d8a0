"""Who made each run, and how long it took."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson
from sqlalchemy import Connection, Select, func, select

from scenopt_master.store.database import Database
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.schema import timings

_INSERT = f"INSERT INTO timings VALUES ({', '.join('?' * len(timings.c))})"


class Timing(NamedTuple):
    """Runs with consecutive numbers, up to `last`, that one worker reported together."""

    last: int
    runs: int
    worker: str
    seconds: float
    each: list[float] | None
    """Absent where the runs were not timed one by one, and then they share `seconds` evenly."""

    def durations(self) -> list[float]:
        """The seconds of each run."""
        return self.each or [self.seconds / self.runs] * self.runs


def insert_timings(connection: Connection, project: int, added: Sequence[Timing]) -> None:
    """Store timings, in the transaction that stores their runs."""
    rows = [(project, *t[:-1], t.each and orjson.dumps(t.each).decode()) for t in added]
    if rows:
        connection.exec_driver_sql(_INSERT, rows)


class TimingStore:
    """Runs that were stored by release 0.1.0, or whose worker vanished, have no timing."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def latest(self, project: ProjectRecord, count: int) -> list[Timing]:
        """A project's last timings, oldest first."""
        return self._read(project, select(timings).order_by(timings.c.last.desc()).limit(count))

    def of_runs(
        self, project: ProjectRecord, numbers: Sequence[int]
    ) -> dict[int, tuple[str, float]]:
        """By number, the worker and the seconds of these runs."""
        listed = func.json_each(orjson.dumps(list(numbers)).decode()).table_valued("value")
        later = timings.alias()
        holding = select(func.min(later.c.last)).where(
            later.c.project == project.key, later.c.last >= listed.c.value
        )
        lasts = select(holding.scalar_subquery()).select_from(listed)
        wanted = set(numbers)
        return {
            number: (timing.worker, seconds)
            for timing in self._read(project, select(timings).where(timings.c.last.in_(lasts)))
            for number, seconds in enumerate(timing.durations(), timing.last - timing.runs + 1)
            if number in wanted
        }

    def _read(self, project: ProjectRecord, query: Select[Any]) -> list[Timing]:
        # As one row, for the reason given in `rows.py`.
        c = query.where(timings.c.project == project.key).subquery().c
        row = func.json_array(c.last, c.runs, c.worker, c.seconds, func.json(c.each))
        with self._database.read() as connection:
            rows = connection.execute(select(func.json_group_array(row))).scalar_one()
        return sorted(map(Timing._make, orjson.loads(rows)))
