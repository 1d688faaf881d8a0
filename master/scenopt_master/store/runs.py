"""Runs, and the open workloads that they come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import orjson
from sqlalchemy import Connection, bindparam, delete, insert, select, update

from scenopt.wire import KeptFiles, RunFailure
from scenopt_master.seeds import KEPT_REPLICATION
from scenopt_master.store import kept
from scenopt_master.store.database import Database
from scenopt_master.store.portions import Portions
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.rows import (
    NUMBERED,
    RunRow,
    insert_rows,
    page_query,
    read_identities,
    read_outcomes,
    read_rows,
)
from scenopt_master.store.schema import documents, failures, leases, projects, workloads
from scenopt_master.store.timings import Timing, insert_timings

T = TypeVar("T")

FAILURES_WITH_LOGS = 2000
"""A project's later failures keep their error, but not their stdout and stderr."""
MOST_RESULT_NAMES = 5000
_PAGE = 5000

_COUNT_RUNS = update(projects).where(projects.c.key == bindparam("project"))
_CLOSE_WORKLOAD = delete(workloads).where(
    workloads.c.project == bindparam("owner"), workloads.c.id == bindparam("workload")
)
_OPEN_WORKLOAD = insert(workloads)


class WorkloadRow(NamedTuple):
    """An open workload: its wire message, and the replication behind each of its seeds."""

    project: int
    id: str
    replications: bytes
    payload: bytes


@dataclass
class Settlement:
    """What one transaction adds to one project. Its runs are numbered as they are added."""

    project: ProjectRecord
    workloads: list[str] = field(default_factory=list)
    leases: list[int] = field(default_factory=list)
    rows: list[tuple[int, int, int, int, bytes, bytes | None]] = field(default_factory=list)
    failures: dict[int, RunFailure] = field(default_factory=dict)
    names: dict[str, Any] = field(default_factory=dict)
    timings: list[Timing] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    """Documents, by name."""

    def add(
        self, scenario: int, replication: int, params: bytes, outcome: dict[str, Any] | RunFailure
    ) -> int:
        """Add a run and return its number."""
        number = self.project.runs + len(self.rows) + 1
        if isinstance(outcome, dict):
            results = orjson.dumps(outcome)
            self.names.update(outcome)
        else:
            results = None
            self.failures[number] = outcome
        self.rows.append((self.project.key, number, scenario, replication, params, results))
        return number

    def keep(self, files: KeptFiles) -> None:
        """Add the files of the run that was added last, if they are wanted."""
        _, number, scenario, replication, params, results = self.rows[-1]
        if replication == KEPT_REPLICATION:
            self.files[kept.of_candidate(scenario, params)] = files.model_dump_json()
        elif (
            results is None
            and self.project.failed_runs + len(self.failures) <= kept.FAILURES_WITH_FILES
        ):
            self.files[kept.of_failure(number)] = files.model_dump_json()

    def time(self, runs: int, worker: str, seconds: float, each: list[float] | None) -> None:
        """Say who made the runs that were added last, and how long they took."""
        self.timings.append(Timing(self.project.runs + len(self.rows), runs, worker, seconds, each))

    def totals(self) -> dict[str, Any]:
        """The project's counters once this is stored."""
        names = list(dict.fromkeys([*self.project.result_names, *self.names]))
        return {
            "runs": self.project.runs + len(self.rows),
            "failed_runs": self.project.failed_runs + len(self.failures),
            "result_names": names[:MOST_RESULT_NAMES],
        }


class RunStore:
    """Each method that writes is one transaction."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._portions = Portions(database)

    def open_workloads(self, rows: Sequence[WorkloadRow]) -> None:
        """Record workloads before they are queued, so that a new master knows their results."""
        with self._database.write() as connection:
            connection.execute(_OPEN_WORKLOAD, [row._asdict() for row in rows])

    def workloads(self, project: ProjectRecord) -> list[WorkloadRow]:
        """The workloads that were open when the last master stopped."""
        query = select(workloads).where(workloads.c.project == project.key)
        with self._database.read() as connection:
            return [WorkloadRow(**row) for row in connection.execute(query).mappings()]

    def settle(self, settlements: Sequence[Settlement]) -> None:
        """Close workloads and store their runs, all or nothing."""
        totals = [settlement.totals() for settlement in settlements]
        with self._database.write() as connection:
            for settlement, total in zip(settlements, totals, strict=True):
                project = settlement.project
                closed = [{"owner": project.key, "workload": w} for w in settlement.workloads]
                if closed:
                    connection.execute(_CLOSE_WORKLOAD, closed)
                if settlement.leases:
                    told = (leases.c.project == project.key, leases.c.number.in_(settlement.leases))
                    connection.execute(update(leases).where(*told).values(told=True))
                insert_rows(connection, settlement.rows)
                insert_timings(connection, project.key, settlement.timings)
                for name, body in settlement.files.items():
                    document = {"project": project.key, "name": name, "body": body}
                    connection.execute(insert(documents).prefix_with("OR REPLACE"), document)
                if settlement.failures:
                    connection.execute(insert(failures), list(_failure_rows(settlement)))
                names = orjson.dumps(total["result_names"]).decode()
                row = {"project": project.key, "result_names": names, "seconds": project.seconds}
                connection.execute(_COUNT_RUNS, total | row)
        for settlement, total in zip(settlements, totals, strict=True):
            vars(settlement.project).update(total)

    def numbered(self, project: ProjectRecord, numbers: Sequence[int]) -> list[RunRow]:
        """The runs with these numbers, in order. Evenly spaced numbers make a quick sample."""
        portions = self._listed(project, sorted(set(numbers)), _read_numbered)
        return list(chain.from_iterable(portions))

    def outcomes(self, project: ProjectRecord, numbers: Sequence[int]) -> dict[int, Any]:
        """By number, the results or the error of each of these runs, and perhaps of others."""
        outcomes: dict[int, Any] = {}
        after, last = min(numbers, default=1) - 1, max(numbers, default=0)
        if last - after <= 2 * len(numbers):
            while after < last:
                values = {"project": project.key, "after": after}
                portion, count = self._portions.read(
                    project.key, last - after, partial(_read_span, values)
                )
                outcomes, after = outcomes | portion if outcomes else portion, after + count
            return outcomes
        for portion in self._listed(project, numbers, read_outcomes):
            outcomes.update(portion)
        return outcomes

    def identities(
        self, project: ProjectRecord, scenario: int
    ) -> Iterator[tuple[list[int], list[int], list[bytes]]]:
        """The numbers, replications and parameters of a scenario's runs, a page at a time."""
        # Later runs are not needed, and a project's only scenario has nearly all that came before.
        last, dense = project.runs, project.scenarios == 1 and scenario == 0

        def read(after: int) -> tuple[tuple[list[int], list[int], list[bytes]], int]:
            values = {"project": project.key, "scenario": scenario, "after": after}
            page, asked = self._portions.read(
                project.key,
                4 * _PAGE,
                lambda link, most: read_identities(link, values | {"limit": most}, dense=dense),
            )
            return page, after + asked if dense else max(page[0]) if len(page[0]) == asked else last

        page, after = read(0)
        # SQLite reads the next page on another core while the caller works on this one.
        with ThreadPoolExecutor(1) as reader:
            while after < last:
                coming = reader.submit(read, after)
                yield page
                page, after = coming.result()
        yield page

    def page(
        self,
        project: ProjectRecord,
        *,
        after: int = 0,
        limit: int = _PAGE,
        scenario: int | None = None,
        failed: bool = False,
    ) -> list[RunRow]:
        """The next runs after a number, in order. Large ones come fewer than `limit` at a time."""
        query = page_query(by_scenario=scenario is not None, failed=failed)
        values = {"project": project.key, "after": after, "scenario": scenario}
        return self._portions.read(
            project.key, limit, lambda link, most: read_rows(link, query, values | {"limit": most})
        )[0]

    def pages(
        self,
        project: ProjectRecord,
        *,
        after: int = 0,
        scenario: int | None = None,
        failed: bool = False,
    ) -> Iterator[list[RunRow]]:
        """Every such run, a page at a time. No transaction stays open between pages."""
        # Runs are stored all the while, and the reader must come to an end.
        last = project.runs
        while rows := self.page(project, after=after, scenario=scenario, failed=failed):
            yield rows
            if (after := rows[-1].number) >= last:
                return

    def logs(self, project: ProjectRecord, first: int, last: int) -> dict[int, tuple[str, str]]:
        """The stdout and stderr of the failed runs in a range of numbers."""
        c = failures.c
        query = select(c.number, c.stdout, c.stderr)
        query = query.where(c.project == project.key, c.number.between(first, last))
        with self._database.read() as connection:
            return {number: (out, err) for number, out, err in connection.execute(query)}

    def _listed(
        self,
        project: ProjectRecord,
        numbers: Sequence[int],
        read: Callable[[Connection, dict[str, Any]], T],
    ) -> Iterator[T]:
        def next_portion(connection: Connection, most: int) -> T:
            listed = orjson.dumps(list(numbers[done : done + most])).decode()
            return read(connection, {"project": project.key, "numbers": listed})

        done = 0
        while done < len(numbers):
            portion, count = self._portions.read(project.key, len(numbers) - done, next_portion)
            done += count
            yield portion


def _read_span(values: dict[str, Any], connection: Connection, most: int) -> dict[int, Any]:
    return read_outcomes(connection, values | {"limit": most})


def _read_numbered(connection: Connection, values: dict[str, Any]) -> list[RunRow]:
    return read_rows(connection, NUMBERED, values)


def _failure_rows(settlement: Settlement) -> Iterator[dict[str, Any]]:
    project = settlement.project
    for count, (number, failure) in enumerate(settlement.failures.items(), project.failed_runs):
        stored = failure if count < FAILURES_WITH_LOGS else RunFailure(error=failure.error)
        yield {"project": project.key, "number": number, **stored.model_dump()}
