"""The three routes that workers use."""

from __future__ import annotations

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

import orjson
from fastapi import Path, Request, Response
from fastapi.responses import FileResponse
from fastapi.routing import APIRoute

from scenopt.wire import Heartbeat, Orders, Receipt, Reports
from scenopt_master.api.dependencies import TheMaster, router_for
from scenopt_master.api.errors import refusals
from scenopt_master.projects.catalog import NotFoundError


class _QuickRequest(Request):
    async def json(self) -> Any:
        return orjson.loads(await self.body())


class _QuickRoute(APIRoute):
    """Parses bodies with orjson, which also refuses NaN and text that is not Unicode."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_quickly(request: Request) -> Response:
            return await handle(_QuickRequest(request.scope, request.receive))

        return handle_quickly


router = router_for("worker", "for workers", "/v1")
router.route_class = _QuickRoute


@router.get(
    "/bundles/{sha256}",
    response_class=FileResponse,
    responses={200: {"content": {"application/zip": {}}}, **refusals(404)},
)
def get_bundle(
    master: TheMaster, sha256: Annotated[str, Path(pattern=r"^[0-9a-f]{64}$")]
) -> FileResponse:
    """A bundle, whose bytes have this SHA-256."""
    if not (path := master.store.bundles.path(sha256)).is_file():
        raise NotFoundError(f"there is no bundle {sha256}")
    return FileResponse(path, media_type="application/zip")


@router.post("/heartbeats", responses=refusals(400))
async def post_heartbeat(master: TheMaster, heartbeat: Heartbeat) -> Orders:
    """Renew a worker's leases. This waits for no lock and no thread."""
    return Orders(drop=master.evaluator.hear(heartbeat), interval=master.settings.heartbeat_seconds)


@router.post("/reports", responses=refusals(400, 507))
def post_reports(master: TheMaster, reports: Reports) -> Receipt:
    """Store finished workloads. The answer comes after the commit, and a repeat is harmless."""
    return Receipt(stored=master.evaluator.settle(reports.reports, reports.worker))
