"""Adding an experiment to a project that has finished."""

from __future__ import annotations

from scenopt.results import ProjectStatus
from scenopt.spec.experiments import Evaluation, Sensitivity
from scenopt_master.api.dependencies import RequestKey, TheMaster, TheProject, router_for
from scenopt_master.api.errors import refusals

router = router_for("user", "experiments", "/v1/projects/{id}")


@router.post("/evaluate", responses=refusals(400, 409, 507))
def evaluate_project(
    master: TheMaster, project: TheProject, evaluation: Evaluation, key: RequestKey = None
) -> ProjectStatus:
    """Compare the project's answer with others on fresh seeds. The result gains `evaluation`."""
    master.catalog.follow_up(project.id, evaluation, key or None)
    return master.views.status(project)


@router.post("/sensitivity", responses=refusals(400, 409, 507))
def analyse_project(
    master: TheMaster, project: TheProject, sensitivity: Sensitivity, key: RequestKey = None
) -> ProjectStatus:
    """Find what drives each result, over the project's bounds. The result gains `sensitivity`."""
    master.catalog.follow_up(project.id, sensitivity, key or None)
    return master.views.status(project)
