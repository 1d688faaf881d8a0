"""Files brought back from runs. Each run's are one document, stored with the run itself."""

from __future__ import annotations

import hashlib

from sqlalchemy import select

from scenopt_master.store.database import Database
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.schema import documents

FAILURES_WITH_FILES = 20
_OF_FAILURE = "kept/failed/"


def of_failure(number: int) -> str:
    """The document of a failed run."""
    return f"{_OF_FAILURE}{number}"


def of_candidate(scenario: int, params: bytes) -> str:
    """The document of a recommended candidate. A change may recommend it again."""
    return f"kept/recommended/{scenario}/{hashlib.sha256(params).hexdigest()[:16]}"


def failures(database: Database, project: ProjectRecord) -> list[int]:
    """The numbers of the failed runs that have files."""
    own = documents.c.project == project.key, documents.c.name.startswith(_OF_FAILURE)
    with database.read() as connection:
        names = connection.scalars(select(documents.c.name).where(*own)).all()
    return sorted(int(name.removeprefix(_OF_FAILURE)) for name in names)
