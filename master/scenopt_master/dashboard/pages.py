"""The public pages and their files. They are the same for everyone, and hold no data."""

from __future__ import annotations

import os

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

from scenopt_master.dashboard.assets import BASE_POLICY, LIBRARIES, STATIC, library

_HEADERS = {
    "Content-Security-Policy": (
        f"{BASE_POLICY}; script-src 'self'; connect-src 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    # Ask each time, so that an upgraded master never meets its predecessor's scripts.
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


class _Files(StaticFiles):
    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        if path in LIBRARIES:
            file = library(path)
            return str(file), file.stat()
        return super().lookup_path(path)


_files = _Files(directory=STATIC)


@router.get("/")
async def get_dashboard(request: Request) -> Response:
    """The dashboard."""
    return await get_file(request, "index.html")


@router.get("/docs")
async def get_docs(request: Request) -> Response:
    """The API's documentation."""
    return await get_file(request, "docs.html")


@router.get("/static/{path:path}")
async def get_file(request: Request, path: str) -> Response:
    """A script or a style sheet."""
    response = await _files.get_response(path, request.scope)
    response.headers.update(_HEADERS)
    return response
