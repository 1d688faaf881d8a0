"""Projects, their revisions, runs, failures, open workloads and documents."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _create_child(table: str, key: str, kind: Any, *columns: Any, **options: Any) -> None:
    project = sa.Column("project", sa.Integer, sa.ForeignKey("projects.key"), primary_key=True)
    op.create_table(table, project, sa.Column(key, kind, primary_key=True), *columns, **options)


def upgrade() -> None:
    op.create_table(
        "projects",
        sa.Column("key", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("request_key", sa.Text, unique=True),
        *_required(sa.Text, "bundle", "name", "status", "result_names"),
        *_required(sa.Integer, "scenarios", "revision", "runs", "failed_runs"),
        *_required(sa.Float, "seconds", "created_at"),
        sa.Column("error", sa.Text),
        sa.Column("ended_at", sa.Float),
        sqlite_autoincrement=True,
    )
    _create_child(
        "revisions",
        "revision",
        sa.Integer,
        sa.Column("request_key", sa.Text),
        *_required(sa.Integer, "after_run"),
        *_required(sa.Text, "change", "spec"),
        *_required(sa.Float, "created_at"),
    )
    _create_child(
        "runs",
        "number",
        sa.Integer,
        *_required(sa.Integer, "scenario", "replication"),
        *_required(sa.LargeBinary, "params"),
        sa.Column("results", sa.LargeBinary),
        sqlite_with_rowid=False,
    )
    op.create_index("runs_by_scenario", "runs", ["project", "scenario", "number"])
    _create_child(
        "failures", "number", sa.Integer, *_required(sa.Text, "error", "stdout", "stderr")
    )
    _create_child("workloads", "id", sa.Text, *_required(sa.LargeBinary, "replications", "payload"))
    _create_child("documents", "name", sa.Text, *_required(sa.Text, "body"))
