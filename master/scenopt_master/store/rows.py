"""Moving thousands of runs in or out of SQLite in a few steps.

Python's driver gives up the interpreter at every row. While a study computes on another thread,
getting it back takes a millisecond, so row-by-row work would slow down a thousandfold. Here many
runs are one statement on the way in, and one row on the way out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain, repeat
from typing import Any, NamedTuple

import orjson
from sqlalchemy import (
    Connection,
    FromClause,
    LargeBinary,
    Select,
    and_,
    bindparam,
    cast,
    func,
    select,
)

from scenopt_master.store.schema import failures, runs

_MOST_IN_ONE_STATEMENT = 512


class RunRow(NamedTuple):
    """A stored run. `params` and `results` are JSON; a failed run has `error` instead."""

    number: int
    scenario: int
    replication: int
    params: bytes
    results: bytes | None
    error: str | None


def insert_rows(connection: Connection, rows: Sequence[tuple[Any, ...]]) -> None:
    """Insert tuples that are in the order of the table's columns."""
    done = 0
    while left := len(rows) - done:
        # Powers of two, so that SQLite compiles only a handful of statements, once.
        count = min(2 ** (left.bit_length() - 1), _MOST_IN_ONE_STATEMENT)
        values = tuple(chain.from_iterable(rows[done : done + count]))
        connection.exec_driver_sql(_insertion(count), values)
        done += count


@cache
def _insertion(count: int) -> str:
    row = f"({', '.join('?' * len(runs.c))})"
    return f"INSERT INTO runs ({', '.join(runs.c.keys())}) VALUES {', '.join([row] * count)}"


def read_rows(
    connection: Connection, query: Select[Any], values: Mapping[str, Any]
) -> list[RunRow]:
    """The runs that `NUMBERED` or a `page_query` finds, in order."""
    *arrays, params, results = list(connection.execute(query, values).one())
    if params is None:
        return []
    numbers, scenarios, replications, errors = map(orjson.loads, arrays)
    outcomes = [line or None for line in results.split(b"\n")]
    columns = (numbers, scenarios, replications, params.split(b"\n"), outcomes, errors)
    # What `RunRow._make` does, without a Python call for each run.
    return sorted(map(tuple.__new__, repeat(RunRow), zip(*columns, strict=True)))


def _with_numbers(numbers: Select[Any]) -> Select[Any]:
    c = runs.c
    arrays = map(func.json_group_array, (c.number, c.scenario, c.replication, failures.c.error))
    # Compact JSON holds no line break, so lines keep each run's text exactly as it was stored.
    lines = (func.group_concat(text, "\n") for text in (c.params, func.coalesce(c.results, "")))
    return (
        select(*arrays, *(cast(text, LargeBinary) for text in lines))
        .select_from(_with_failures(runs, outer=True))
        .where(c.project == bindparam("project"), c.number.in_(numbers))
    )


def _with_failures(table: FromClause, *, outer: bool) -> FromClause:
    same_run = and_(failures.c.project == table.c.project, failures.c.number == table.c.number)
    return table.join(failures, same_run, isouter=outer)


NUMBERED = _with_numbers(select(func.json_each(bindparam("numbers")).table_valued("value")))
"""The runs of `project` whose number is in the JSON array `numbers`."""


@cache
def page_query(*, by_scenario: bool, failed: bool) -> Select[Any]:
    """Up to `limit` runs of `project` above the number `after`, perhaps only of `scenario`."""
    # Asked for the numbers alone, SQLite uses the scenario's index. Otherwise it scans the project.
    found = runs.alias()
    c = failures.c if failed else found.c
    query = select(c.number).select_from(_with_failures(found, outer=False) if failed else found)
    query = query.where(c.project == bindparam("project"), c.number > bindparam("after"))
    if by_scenario:
        query = query.where(found.c.scenario == bindparam("scenario"))
    return _with_numbers(query.order_by(c.number).limit(bindparam("limit")).correlate(None))
