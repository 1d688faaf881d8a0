"""Reaching a running master from a command."""

from __future__ import annotations

from collections.abc import Sequence

from scenopt import Client
from scenopt.errors import ScenoptError
from scenopt.results import ProjectStatus


def connect(*, patient: bool = False) -> Client:
    """A client. A patient one waits out a restart of the master; the other says so at once."""
    return Client(patience=600 if patient else 1)


def matching(projects: Sequence[ProjectStatus], name: str | None) -> list[str]:
    """The ids that a name, an id or its start may mean. Without one, the newest."""
    if name is None:
        return [project.id for project in projects[:1]]
    return [project.id for project in projects if project.name == name] or [
        project.id for project in projects if name and project.id.startswith(name)
    ]


def find(name: str | None) -> str:
    """The id of the project with this id, start of an id or name. Without one, the newest."""
    with connect() as client:
        projects = client.projects()
    if name is None and not projects:
        raise ScenoptError("there are no projects yet; start one with `scenopt submit`")
    found = matching(projects, name)
    if len(found) > 1:
        raise ScenoptError(f"{name!r} could be {', '.join(found)}; give the id")
    if not found:
        raise ScenoptError(f"there is no project {name!r}; `scenopt list` shows them")
    return found[0]
