"""Submitting, watching and steering projects."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Annotated, Any

import orjson
from fastapi import File, Form, Response, UploadFile
from fastapi.responses import StreamingResponse

from scenopt.change import Change
from scenopt.errors import ProjectError
from scenopt.results import ENDED, ProjectStatus, Revision
from scenopt.spec.overrides import parse_settings
from scenopt_master.api.dependencies import RequestKey, TheMaster, TheProject, router_for
from scenopt_master.api.errors import refusals
from scenopt_master.projects.views import moment

_EVENT_SECONDS = 0.25
_KEEP_ALIVE_SECONDS = 5
_LOOK_SECONDS = 0.05

collection = router_for("user", "projects", "/v1/projects")
router = router_for("user", "projects", "/v1/projects/{id}")


@collection.post(
    "",
    status_code=201,
    responses={
        200: {"model": ProjectStatus, "description": "It was submitted before, with this key."},
        **refusals(400, 409, 507),
    },
)
def submit_project(
    master: TheMaster,
    response: Response,
    bundle: Annotated[UploadFile, File(description="A zip that holds project.toml.")],
    settings: Annotated[
        list[str] | None, Form(alias="set", description="`a.b=V`, as for `scenopt run --set`.")
    ] = None,
    overrides: Annotated[
        str | None, Form(description='The same as a JSON object: `{"search.budget": 500}`.')
    ] = None,
    key: RequestKey = None,
) -> ProjectStatus:
    """Start a project."""
    given = _json_object(overrides or "{}") | parse_settings(settings or [])
    project, created = master.catalog.submit(bundle.file, given, key or None)
    response.status_code = 201 if created else 200
    response.headers["Location"] = f"/v1/projects/{project.id}"
    return master.views.status(project)


def _json_object(text: str) -> dict[str, Any]:
    try:
        if isinstance(value := orjson.loads(text), dict):
            return value
    except orjson.JSONDecodeError as error:
        raise ProjectError(f"overrides: not JSON: {error}") from None
    raise ProjectError("overrides: should be a JSON object")


@collection.get("")
def list_projects(master: TheMaster) -> list[ProjectStatus]:
    """Every project, newest first."""
    return [master.views.status(project) for project in list(master.catalog.records.values())[::-1]]


@router.get("")
async def get_project(master: TheMaster, project: TheProject) -> ProjectStatus:
    """A project's status and progress."""
    return master.views.status(project)


@router.get(
    "/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def stream_events(master: TheMaster, project: TheProject) -> StreamingResponse:
    """Server-sent `status` events, each holding the project's status, until it ends."""

    async def events() -> AsyncIterator[str]:
        shown, shown_at = None, 0.0
        while project.id in master.catalog.records:
            waited = time.monotonic() - shown_at
            state = (project.status, project.runs, project.revision)
            due = _KEEP_ALIVE_SECONDS if state == shown else _EVENT_SECONDS
            if waited >= due or project.status in ENDED:
                status = master.views.status(project)
                yield f"event: status\ndata: {status.model_dump_json()}\n\n"
                if status.status in ENDED:
                    return
                shown, shown_at = state, time.monotonic()
            await asyncio.sleep(_LOOK_SECONDS)

    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(events(), media_type="text/event-stream", headers=headers)


@router.get("/spec")
def get_spec(master: TheMaster, project: TheProject, defaults: bool = True) -> dict[str, Any]:
    """The project file as it now stands, with every change, and with or without the defaults."""
    spec = master.catalog.spec(project)
    return spec.model_dump(mode="json", by_alias=True) if defaults else spec.document()


@router.patch("", responses=refusals(400, 507))
def change_project(
    master: TheMaster, project: TheProject, change: Change, key: RequestKey = None
) -> ProjectStatus:
    """Steer a project. Earlier runs are kept and used; one that had ended starts again."""
    master.catalog.change(project.id, change, key or None)
    return master.views.status(project)


@router.get("/changes")
def list_changes(master: TheMaster, project: TheProject) -> list[Revision]:
    """Every change since submission, oldest first."""
    return [
        Revision(
            revision=record.revision,
            after_run=record.after_run,
            change=record.change,
            created_at=moment(record.created_at),
        )
        for record in master.store.projects.revisions(project, first=1)
    ]


@router.post("/pause", responses=refusals(409, 507))
def pause_project(master: TheMaster, project: TheProject) -> ProjectStatus:
    """Hand out no more runs. Those in progress are finished and kept."""
    master.catalog.pause(project.id)
    return master.views.status(project)


@router.post("/resume", responses=refusals(409, 507))
def resume_project(master: TheMaster, project: TheProject) -> ProjectStatus:
    """Go on with a project that was paused, cancelled or failed."""
    master.catalog.resume(project.id)
    return master.views.status(project)


@router.post("/cancel", responses=refusals(409, 507))
def cancel_project(master: TheMaster, project: TheProject) -> ProjectStatus:
    """End a project and stop its simulations. Its runs are kept."""
    master.catalog.cancel(project.id)
    return master.views.status(project)


@router.delete("", status_code=204, responses=refusals(507))
def delete_project(master: TheMaster, project: TheProject) -> None:
    """Remove a project and its runs, for good."""
    master.catalog.delete(project.id)
