"""The routes that give the dashboard its data. What they compute with is imported on first use."""

from __future__ import annotations

import pathlib
import tempfile
import tomllib
from typing import TYPE_CHECKING, Annotated

from fastapi import Path, Response, UploadFile
from fastapi.responses import HTMLResponse, JSONResponse

from scenopt.bundle import pack
from scenopt.errors import did_you_mean
from scenopt.results import Breakdown
from scenopt.spec.experiments import Evaluation
from scenopt_master.api.dependencies import TheMaster, TheProject, as_json, router_for
from scenopt_master.api.errors import refusals
from scenopt_master.dashboard.models import (
    CandidateTable,
    Example,
    OptimizerHelp,
    ScenarioSummary,
    Summary,
)
from scenopt_master.master import Master
from scenopt_master.optimizers import registry
from scenopt_master.projects.catalog import NotFoundError

if TYPE_CHECKING:
    from scenopt_master.dashboard.summaries import Snapshot

_ZIP = "application/zip"
_Scenario = Annotated[int, Path(ge=0, le=2**53)]

router = router_for("user", "dashboard", "/v1/projects/{id}")
choices = router_for("user", "dashboard", "/v1")


def _snapshot(master: TheMaster, project: TheProject) -> Snapshot:
    from scenopt_master.dashboard.summaries import Snapshot

    return Snapshot(master, project)


@router.get("/summary", response_model=Summary)
def get_summary(master: TheMaster, project: TheProject) -> Response:
    """A project's settings, scenarios and policy, cut down to what a page can show."""
    return as_json(_snapshot(master, project).summary())


@router.get("/summary/{scenario}", response_model=ScenarioSummary)
def get_scenario_summary(master: TheMaster, project: TheProject, scenario: _Scenario) -> Response:
    """One scenario's best so far, a sample of its candidates, and its parameters' importance."""
    return as_json(_snapshot(master, project).scenario(scenario))


@router.get("/candidates/{scenario}", response_model=CandidateTable)
def get_candidates(master: TheMaster, project: TheProject, scenario: _Scenario) -> Response:
    """One scenario's candidates, with the runs that chose them apart from fresh ones."""
    return as_json(_snapshot(master, project).candidates(scenario))


@router.get("/breakdown", response_model=Breakdown | None)
def get_breakdown(master: TheMaster, project: TheProject) -> Response:
    """The result's `breakdown` alone. It is null until the project has finished."""
    found = _snapshot(master, project).breakdown()
    return as_json(found) if found else JSONResponse(None)


@router.post("/alternatives", responses=refusals(400), response_model_exclude_defaults=True)
def read_alternatives(master: TheMaster, project: TheProject, file: UploadFile) -> Evaluation:
    """A table of candidates, or a policy file, as the body for `evaluate`. Nothing is run."""
    from scenopt.bundle.alternatives import with_policy, with_table

    data, name = file.file.read(), file.filename or "the file"
    if name.lower().endswith(".json"):
        return with_policy(Evaluation(), data, name)
    parameters = master.catalog.spec(project).parameters
    return with_table(Evaluation(), data, name, parameters, master.settings.table_limits)


@router.get("/report", response_class=Response, responses={200: {"content": {"text/html": {}}}})
def get_report(master: TheMaster, project: TheProject) -> Response:
    """The result and its charts, as one HTML file that needs nothing else."""
    from scenopt_master.dashboard.report import render

    headers = {"Content-Disposition": 'attachment; filename="report.html"'}
    return HTMLResponse(render(_snapshot(master, project).report()), headers=headers)


@choices.get("/examples")
def list_examples(master: TheMaster) -> list[Example]:
    """The projects in the master's SCENOPT_EXAMPLES_DIR."""
    return [
        Example(name=name, description=_description(file))
        for name, file in _examples(master).items()
    ]


@choices.get(
    "/examples/{name}",
    response_class=Response,
    responses={200: {"content": {_ZIP: {}}}, **refusals(404)},
)
def get_example(master: TheMaster, name: str) -> Response:
    """An example as a zip, ready to submit."""
    if name not in (known := _examples(master)):
        raise NotFoundError(f"there is no example {name!r:.80}; {did_you_mean(name, known)}")
    with tempfile.TemporaryDirectory(prefix="scenopt-") as folder:
        bundle = pathlib.Path(folder, "bundle.zip")
        pack(known[name].parent, bundle)
        return Response(bundle.read_bytes(), media_type=_ZIP)


@choices.get("/optimizers")
def list_optimizers() -> list[str]:
    """What `search.optimizer` may be on this master, plug-ins included."""
    return registry.names()


@choices.get("/optimizers/{name}", responses=refusals(404))
def get_optimizer(name: str) -> OptimizerHelp:
    """An optimizer's options."""
    if name not in (known := registry.names()):
        raise NotFoundError(f"there is no optimizer {name!r:.80}; {did_you_mean(name, known)}")
    optimizer = registry.load(name)
    return OptimizerHelp(
        description=(optimizer.__doc__ or "").strip().partition("\n")[0],
        options=optimizer.options_model.model_json_schema()["properties"],
    )


def _examples(master: Master) -> dict[str, pathlib.Path]:
    folder = master.settings.examples_dir
    files = sorted(folder.glob("*/project.toml")) if folder else []
    return {file.parent.name: file for file in files}


def _description(file: pathlib.Path) -> str:
    try:
        return str(tomllib.loads(file.read_text("utf-8")).get("description", ""))
    except (OSError, ValueError):
        # Submitting it will say what is wrong.
        return ""
