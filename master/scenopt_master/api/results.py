"""What a project has found: its result, its policy and its runs."""

from __future__ import annotations

from itertools import chain
from typing import Annotated, Any, Literal

import orjson
from fastapi import Body, Depends, Header, Query, Response
from fastapi.responses import JSONResponse, StreamingResponse

from scenopt import Policy
from scenopt.results import ENDED, Choice, Result, RunPage
from scenopt.spreadsheet import BYTE_ORDER_MARK, csv_text
from scenopt_master.api.dependencies import TheMaster, TheProject, as_json, router_for
from scenopt_master.api.errors import refusals
from scenopt_master.master import Master
from scenopt_master.projects import export
from scenopt_master.projects.catalog import ConflictError, NotFoundError
from scenopt_master.store.projects import ProjectRecord

CSV = "text/csv"
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {CSV: {}}}}

router = router_for("user", "results", "/v1/projects/{id}")


async def _wants_csv(
    form: Annotated[Literal["json", "csv"] | None, Query(alias="format")] = None,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> bool:
    return form == "csv" if form else accept.startswith(CSV)


WantsCsv = Annotated[bool, Depends(_wants_csv)]


@router.get("/result", response_model=Result)
def get_result(master: TheMaster, project: TheProject) -> Response:
    """The answer, or the best so far while the project runs."""
    return as_json(master.views.result(project))


@router.get("/policy", response_model=dict[str, Any], responses=ALSO_CSV | refusals(409))
def get_policy(master: TheMaster, project: TheProject, csv: WantsCsv) -> Response:
    """The policy file, or its flat table. After a change, the last one stands until the next."""
    policy = _policy(master, project)
    if csv:
        text = BYTE_ORDER_MARK + csv_text(policy.table())
        return Response(text, media_type=CSV, headers=download("policy.csv"))
    return JSONResponse(policy.to_dict())


@router.post("/decide", responses=refusals(400, 409))
def decide(
    master: TheMaster,
    project: TheProject,
    conditions: Annotated[dict[str, Any], Body(examples=[{"demand": 42, "lead_time": 1}])],
) -> Choice:
    """The parameters that the policy chooses, given the value of each scenario variable."""
    policy = _policy(master, project)
    return Choice(
        params=policy.decide(conditions),
        configuration=policy.choose(conditions),
        unstudied=policy.unstudied(conditions),
    )


@router.get("/runs", response_model=RunPage, responses=ALSO_CSV)
def list_runs(
    master: TheMaster,
    project: TheProject,
    csv: WantsCsv,
    after: Annotated[int, Query(ge=0, le=2**53, description="Only higher numbers.")] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000, description="At most. Not for CSV.")] = 1000,
    scenario: Annotated[int | None, Query(ge=0, le=2**53)] = None,
    failed: Annotated[bool, Query(description="Only failed runs.")] = False,
    timings: Annotated[bool, Query(description="With worker and seconds. Not for CSV.")] = False,
) -> Response:
    """A page of runs, failed ones with their logs; or all of them as one streamed CSV file."""
    spec, store = master.catalog.spec(project), master.store.runs
    if csv:
        pages = store.pages(project, after=after, scenario=scenario, failed=failed)
        blocks = map(csv_text, export.table(spec, project.result_names, pages))
        text = chain([BYTE_ORDER_MARK], blocks)
        return StreamingResponse(text, media_type=CSV, headers=download("runs.csv"))
    rows = store.page(project, after=after, limit=limit, scenario=scenario, failed=failed)
    more = rows and store.page(
        project, after=rows[-1].number, limit=1, scenario=scenario, failed=failed
    )
    logs = store.logs(project, rows[0].number, rows[-1].number) if rows else {}
    runs = export.stored_runs(spec, rows, logs)
    if timings:
        known = master.store.timings.of_runs(project, [run.number for run in runs])
        for run in runs:
            run.worker, run.seconds = known.get(run.number, (None, None))
    return as_json(RunPage(runs=runs, next=rows[-1].number if more else None))


def _policy(master: Master, project: ProjectRecord) -> Policy:
    if text := master.store.projects.policy(project):
        return Policy.from_dict(orjson.loads(text))
    if project.status not in ENDED and project.scenarios > 1:
        raise ConflictError(f"project {project.id} has no policy yet: it has not finished")
    reason = "it has one scenario" if project.scenarios == 1 else f"its status is {project.status}"
    raise NotFoundError(f"project {project.id} has no policy: {reason}")


def download(name: str) -> dict[str, str]:
    """The headers that make a browser save an answer under this name."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}
