"""Warnings about a delivered policy."""

from __future__ import annotations

from collections.abc import Iterator

from scenopt.policy import Policy
from scenopt.results import Findings, ResultWarning
from scenopt.results.aggregation import Validation, VariableCheck
from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.statistics.intervals import runs_to_settle
from scenopt_master.study.validation import settings_of
from scenopt_master.study.warnings import claims
from scenopt_master.study.wording import share, with_interval

_SUBJECT = "the policy"
_MORE = "Measure it again (`scenopt evaluate`, or a larger aggregation.validation_budget)"
_WITHOUT_FORMULAS = 'Set aggregation.rule = "tree", or give the formulas more runs to learn from.'
_NEAR_TIE = (
    "It was kept for its better mean, or for aggregation.configurations. If only the worst "
    "scenarios matter, use aggregation.static."
)
_UNSTEADY = 0.3
"""A variable describes a run, and not a scenario, if this share of its variance is the run's."""


def about_policy(spec: ProjectSpec, findings: Findings) -> Iterator[ResultWarning]:
    """What limits the claims about `findings.policy`."""
    if validation := findings.validation:
        yield from _about_validation(spec, validation)
    configurations = settings_of(Policy(findings.policy or {}))
    yield from claims.on_bounds(_SUBJECT, Space.of(spec), configurations)


def _about_validation(spec: ProjectSpec, validation: Validation) -> Iterator[ResultWarning]:
    policy, *rivals = validation.contenders
    for variable in validation.variables:
        yield from _about_variable(variable)
    yield from claims.failing(_SUBJECT, policy.failures)
    yield from claims.constraints(_SUBJECT, policy.constraints, _MORE, spec.scenarios)
    if rejected := validation.rejected:
        kept = next(each.label for each in rivals if each.name == validation.replaced_by)
        breaches = ""
        if rejected.feasible < policy.feasible:
            breaches = f", and was feasible in {share(rejected.feasible)} of the scenarios"
        yield ResultWarning(
            code="nothing_better",
            message=f"The policy that was made did no better than {kept}, which is delivered "
            f"instead. It gave {with_interval(rejected.objective)}{breaches}, against "
            f"{with_interval(policy.objective)}.",
            advice="Keep the one setting, or try other variables or a larger aggregation.budget.",
        )
    for rival in rivals:
        if (
            rival.improvement
            and rival.name != "nearest_scenario"
            and rival.feasible >= policy.feasible
        ):
            trials = runs_to_settle(rival.improvement)
            runs = trials and int(float(f"{trials * validation.replications:.2g}"))
            found = claims.gain(_SUBJECT, rival.label, rival.improvement, runs, _MORE)
            # The notes say how the policy compares with a setting that the user never had.
            found = (w for w in found if rival.name == "baseline" or w.code != "gain_unsettled")
            advice = {"advice": _WITHOUT_FORMULAS} if rival.name == "tree" and not rejected else {}
            if validation.measure and rival.name == "static" and not rejected:
                advice = {"advice": _NEAR_TIE}
            yield from (warning.model_copy(update=advice) for warning in found)
    yield from claims.interval(_SUBJECT, policy.objective, _MORE, skewed=validation.skewed)


def _about_variable(variable: VariableCheck) -> Iterator[ResultWarning]:
    seeds, parameters = variable.between_seeds or 0.0, variable.between_parameters or 0.0
    if seeds > _UNSTEADY:
        yield ResultWarning(
            code="variable_after_run",
            message=f"The variable {variable.name} is known only after the run: {share(seeds)} of "
            "its variance lies between the runs of one scenario. The policy is scored as it would "
            "be used, deciding from one run for the next.",
            advice="Name a variable that is known beforehand, such as a forecast, and draw it from "
            "the scenario's seed or take it from the table.",
        )
    # Parameters may reorder the draws, and then they move a variable as much as a seed does.
    if parameters > max(_UNSTEADY / 3, 3 * seeds):
        yield ResultWarning(
            code="variable_follows_parameters",
            message=f"The variable {variable.name} moves with the parameters, so the policy's own "
            "choice changes what it decides from. It was measured under the best static setting.",
            advice="Name a variable that the parameters cannot affect, such as the demand rather "
            "than the queue.",
        )
