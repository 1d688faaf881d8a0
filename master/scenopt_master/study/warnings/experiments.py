"""Warnings about an evaluation or a sensitivity analysis."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from scenopt.results import Estimate, Findings, ResultWarning
from scenopt.results.experiments import Alternative, Comparison
from scenopt.results.search import FailedRuns
from scenopt.spec import ProjectSpec
from scenopt_master.study.warnings import claims, runs, table
from scenopt_master.study.wording import figure, joined, share

RECOMMENDED = "recommended"
"""What a finished project's own answer is called among the alternatives."""
_MORE = "Raise evaluation.replications"
_MISSING = 0.02
_ROUGH = 0.25


def about_evaluation(
    spec: ProjectSpec,
    findings: Findings,
    failures: FailedRuns,
    noisy: bool | None,
    runs_needed: int | None,
    left_out: int,
) -> Iterator[ResultWarning]:
    """`runs_needed` would reach a precision that was missed. `left_out` counts scenarios."""
    # The scenarios' own diagnostics hold these same runs.
    general = Findings(scenarios=[each.model_copy(deep=True) for each in findings.scenarios])
    for found in filter(None, (each.diagnostics for each in general.scenarios)):
        found.failures = FailedRuns()
    yield from runs.about_runs(spec, general, failures, noisy)
    if comparison := findings.evaluation:
        only = findings.scenarios[0].diagnostics if len(findings.scenarios) == 1 else None
        for each in comparison.alternatives:
            if each.name in (comparison.best, *comparison.best_set[:1], RECOMMENDED):
                skewed = bool(only and only.skewed and each.name == comparison.best)
                yield from _about_alternative(each, skewed=skewed)
        yield from _about_ranking(comparison)
    if runs_needed and comparison:
        width = comparison.half_width
        yield ResultWarning(
            code="precision_missed",
            message="The budget ran out before the precision was reached"
            + (f": the widest interval is ±{figure(width)}." if width else "."),
            advice=f"About {figure(runs_needed)} runs would reach it. Raise evaluation.budget; "
            "the runs so far are kept and used.",
        )
    if left_out:
        yield ResultWarning(
            code="scenarios_left_out",
            message=f"{left_out:,} of the scenarios are in no figure, because a policy could not "
            "decide from their variables.",
            advice="See that the simulation reports every variable, with labels that it knows.",
        )
    yield from table.about_table(spec)


def about_sensitivity(
    spec: ProjectSpec, findings: Findings, failures: FailedRuns, noisy: bool | None
) -> Iterator[ResultWarning]:
    """What limits the indices."""
    assert findings.sensitivity is not None and findings.sensitivity_report
    yield from runs.about_runs(spec, findings, failures, noisy)
    results = findings.sensitivity_report.results
    if gaps := {name: each.missing for name, each in results.items() if each.missing > _MISSING}:
        yield ResultWarning(
            code="indices_incomplete",
            message=f"Up to {share(max(gaps.values()))} of the points gave no value of "
            f"{joined(list(gaps))}. The indices take the surrogate's word for those, and their "
            "intervals do not allow for that.",
            advice="Narrow the bounds to where the model works. The indices of 'failure rate' say "
            "which inputs make runs fail.",
        )
    rough = [
        name
        for name, inputs in findings.sensitivity.items()
        if any(each.total.ci95 and np.ptp(each.total.ci95) > _ROUGH for each in inputs.values())
    ]
    if rough:
        yield ResultWarning(
            code="indices_rough",
            message=f"Some indices of {joined(rough)} have intervals wider than {_ROUGH}.",
            advice="Raise the budget. If a few extreme runs make up the variance, have the model "
            "return the result's logarithm too, or narrow the bounds.",
        )
    yield from table.about_table(spec)


def _about_alternative(alternative: Alternative, *, skewed: bool) -> Iterator[ResultWarning]:
    subject = f"the alternative {alternative.name!r}"
    yield from claims.failing(subject, alternative.failures)
    yield from claims.constraints(subject, alternative.constraints, _MORE)
    yield from claims.interval(subject, alternative.objective, _MORE, skewed=skewed)


def _is_open(gap: Estimate) -> bool:
    """One that gave the best's result in every run is no open question."""
    return gap.ci95 is None or (gap.ci95[0] <= 0 and gap.ci95 != (0, 0))


def _about_ranking(comparison: Comparison) -> Iterator[ResultWarning]:
    if comparison.best is None:
        yield ResultWarning(
            code="none_feasible",
            message="Every alternative breaks a constraint, or fails in half of its runs.",
            advice="Try others, or relax the constraint.",
        )
    rivals = [
        each
        for each in comparison.alternatives
        if each.may_be_best and each.behind_best and _is_open(each.behind_best)
    ]
    if rivals:
        needed = min(filter(None, (each.runs_to_settle for each in rivals)), default=None)
        settle = (
            f"About {needed:,} replications would rule one out, if its gap held. " if needed else ""
        )
        yield ResultWarning(
            code="best_unsettled",
            message=f"The runs cannot tell {comparison.best!r} from "
            f"{joined([repr(each.name) for each in rivals])}.",
            advice=f"{settle}{_MORE}, or choose among them on other grounds.",
        )
