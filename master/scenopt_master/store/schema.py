"""The tables as they are today. Changing one takes a migration and a new `REVISION`."""

from __future__ import annotations

from sqlalchemy import (
    Boolean,
    Column,
    Float,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

REVISION = "0003"

metadata = MetaData()


def _project_key() -> Column[int]:
    return Column("project", Integer, ForeignKey("projects.key"), primary_key=True)


projects = Table(
    "projects",
    metadata,
    Column("key", Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("request_key", Text, unique=True),
    Column("bundle", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("scenarios", Integer, nullable=False),
    Column("status", Text, nullable=False),
    Column("error", Text),
    Column("revision", Integer, nullable=False),
    Column("runs", Integer, nullable=False),
    Column("failed_runs", Integer, nullable=False),
    Column("result_names", Text, nullable=False),
    Column("seconds", Float, nullable=False),
    Column("created_at", Float, nullable=False),
    Column("ended_at", Float),
    Column("set_aside", Text, nullable=False, server_default="{}"),
    sqlite_autoincrement=True,
)

revisions = Table(
    "revisions",
    metadata,
    _project_key(),
    Column("revision", Integer, primary_key=True),
    Column("request_key", Text),
    Column("after_run", Integer, nullable=False),
    Column("change", Text, nullable=False),
    Column("spec", Text, nullable=False),
    Column("created_at", Float, nullable=False),
)

# Runs are numbered from 1 in the order they were stored, so every insert is an append. An index
# on the candidate would scatter writes over the whole file and slow down as the project grew.
# A run is counted once all the same: it is in one open workload at a time, and that workload's
# row is deleted in the transaction that stores the run.
runs = Table(
    "runs",
    metadata,
    _project_key(),
    Column("number", Integer, primary_key=True),
    Column("scenario", Integer, nullable=False),
    Column("replication", Integer, nullable=False),
    Column("params", LargeBinary, nullable=False),
    Column("results", LargeBinary),
    Index("runs_by_scenario", "project", "scenario", "number"),
    sqlite_with_rowid=False,
)

# One row for each report and not for each run, so that the quickest runs pay next to nothing.
timings = Table(
    "timings",
    metadata,
    _project_key(),
    Column("last", Integer, primary_key=True),
    Column("runs", Integer, nullable=False),
    Column("worker", Text, nullable=False),
    Column("seconds", Float, nullable=False),
    Column("each", Text),
    sqlite_with_rowid=False,
)

failures = Table(
    "failures",
    metadata,
    _project_key(),
    Column("number", Integer, primary_key=True),
    Column("error", Text, nullable=False),
    Column("stdout", Text, nullable=False),
    Column("stderr", Text, nullable=False),
)

workloads = Table(
    "workloads",
    metadata,
    _project_key(),
    Column("id", Text, primary_key=True),
    Column("replications", LargeBinary, nullable=False),
    Column("payload", LargeBinary, nullable=False),
)

leases = Table(
    "leases",
    metadata,
    _project_key(),
    Column("number", Integer, primary_key=True),
    Column("scenario", Integer, nullable=False),
    Column("replication", Integer, nullable=False),
    Column("params", LargeBinary, nullable=False),
    Column("conditions", LargeBinary, nullable=False),
    Column("expires_at", Float, nullable=False),
    Column("request_key", Text),
    Column("told", Boolean, nullable=False),
    Index("leases_by_told", "project", "told", "number"),
)

documents = Table(
    "documents",
    metadata,
    _project_key(),
    Column("name", Text, primary_key=True),
    Column("body", Text, nullable=False),
)
