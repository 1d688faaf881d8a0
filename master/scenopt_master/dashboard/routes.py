"""The routes that give the dashboard its data."""

from __future__ import annotations

from html import escape

from fastapi.responses import HTMLResponse

from scenopt_master.api.dependencies import TheMaster, TheProject, router_for
from scenopt_master.projects.views import result_of

router = router_for("user", "dashboard", "/v1/projects/{id}")


@router.get("/report", response_class=HTMLResponse)
def get_report(master: TheMaster, project: TheProject) -> HTMLResponse:
    """The result as one HTML file that needs nothing else."""
    text = escape(result_of(master, project).model_dump_json(indent=2))
    return HTMLResponse(f'<!doctype html><meta charset="utf-8"><pre>{text}</pre>')
