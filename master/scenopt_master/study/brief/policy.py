"""The brief of several scenarios: a policy, or one design for them all."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from scenopt.results import Brief, Estimate, Result
from scenopt.results.aggregation import AggregationReport, Contender, Validation
from scenopt.results.brief import NextStep, Statement
from scenopt.results.figures import estimate_text, mean_text
from scenopt.results.table import counted
from scenopt.spec import ProjectSpec
from scenopt_master.statistics.intervals import scaled
from scenopt_master.study.brief import steps
from scenopt_master.study.brief.candidate import settings
from scenopt_master.study.brief.claims import Claim, Measured
from scenopt_master.study.brief.experiments import heeding_evaluation, latest_breakdown
from scenopt_master.study.wording import joined, share

_RIVALS = {
    "policy": "what is recommended",
    "tree": "the same rule with fixed values in place of its formulas",
    "nearest_scenario": "the best setting of the most similar studied scenario",
    "static": "the best single setting, never adapted",
    "baseline": "the setting in use, from [baseline]",
    "rejected": "the rule that was learnt, and did no better than one setting",
}
_MOST_SPOTS = 2
_MOSTLY_FAILS = 0.5


def of_policy(spec: ProjectSpec, result: Result, report: AggregationReport) -> Brief:
    """The policy beside the baseline and the best single setting."""
    fixed = len(report.classes) == 1 and not report.formulas
    subject = "the recommended setting" if fixed else "the policy"
    action = Statement(topic="Do", text=_action(spec, report))
    validation = result.validation
    if validation is None:
        unknown = Estimate(mean=None, ci95=None, replications=0)
        claim = Claim(spec, Measured(subject, unknown, [], feasible=True))
        if (claim := heeding_evaluation(claim, result)).own.objective.mean is None:
            return Brief(
                headline=f"{subject.capitalize()} was not validated, so nothing is claimed for it.",
                tone="doubt",
                statements=[action],
                next_steps=list(steps.settle(claim, result)),
            )
    else:
        claim = heeding_evaluation(_claim(spec, result, validation), result)
    baseline = spec.baseline
    kept = fixed and baseline and report.classes[0].params == baseline.params
    if baseline and (kept or (validation and validation.replaced_by == "baseline")):
        kept, claim = True, replace(claim, today=None, gain=None)
    headline, tone = claim.headline(
        subject if claim.own.feasible else f"the best {subject.split()[-1]}"
    )
    if kept and baseline and claim.own.feasible:
        doubt = "" if claim.limits_hold else " It is not yet shown to meet every limit."
        headline = f"Keep {baseline.name}: nothing better was found.{doubt}"
        tone, action.text = "doubt" if doubt else "plain", "Change nothing."
    if validation and validation.scope == "held_out" and tone == "good":
        headline, tone = (
            f"Policies made like this one did well; {subject} was not measured.",
            "doubt",
        )
    if not result.ranked:
        headline = f"{subject.capitalize()} is one compromise between the goals, not your choice."
        headline += "" if claim.limits_hold else " It is not shown to meet every limit."
        tone = "doubt" if claim.own.feasible else "bad"
        text = "A rule has to choose, and went by their plain sum. Give each goal a weight."
        gains = [each for each in claim.gains() if each.topic == "Goals"]
        gains.append(Statement(topic="Weights", text=text, tone="doubt"))
    else:
        gains = [*claim.gains(), *([] if fixed or not validation else _adapting(claim, validation))]
    action.topic = "Do" if claim.own.feasible else "Found"
    breakdown = latest_breakdown(result)
    in_tail = spec.scenarios.across in ("worst", "cvar")
    spots = [each for each in (breakdown.weak_spots if breakdown else ()) if each.clear]
    spots = [each for each in spots if each.kind != "worst" or in_tail][:_MOST_SPOTS]
    next_steps = [
        *steps.settle(claim, result),
        *steps.search_on(spec, result, feasible=claim.own.feasible),
    ]
    if not next_steps and not fixed and tone == "good":
        export = steps.command(result, "policy", "--export", "python")
        next_steps.append(NextStep(text="Put it to use: this prints it as source.", command=export))
    names = [each.name for each in validation.contenders] if validation else []
    return Brief(
        headline=headline,
        tone=tone,
        statements=[
            action,
            *gains,
            *claim.limits(),
            *(Statement(topic="Weak spot", text=each.text, tone="doubt") for each in spots),
            *([_certainty(spec, validation)] if validation else []),
        ],
        next_steps=next_steps,
        rivals={
            name: _RIVALS[name]
            for name in [*names, *["rejected"] * bool(validation and validation.rejected)]
        },
    )


def _measured(contender: Contender) -> Measured:
    failures = contender.failures
    fails = contender.objective.mean is None or failures.failed > _MOSTLY_FAILS * failures.runs
    broken = any(each.verdict == "violated" for each in contender.constraints)
    return Measured(
        contender.label, contender.objective, contender.constraints, not (fails or broken)
    )


def _claim(spec: ProjectSpec, result: Result, validation: Validation) -> Claim:
    today = next((each for each in validation.contenders if each.name == "baseline"), None)
    return Claim(
        spec,
        _measured(validation.contenders[0]),
        _measured(today) if today else None,
        today.improvement if today else None,
        validation.measure,
        result.breakdown,
        sample=validation.scenarios if _is_sample(spec, validation) else None,
    )


def _is_sample(spec: ProjectSpec, validation: Validation) -> bool:
    return validation.scope == "unseen" or validation.scenarios < spec.scenarios.size


def _action(spec: ProjectSpec, report: AggregationReport) -> str:
    count = len(report.classes)
    if count == 1 and not report.formulas:
        return f"In every {spec.scenarios.noun}, set {settings(report.classes[0].params, spec)}."
    names, rules = spec.scenarios.variables, "\n".join(report.rules)
    used = [name for name in names if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", rules)]
    conditions = joined(used or names, 6)
    if report.formulas:
        return f"Work out {joined(report.formulas, 6)} from {conditions}, by the policy's formulas."
    return f"Switch between {count} configurations according to {conditions}, by the policy's rule."


def _adapting(claim: Claim, validation: Validation) -> Iterator[Statement]:
    """Whether a rule is worth its trouble."""
    static = next((each for each in validation.contenders if each.name == "static"), None)
    if static is None or (gain := static.improvement) is None or gain.mean is None:
        return
    unit, better = claim.spec.objective.reported_unit, gain.mean >= 0
    change = estimate_text(claim.shown(scaled(gain, 1 if better else -1)), unit)
    text = f"The best single setting gives {mean_text(claim.shown(static.objective))}"
    text += "" if _measured(static).feasible else f", and {_measured(static).fault}"
    text += f". The policy is {'better' if better else 'worse'} by {change}"
    unclear = gain.ci95 is None or gain.ci95[0] <= 0 <= gain.ci95[1]
    text += ", which the runs cannot tell from no difference." if unclear else "."
    yield Statement(topic="Adapting", text=text, tone="doubt" if unclear else "plain")


def _certainty(spec: ProjectSpec, validation: Validation) -> Statement:
    count, each = validation.scenarios, counted(validation.replications, "fresh run")
    if validation.scope == "held_out":
        feasible = validation.contenders[0].feasible
        text = (
            f"The figures are a cross-validation's, on {counted(count, 'scenario')}: "
            "of policies made like this one, and not of this one."
        )
        text += f" Those failed or missed a limit in {share(1 - feasible)}." * (feasible < 1)
        return Statement(topic="How sure", text=text, tone="doubt")
    if validation.scope == "unseen":
        text = f"The figures are from {each} in each of {count:,} newly drawn scenarios"
        text += ", which played no part in the search."
        text += " Other scenarios may be worse than these." * bool(validation.measure)
    else:
        size = spec.scenarios.size
        which = f"the {size:,}" if count >= size else f"{count:,} of the {size:,}"
        text = f"The figures are from {each} in each of {which} scenarios"
        text += ", and say nothing of other conditions."
    checks = validation.contenders[0].constraints
    if _is_sample(spec, validation) and any(each.verdict == "met" for each in checks):
        unseen = share(1 - 0.05 ** (1 / count))
        text += f" A limit that is met in all of them may still break in up to {unseen} of others."
    text += " Brackets hold 95% intervals."
    text += " The search was stopped early." * spec.search.stop
    return Statement(topic="How sure", text=text)
