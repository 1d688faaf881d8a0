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
    ColumnElement,
    Connection,
    FromClause,
    Integer,
    LargeBinary,
    Select,
    and_,
    bindparam,
    case,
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


def read_identities(
    connection: Connection, values: Mapping[str, Any], *, dense: bool = False
) -> tuple[list[int], list[int], list[bytes]]:
    """The numbers, replications and parameters of a page of one scenario, in any order.

    A page is `limit` runs, or if `dense` those among the next `limit` numbers, which is quicker.
    """
    query = _DENSE_IDENTITIES if dense else _IDENTITIES
    numbers, replications, params = list(connection.execute(query, values).one())
    return orjson.loads(numbers), orjson.loads(replications), params.split(b"\n") if params else []


def read_outcomes(connection: Connection, values: Mapping[str, Any]) -> dict[int, Any]:
    """By number, the results or the error of the listed `numbers`, or of `limit` `after` one."""
    query = _OUTCOMES if "numbers" in values else _DENSE_OUTCOMES
    numbers, outcomes = list(connection.execute(query, values).one())
    return dict(zip(orjson.loads(numbers), orjson.loads(b"[%b]" % (outcomes or b"")), strict=True))


def _joined(texts: ColumnElement[Any], separator: str = "\n") -> ColumnElement[bytes]:
    # Compact JSON holds no line break, so lines keep each run's text exactly as it was stored.
    return cast(func.group_concat(texts, separator), LargeBinary)


def _gather(numbers: Select[Any] | None, *columns: ColumnElement[Any]) -> Select[Any]:
    """Without `numbers`, the next `limit` are read in one sweep, and not looked up one by one."""
    after = bindparam("after", type_=Integer)
    span = runs.c.number.between(after + 1, after + bindparam("limit"))
    which = span if numbers is None else runs.c.number.in_(numbers)
    query = select(func.json_group_array(runs.c.number), *columns)
    return query.where(runs.c.project == bindparam("project"), which)


def _whole_runs(numbers: Select[Any]) -> Select[Any]:
    arrays = map(func.json_group_array, (runs.c.scenario, runs.c.replication, _ERROR))
    results = func.coalesce(runs.c.results, "")
    return _gather(numbers, *arrays, _joined(runs.c.params), _joined(results))


def _same_run(table: FromClause) -> ColumnElement[bool]:
    return and_(failures.c.project == table.c.project, failures.c.number == table.c.number)


def _page(*, by_scenario: bool, failed: bool) -> Select[Any]:
    # Asked for the numbers alone, SQLite uses the scenario's index. Otherwise it scans the project.
    found = runs.alias()
    c = failures.c if failed else found.c
    query = select(c.number).select_from(
        found.join(failures, _same_run(found)) if failed else found
    )
    query = query.where(c.project == bindparam("project"), c.number > bindparam("after"))
    if by_scenario:
        query = query.where(found.c.scenario == bindparam("scenario"))
    return query.order_by(c.number).limit(bindparam("limit")).correlate(None)


@cache
def page_query(*, by_scenario: bool, failed: bool) -> Select[Any]:
    """Up to `limit` runs of `project` above the number `after`, perhaps only of `scenario`."""
    return _whole_runs(_page(by_scenario=by_scenario, failed=failed))


_ERROR = case(
    (
        runs.c.results.is_(None),
        select(failures.c.error).where(_same_run(runs)).correlate(runs).scalar_subquery(),
    )
)
_LISTED = select(func.json_each(bindparam("numbers")).table_valued("value"))
_IDENTITY = func.json_group_array(runs.c.replication), _joined(runs.c.params)
_IDENTITIES = _gather(_page(by_scenario=True, failed=False), *_IDENTITY)
# Adding 0 keeps SQLite from going by the scenario's index.
_DENSE_IDENTITIES = _gather(None, *_IDENTITY).where(runs.c.scenario + 0 == bindparam("scenario"))
_OUTCOME = _joined(func.coalesce(runs.c.results, func.json_quote(_ERROR)), ",")
_OUTCOMES, _DENSE_OUTCOMES = _gather(_LISTED, _OUTCOME), _gather(None, _OUTCOME)

NUMBERED = _whole_runs(_LISTED)
"""The runs of `project` whose number is in the JSON array `numbers`."""
