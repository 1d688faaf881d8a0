"""Checks a request's token and size before anything reads its body.

This is middleware because FastAPI parses a body, uploads included, before it runs a route's
dependencies. It also means that a new route needs the user token unless it is listed here.
"""

from __future__ import annotations

import hmac
from typing import Literal

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scenopt_master.master import Master
from scenopt_master.settings import MB

Role = Literal["user", "worker"]

_PUBLIC = {"/healthz", "/readyz", "/", "/docs", "/openapi.json"}
"""The health checks, and pages that are the same in every installation and hold no data."""
_FOR_WORKERS = ("/v1/bundles/", "/v1/heartbeats", "/v1/reports")


def role_for(path: str) -> Role | None:
    """Whose token a path needs."""
    if path in _PUBLIC or path.startswith("/static/"):
        return None
    return "worker" if path.startswith(_FOR_WORKERS) else "user"


class Gate:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp, master: Master) -> None:
        self._app = app
        self._settings = master.settings
        self._tokens: dict[Role, bytes] = {
            "user": master.token.encode(),
            "worker": master.worker_token.encode(),
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        upload = scope["path"] == "/v1/projects"
        setting = "max_upload_mb" if upload else "max_request_mb"
        limit = getattr(self._settings, setting)
        too_large = HTTPException(
            413,
            f"the request is larger than {limit:g} MB (SCENOPT_{setting.upper()} on the master)",
        )
        refusal = self._refusal(scope["path"], headers.get("authorization", ""))
        length = headers.get("content-length", "")
        if not refusal and length.isdecimal() and float(length) > limit * MB:
            refusal = too_large
        if refusal:
            response = JSONResponse(
                {"detail": refusal.detail}, refusal.status_code, refusal.headers
            )
            return await response(scope, receive, send)

        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit * MB:
                raise too_large
            return message

        return await self._app(scope, counted, send)

    def _refusal(self, path: str, authorization: str) -> HTTPException | None:
        if (needed := role_for(path)) is None:
            return None
        scheme, _, token = authorization.partition(" ")
        offered = token.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
        roles = [
            role for role, known in self._tokens.items() if hmac.compare_digest(offered, known)
        ]
        if needed in roles:
            return None
        if roles:
            return HTTPException(
                403, f"this route needs the {needed} token, not the {roles[0]} one"
            )
        fault = "the token is wrong" if offered else "there is no token"
        detail = f"{fault}; send the {needed} token as 'Authorization: Bearer TOKEN'"
        return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
