"""Ask and tell: the routes by which a user makes a project's runs."""

from __future__ import annotations

import json
from typing import Annotated, Any

from fastapi import Depends, Request, Response

from scenopt.errors import ProjectError
from scenopt.external import Answer, Ask, Asked, Tell, Told
from scenopt.text import decode_roughly
from scenopt_master.api.dependencies import RequestKey, TheMaster, TheProject, as_json, router_for
from scenopt_master.api.errors import refusals
from scenopt_master.api.results import ALSO_CSV, CSV, WantsCsv, download

router = router_for("user", "ask and tell", "/v1/projects/{id}")


async def _body(request: Request) -> bytes:
    return await request.body()


Body = Annotated[bytes, Depends(_body)]
"""Read whatever its Content-Type, which `curl -d`, MATLAB and Excel each set in their own way."""


def _json(body: bytes) -> Any:
    try:
        return json.loads(decode_roughly(body).strip() or "{}")
    except (ValueError, RecursionError) as error:
        raise ProjectError(f"the body is not JSON: {error}") from None


def _takes(schema: dict[str, Any], **others: Any) -> dict[str, Any]:
    return {"requestBody": {"content": {"application/json": {"schema": schema}, **others}}}


_TELL = {
    "type": "object",
    "required": ["runs"],
    "properties": {"runs": {"type": "array", "items": Answer.model_json_schema()}},
}


def _listed(master: TheMaster, project: TheProject, asked: Asked, csv: bool) -> Response:
    if not csv:
        return as_json(asked)
    from scenopt_master.projects.worksheet import Worksheet

    text = Worksheet(master.leasing.spec(project)).text(asked.runs)
    return Response(text, media_type=CSV, headers=download("to-run.csv"))


@router.post(
    "/ask",
    response_model=Asked,
    responses=ALSO_CSV | refusals(409, 507),
    openapi_extra=_takes(Ask.model_json_schema()),
)
def ask_for_runs(
    master: TheMaster, project: TheProject, body: Body, csv: WantsCsv, key: RequestKey = None
) -> Response:
    """Lease runs to make: as JSON, or as a table with empty cells for their results."""
    return _listed(master, project, master.leasing.ask(project, Ask.checked(_json(body)), key), csv)


@router.get("/leases", response_model=Asked, responses=ALSO_CSV | refusals(409))
def list_leases(master: TheMaster, project: TheProject, csv: WantsCsv) -> Response:
    """The runs that have been handed out and not told."""
    return _listed(master, project, master.leasing.out(project), csv)


@router.post(
    "/tell",
    responses=refusals(409, 507),
    openapi_extra=_takes(_TELL, **{CSV: {"schema": {"type": "string"}}}),
)
def tell_results(master: TheMaster, project: TheProject, body: Body) -> Told:
    """Give the results of leased runs, as JSON or as the filled-in table. A repeat does nothing."""
    leasing = master.leasing
    if decode_roughly(body[:200]).lstrip()[:1] in "{[":
        return leasing.tell(project, Tell.checked(_json(body)).runs)
    from scenopt_master.projects.worksheet import Worksheet

    sheet, out = Worksheet(leasing.spec(project)), leasing.out(project).runs
    answers, unfilled = sheet.read(body, out, master.settings.table_limits)
    return leasing.tell(project, answers).model_copy(update={"unfilled": unfilled})
