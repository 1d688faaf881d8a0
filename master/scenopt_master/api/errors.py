"""Every refusal has the same shape: a status code, and a sentence in `detail`."""

from __future__ import annotations

from typing import Any

from fastapi import FastAPI, Request
from fastapi.exception_handlers import http_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from orjson import dumps
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from scenopt.errors import LimitError, ScenoptError
from scenopt.spec.section import explain_faults
from scenopt_master.projects.catalog import ConflictError, NotFoundError
from scenopt_master.store.database import StorageError

_CODES = {NotFoundError: 404, ConflictError: 409, LimitError: 413, StorageError: 507}
_MEANINGS = {
    400: "The body cannot be parsed.",
    401: "The token is missing or wrong.",
    403: "The token is of the other role.",
    404: "There is no such thing.",
    409: "The project's status does not allow it.",
    413: "A limit is exceeded.",
    422: "The input is not acceptable.",
    507: "The master's disk is full. Nothing was changed.",
}


class Refusal(BaseModel):
    """What was wrong, where, and what to do."""

    detail: str


def refusals(*codes: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of these status codes."""
    return {code: {"model": Refusal, "description": _MEANINGS[code]} for code in codes}


def handle_errors(app: FastAPI) -> None:
    """Turn the exceptions that routes raise into refusals."""

    @app.exception_handler(ScenoptError)
    async def refuse(_: Request, error: ScenoptError) -> Response:
        code = next((code for kind, code in _CODES.items() if isinstance(error, kind)), 422)
        return _refusal(code, str(error))

    @app.exception_handler(RequestValidationError)
    async def refuse_input(_: Request, error: RequestValidationError) -> Response:
        faults = [fault | {"loc": fault["loc"][1:] or fault["loc"]} for fault in error.errors()]
        return _refusal(422, explain_faults(faults))

    @app.exception_handler(HTTPException)
    async def refuse_request(request: Request, error: HTTPException) -> Response:
        # FastAPI reports an upload that could not be spooled to disk as a parsing fault.
        if isinstance(cause := error.__cause__, OSError):
            return _refusal(507, f"the master cannot hold the upload: {cause.strerror}")
        return await http_exception_handler(request, error)


def _refusal(code: int, detail: str) -> Response:
    # The message may quote the user's text, and that may hold half a surrogate pair.
    printable = detail.encode(errors="backslashreplace").decode()
    return Response(dumps({"detail": printable}), code, media_type="application/json")
