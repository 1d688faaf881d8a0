"""The SQLite file: opening it, migrating it, and its transactions."""

from __future__ import annotations

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, inspect, text
from sqlalchemy.exc import DatabaseError, OperationalError

from scenopt.disks import disk_of
from scenopt.errors import ServiceError
from scenopt_master.store.schema import REVISION, metadata

log = logging.getLogger(__name__)


class StorageError(ServiceError):
    """The store could not be written. Nothing was changed, and trying again is safe."""


class Database:
    """Any number of readers and one writer at a time, whose commits are synced to disk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.trouble: str | None = None
        """Why the latest write failed, until one succeeds."""
        url = URL.create("sqlite", database=str(path))
        if disk_of(path).networked:
            # The log's index is a mapped file, which a network disk does not keep coherent. This
            # way it is in memory, and one lock for the life of the process keeps others out.
            url = url.set(
                database=path.resolve().as_uri(), query={"uri": "true", "vfs": "unix-excl"}
            )
        self._engine = create_engine(
            url,
            connect_args={"timeout": 30},
            pool_size=8,
            max_overflow=-1,
        )
        event.listen(self._engine, "connect", _configure)
        self._writing = threading.Lock()
        try:
            self._writer = self._engine.connect()
            self._migrate()
        except DatabaseError as error:
            raise ServiceError(f"cannot open {path}: {error.orig}") from None

    def read(self) -> AbstractContextManager[Connection]:
        """A connection that sees committed data and never waits for the writer."""
        return self._engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. When the block ends, all of it is on disk or none of it is."""
        with self._writing:
            try:
                with self._writer.begin():
                    yield self._writer
            except OperationalError as error:
                self._writer.rollback()
                trouble = (
                    f"the master cannot write to {self.path.parent}: {error.orig}. "
                    "Nothing is lost, and work goes on once there is room."
                )
                if trouble != self.trouble:
                    log.error("%s", trouble)
                self.trouble = trouble
                raise StorageError(trouble) from error
            self.trouble = None

    def close(self) -> None:
        """Finish the write in hand and let go of the file."""
        with self._writing:
            self._writer.close()
            self._engine.dispose()

    def _migrate(self) -> None:
        with self.write() as connection:
            # Python's driver would otherwise run table changes outside the transaction.
            connection.exec_driver_sql("BEGIN")
            if not inspect(connection).has_table("alembic_version"):
                # Importing Alembic is a large part of start-up, and a new file needs no history.
                metadata.create_all(connection)
                connection.exec_driver_sql(
                    "CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"
                )
                connection.execute(text("INSERT INTO alembic_version VALUES (:r)"), {"r": REVISION})
            elif connection.scalar(text("SELECT version_num FROM alembic_version")) != REVISION:
                upgrade(connection)


def upgrade(connection: Connection) -> None:
    """Apply every migration that the database lacks."""
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "scenopt_master.store:migrations")
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        message = f"the data folder was written by a newer Scenopt; upgrade this one ({error})"
        raise ServiceError(message) from None


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    connection.execute("PRAGMA page_size = 16384")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
