"""What routes are handed. These are coroutines so that they cost no trip to a thread."""

from __future__ import annotations

from typing import Annotated, cast

from fastapi import APIRouter, Depends, Header, Path, Request
from fastapi.responses import Response
from fastapi.security import HTTPBearer
from pydantic import BaseModel

from scenopt_master.api.errors import refusals
from scenopt_master.api.gate import Role
from scenopt_master.master import Master
from scenopt_master.store.projects import ProjectRecord


async def _master(request: Request) -> Master:
    return cast(Master, request.app.state.master)


TheMaster = Annotated[Master, Depends(_master)]


async def _project(
    master: TheMaster, project_id: Annotated[str, Path(alias="id")]
) -> ProjectRecord:
    return master.catalog.get(project_id)


TheProject = Annotated[ProjectRecord, Depends(_project)]

RequestKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=200,
        description="Any unique text. A repeat of the request with the same key has no effect.",
    ),
]


def router_for(role: Role, tag: str, prefix: str = "") -> APIRouter:
    """A router whose routes are documented as needing a token. The gate enforces it."""
    scheme = HTTPBearer(scheme_name=f"{role}-token", auto_error=False)
    responses = refusals(401, 403, 413, 422, *([404] if "{id}" in prefix else []))
    return APIRouter(prefix=prefix, tags=[tag], dependencies=[Depends(scheme)], responses=responses)


def as_json(model: BaseModel) -> Response:
    """A large model, serialized on the route's own thread and not on the event loop."""
    return Response(model.model_dump_json(), media_type="application/json")
