"""What the figures of a study mean, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import median

from scenopt.results import Breakdown, Estimate, ScenarioResult
from scenopt.results.aggregation import AggregationReport, LossPoint, Structure, Validation
from scenopt.spec import ProjectSpec
from scenopt_master.lab import scenarios_of
from scenopt_master.study.wording import figure, joined, scenarios, with_interval

_ELBOW = 4.0
"""Where classes exist, the last one to get its own configuration saves this many times what is
still lost. A smooth optimum gives at most 3: its loss falls with the square of their number."""
_FEASIBLE_MARGIN = 0.05
_TREE = "the policy's configurations alone"
_SMALLEST_CLASS = 0.04
"""Of the static loss. A smaller step may just be where the runs stop showing any gain."""


def structure_of(curve: Sequence[LossPoint], configurations: int) -> Structure:
    """Whether the curve of losses has the elbow that distinct classes give it."""
    if configurations == 1:
        return "single"
    losses = [max(point.loss.mean or 0.0, 0.0) for point in curve]
    for count in range(2, min(configurations, len(curve)) + 1):
        before, remaining = losses[count - 2], losses[count - 1]
        if count == configurations < len(curve):
            # From here on the losses are one level, which the rule's mistakes keep above zero.
            before -= min(losses) / 2
            remaining = median(losses[count - 1 :]) - min(losses) / 2
        saved = before - remaining
        clear = _clearly_positive(curve[count - 2].loss) and saved > _SMALLEST_CLASS * losses[0]
        # An elbow after which further configurations still paid has to be sharper.
        if clear and saved > _ELBOW * remaining * (1 + (count < configurations)):
            return "classes"
    return "continuum"


def scenario_notes(
    spec: ProjectSpec, results: Sequence[ScenarioResult], undescribed: Sequence[int]
) -> Iterator[str]:
    """About the scenarios that did not go well."""
    named = partial(scenarios, labels=spec.scenarios.labels)
    if failed := [result for result in results if result.best is None]:
        reason = (failed[0].error or "").strip().splitlines()[-1:]
        ids = [result.id for result in failed]
        yield f"{named(ids)} gave no result and took no part in the policy: {''.join(reason)}"
    if undescribed:
        yield f"{named(undescribed)} lacked a variable's value and took no part in the policy."
    if missed := [result.id for result in results if result.best and not result.best.feasible]:
        yield f"{named(missed)} had no candidate that met the constraints."


def aggregation_notes(spec: ProjectSpec, report: AggregationReport) -> Iterator[str]:
    """About the number of configurations."""
    count, label = len(report.classes), report.measure or spec.objective.called
    loss = next((p.loss for p in reversed(report.curve) if p.configurations <= count), None)
    amount = figure(max(loss.mean or 0.0, 0.0)) if loss else "0"
    price = f"{label} is an estimated {amount} worse than with the best found for each scenario"
    exceeded = bool(loss and report.tolerance is not None and (loss.mean or 0) > report.tolerance)
    short = loss is not None and _clearly_positive(loss)
    if spec.aggregation.rule == "smooth" and not report.formulas:
        yield "No formula did clearly better than fixed values, so the rule is not smooth."
    if report.formulas:
        exceeded = False
        yield f"Formulas of the conditions give {joined(report.formulas)}."
    elif not spec.scenarios.variables:
        yield (
            "The project names no scenarios.variables, so the policy is the best single "
            f"configuration. With it, {price}."
        )
    elif count == 1 and spec.aggregation.most == 1:
        yield f"One configuration was asked for. With it, {price}."
    elif count == 1 and report.tolerance is not None and not exceeded:
        yield f"One configuration is enough: its loss of {amount} is within the tolerance."
    elif count == 1 and short:
        yield (
            f"With one configuration, {price}, but no rule on these "
            "variables did clearly better. Other variables or more runs may help."
        )
    elif count == 1:
        yield "One configuration is enough: the runs show no clear gain from adapting."
    elif report.structure == "classes":
        yield f"The scenarios fall into distinct classes, served by {count} configurations."
    else:
        yield (
            "No distinct classes were found: the loss falls gradually as configurations are "
            f"added. With {count}, {price}."
        )
    if exceeded and report.tolerance is not None:
        yield (
            f"The loss of {amount} is above the tolerance of {figure(report.tolerance)}. "
            "More configurations or more runs may lower it."
        )
    if (asked := spec.aggregation.configurations) and count < asked:
        yield f"Of the {asked} configurations asked for, only {count} were of use."
    if spec.search.stop:
        yield "The search was stopped early, so the policy rests on few runs."


def validation_notes(validation: Validation | None, breakdown: Breakdown | None) -> Iterator[str]:
    """The verdicts that the validation's figures support."""
    if validation is None:
        yield "The policy was not validated."
        return
    policy, *others = validation.contenders
    verdicts: dict[str, list[str]] = {}
    for other in others:
        interval = other.improvement.ci95 if other.improvement else None
        # An objective that is bought by breaking constraints is no rival.
        if other.feasible < policy.feasible - _FEASIBLE_MARGIN:
            verdict = "feasible more often than"
        elif other.feasible > policy.feasible + _FEASIBLE_MARGIN:
            verdict = "feasible less often than"
        elif interval is None or interval == (0, 0):
            continue
        elif interval[0] > 0 or interval[1] < 0:
            verdict = "better than" if interval[0] > 0 else "worse than"
        else:
            verdict = "not clearly different from"
        verdicts.setdefault(verdict, []).append(other.label)
    if verdicts:
        kind = "unseen scenarios" if validation.scope == "unseen" else "fresh runs"
        clauses = [f"{verdict} {joined(labels)}" for verdict, labels in verdicts.items()]
        yield f"On {kind} the policy was {'; '.join(clauses)}."
    for other in others:
        if other.name == "tree" and other.improvement and not validation.replaced_by:
            yield f"The formulas gain {with_interval(other.improvement)} over {_TREE}."
    if policy.feasible < 1:
        part = f"{1 - policy.feasible:.1%} of the scenarios"
        missed = "; ".join(_missed(breakdown)) if breakdown else ""
        missed = f", by their means: {missed}" * bool(missed)
        yield f"It failed or broke a constraint in {part}{missed}."
    if crossed := validation.cross_validation:
        made = crossed.contenders[0]
        feasible = f", and were feasible in {made.feasible:.0%}" if made.feasible < 1 else ""
        yield (
            "Cross-validation: on scenarios that they were made without, policies gave "
            f"{with_interval(made.objective)}{feasible}. That is a guide to other conditions, and "
            "not the delivered policy's figure."
        )


def _missed(breakdown: Breakdown) -> Iterator[str]:
    for at, constraint in enumerate(breakdown.constraints):
        if labels := [row.label for row in breakdown.rows if row.policy.broken[at]]:
            yield f"{constraint} in {joined(labels, 4)}"


def tail_notes(
    spec: ProjectSpec, report: AggregationReport, validation: Validation | None
) -> Iterator[str]:
    """Which scenarios a figure other than the mean is of."""
    if (across := spec.scenarios.across) == "mean":
        return
    listed = sum(each.weight > 0 for each in scenarios_of(spec))
    modelled = sum(len(each.scenarios) for each in report.classes)
    if not spec.scenarios.variables and modelled < listed:
        yield (
            f"Nothing describes the scenarios, so the design rests on {modelled:,} of the "
            f"{listed:,}. Name scenarios.variables or raise the budget to use more."
        )
    if validation is None:
        return
    count, figures = validation.scenarios, f"The figures are the {validation.measure}"
    if validation.scope == "unseen":
        beyond = "The intervals allow for noise, and not for the draw of the scenarios."
        if across == "worst":
            beyond = f"A further one is worse than them all with a chance of 1 in {count + 1:,}."
        yield f"{figures}, among {count:,} newly drawn scenarios. {beyond}"
    elif count < listed:
        kind = ", a sample" if across == "cvar" else ", mostly those likeliest to be the worst"
        kind = "" if across == "worst_regret" and count >= modelled else kind
        yield (
            f"{figures}, among {count:,} of the {listed:,} scenarios{kind}. The intervals say "
            "nothing of the others; a larger aggregation.validation_budget would run more."
        )
    else:
        yield f"{figures}, among all {count:,} scenarios."
    if across == "worst_regret":
        yield "Regret is counted from the best setting found for each scenario, so it may be more."


def _clearly_positive(estimate: Estimate) -> bool:
    return estimate.ci95 is not None and estimate.ci95[0] > 0
