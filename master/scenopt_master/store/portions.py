"""Reading many runs in portions of a bounded size, however large each run is."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from typing import TypeVar, cast

from sqlalchemy import Connection
from sqlalchemy.exc import DataError

from scenopt_master.store.database import Database

T = TypeVar("T")

PORTION_BYTES = 16 * 2**20
_SHRINK = 8


class Portions:
    """`rows.py` joins a column of many runs into one value, and SQLite refuses one that is too big.

    Measuring the runs first would slow down every project for the sake of a few. So the limit is
    lowered to `PORTION_BYTES`, and a project that exceeds it is read fewer runs at a time.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._most: dict[int, int] = {}

    def read(
        self, project: int, wanted: int, query: Callable[[Connection, int], T]
    ) -> tuple[T, int]:
        """What `query` gives for as many of the `wanted` runs as fit, and that number."""
        with self._database.read() as connection:
            driver = cast(sqlite3.Connection, connection.connection.driver_connection)
            while (count := min(wanted, self._most.get(project, wanted))) > 1:
                usual = driver.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, PORTION_BYTES)
                try:
                    return query(connection, count), count
                except DataError:
                    self._most[project] = max(count // _SHRINK, 1)
                finally:
                    driver.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, usual)
            return query(connection, count), count
