"""Experiments: in place of a search, or added to a project that has finished."""

from __future__ import annotations

from scenopt.results import Findings
from scenopt.spec import ProjectSpec
from scenopt_master.lab import Lab
from scenopt_master.study import evaluation

_SETTLED = ("gain_unsettled", "constraint_unsettled")
"""A search's doubts about its answer, which an evaluation of that answer takes over."""


def is_experiment(spec: ProjectSpec) -> bool:
    """Whether the project asks for one."""
    return bool(spec.evaluation or spec.sensitivity)


def planned_runs(spec: ProjectSpec) -> int:
    """The most runs that it takes. Raises ProjectError for one that cannot be made."""
    if spec.evaluation:
        return evaluation.planned_runs(spec, spec.evaluation)
    # Importing SciPy's statistics takes longer than a small search.
    from scenopt_master.study import sensitivity

    assert spec.sensitivity
    return sensitivity.planned_runs(spec, spec.sensitivity)


async def experiment(spec: ProjectSpec, lab: Lab, kept: Findings | None) -> Findings:
    """Make it. It replaces the last of its kind in what was `kept`, and leaves the rest."""
    kept = kept or Findings(scenarios=[])
    changes: dict[str, object]
    if spec.evaluation:
        lab.enter("evaluation")
        found = await evaluation.evaluate(spec, spec.evaluation, lab)
        changes = {"evaluation": found.evaluation}
        changes |= {} if has_searched(kept) else {"scenarios": found.scenarios}
        outdated = kept.evaluation.warnings if kept.evaluation else []
        outdated = outdated + [each for each in kept.warnings if each.code in _SETTLED]
    else:
        from scenopt_master.study.sensitivity import analyse

        assert spec.sensitivity
        lab.enter("sensitivity")
        found = await analyse(spec, spec.sensitivity, lab)
        changes = {"sensitivity": found.sensitivity, "sensitivity_report": found.sensitivity_report}
        outdated = kept.sensitivity_report.warnings if kept.sensitivity_report else []
    warnings = [each for each in kept.warnings if each not in outdated]
    # A warning that the search gave as well stays the search's.
    new = [each for each in found.warnings if each not in warnings]
    if has_searched(kept):
        stage = "In the evaluation, " if spec.evaluation else "In the sensitivity analysis, "
        for each in new:
            if each.code == "failed_runs":
                each.message = stage + each.message
    if report := found.evaluation or found.sensitivity_report:
        report.warnings = new
    return kept.model_copy(update=changes | {"warnings": warnings + new})


def has_searched(findings: Findings) -> bool:
    """Whether there is an answer by a search, and not just the outcome of experiments."""
    return bool(findings.policy) or any(s.best and not s.candidates for s in findings.scenarios)
