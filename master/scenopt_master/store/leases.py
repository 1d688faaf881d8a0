"""The runs of external projects that users have been given to make."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, insert, select

from scenopt_master.store.database import Database
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.schema import leases


class Lease(NamedTuple):
    """A run keeps its lease's number however often it is handed out. `RunStore` marks it told."""

    project: int
    number: int
    scenario: int
    replication: int
    params: bytes
    conditions: bytes
    """The scenario's seed and row, as JSON."""
    expires_at: float
    request_key: str | None
    told: bool = False


class LeaseStore:
    """Each method that writes is one transaction."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def untold(self, project: ProjectRecord) -> list[Lease]:
        """Those whose results have not come, expired ones too."""
        return self._read(project, leases.c.told.is_(False))

    def numbered(self, project: ProjectRecord, numbers: Sequence[int]) -> list[Lease]:
        """Those that there are of these."""
        return self._read(project, leases.c.number.in_(numbers))

    def last_number(self, project: ProjectRecord) -> int:
        """0 before the first."""
        query = select(func.max(leases.c.number)).where(leases.c.project == project.key)
        with self._database.read() as connection:
            return connection.scalar(query) or 0

    def put(self, given: Sequence[Lease]) -> None:
        """Add leases, or renew them."""
        with self._database.write() as connection:
            statement = insert(leases).prefix_with("OR REPLACE")
            connection.execute(statement, [lease._asdict() for lease in given])

    def _read(self, project: ProjectRecord, which: ColumnElement[bool]) -> list[Lease]:
        query = select(leases).where(leases.c.project == project.key, which)
        with self._database.read() as connection:
            return [Lease(*row) for row in connection.execute(query.order_by(leases.c.number))]
