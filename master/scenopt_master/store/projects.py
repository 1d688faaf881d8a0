"""Projects, their revisions and the documents kept with them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from typing import Any

import orjson
from sqlalchemy import ColumnElement, Connection, delete, func, insert, literal, select, update

from scenopt.results import Status
from scenopt_master.store import schema
from scenopt_master.store.database import Database

FINDINGS = "findings"
"""The document that holds a project's answer."""
_AS_JSON = ("result_names", "set_aside")


@dataclass
class ProjectRecord:
    """A row of `projects`. The master keeps one copy in memory, changed only after a commit."""

    id: str
    bundle: str
    name: str
    scenarios: int
    created_at: float
    key: int = 0
    request_key: str | None = None
    status: Status = "running"
    error: str | None = None
    revision: int = 0
    runs: int = 0
    failed_runs: int = 0
    result_names: list[str] = field(default_factory=list)
    seconds: float = 0.0
    """Time spent running, for the wall-time limit. Saved along with runs."""
    ended_at: float | None = None
    set_aside: dict[str, str] = field(default_factory=dict)
    """By name, the workers that get none of its runs, and what went wrong on each."""


@dataclass(frozen=True)
class RevisionRecord:
    """A project's spec from one point on. Revision 0 is the project as submitted."""

    revision: int
    after_run: int
    """The runs up to this number are this revision's history."""
    change: dict[str, Any]
    spec: dict[str, Any]
    created_at: float
    request_key: str | None = None

    @property
    def starts_a_study(self) -> bool:
        """False for a change to `[simulation]` alone, under which the study before it goes on."""
        return self.change.keys() != {"simulation"}


class ProjectStore:
    """Each method that writes is one transaction."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[ProjectRecord]:
        """Every project, oldest first."""
        with self._database.read() as connection:
            rows = connection.execute(select(schema.projects).order_by("key")).mappings().all()
        return [
            ProjectRecord(**{**row, **{name: orjson.loads(row[name]) for name in _AS_JSON}})
            for row in rows
        ]

    def add(self, project: ProjectRecord, first: RevisionRecord) -> None:
        """Store a new project and give it its key."""
        values = _columns(asdict(project)) | {"key": None}
        with self._database.write() as connection:
            key = connection.execute(insert(schema.projects), values).lastrowid
            _insert_revision(connection, key, first)
        project.key = key

    def update(
        self,
        project: ProjectRecord,
        values: dict[str, Any],
        *,
        revision: RevisionRecord | None = None,
        findings: str | None = None,
        drop_workloads: bool = False,
        but: Collection[str] = (),
    ) -> None:
        """Change a project's row, together with whatever must change at the same instant."""
        with self._database.write() as connection:
            row = schema.projects.c.key == project.key
            connection.execute(update(schema.projects).where(row), _columns(values))
            if drop_workloads:
                _cut_history(connection, project)
            if revision:
                _insert_revision(connection, project.key, revision)
            if findings is not None:
                _put_document(connection, project.key, FINDINGS, findings)
            if drop_workloads:
                own = schema.workloads.c.project == project.key
                connection.execute(
                    delete(schema.workloads).where(own, schema.workloads.c.id.not_in(but))
                )
        vars(project).update(values)

    def cut_history(self, project: ProjectRecord) -> None:
        """Let the latest study begin without the runs in progress that it was to start from."""
        with self._database.write() as connection:
            _cut_history(connection, project)

    def changes(self, project: ProjectRecord) -> list[RevisionRecord]:
        """A project's revisions without their specs, which may be large."""
        return self._revisions(project, 0, literal("{}"))

    def delete(self, project: ProjectRecord) -> None:
        """Remove a project and all that belongs to it."""
        with self._database.write() as connection:
            for table in reversed(schema.metadata.sorted_tables):
                owner = table.c.key if table is schema.projects else table.c.project
                connection.execute(delete(table).where(owner == project.key))

    def revisions(self, project: ProjectRecord, first: int = 0) -> list[RevisionRecord]:
        """A project's revisions from `first` on."""
        return self._revisions(project, first, schema.revisions.c.spec)

    def _revisions(
        self, project: ProjectRecord, first: int, spec: ColumnElement[str]
    ) -> list[RevisionRecord]:
        c = schema.revisions.c
        query = select(*(column for column in c if column is not c.spec), spec.label("spec"))
        query = query.where(c.project == project.key, c.revision >= first)
        with self._database.read() as connection:
            return [
                RevisionRecord(
                    row.revision,
                    row.after_run,
                    orjson.loads(row.change),
                    orjson.loads(row.spec),
                    row.created_at,
                    row.request_key,
                )
                for row in connection.execute(query.order_by(c.revision))
            ]

    def document(self, project: ProjectRecord, name: str) -> str | None:
        """A JSON document kept under a name."""
        return self._read_document(project, name, schema.documents.c.body)

    def policy(self, project: ProjectRecord) -> str | None:
        """The JSON of the policy in a project's findings, without loading the rest of them."""
        part = func.json_extract(schema.documents.c.body, "$.policy")
        return self._read_document(project, FINDINGS, part)

    def _read_document(
        self, project: ProjectRecord, name: str, part: ColumnElement[str]
    ) -> str | None:
        c = schema.documents.c
        with self._database.read() as connection:
            return connection.scalar(select(part).where(c.project == project.key, c.name == name))

    def put_document(self, project: ProjectRecord, name: str, body: str) -> None:
        """Keep a JSON document under a name."""
        with self._database.write() as connection:
            _put_document(connection, project.key, name, body)


def _columns(values: dict[str, Any]) -> dict[str, Any]:
    return {k: orjson.dumps(v).decode() if k in _AS_JSON else v for k, v in values.items()}


def _cut_history(connection: Connection, project: ProjectRecord) -> None:
    c = schema.revisions.c
    ahead = update(schema.revisions).where(c.project == project.key, c.after_run > project.runs)
    connection.execute(ahead, {"after_run": project.runs})


def _insert_revision(connection: Connection, project: int, revision: RevisionRecord) -> None:
    texts = {name: orjson.dumps(getattr(revision, name)).decode() for name in ("change", "spec")}
    connection.execute(insert(schema.revisions), vars(revision) | texts | {"project": project})


def _put_document(connection: Connection, project: int, name: str, body: str) -> None:
    statement = insert(schema.documents).prefix_with("OR REPLACE")
    connection.execute(statement, {"project": project, "name": name, "body": body})
