"""The brief of a single scenario: one setting, or a Pareto front."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from scenopt.results import Best, Brief, Estimate, Result, ScenarioResult
from scenopt.results.brief import NextStep, Statement
from scenopt.results.figures import estimate_text, mean_text, value_text
from scenopt.results.table import counted
from scenopt.spec import ProjectSpec
from scenopt_master.study.brief import steps
from scenopt_master.study.brief.claims import Claim, Measured
from scenopt_master.study.brief.experiments import heeding_evaluation
from scenopt_master.study.wording import figure, joined

_SUBJECT = "the recommended setting"
_MOST_PARAMETERS = 8


def of_candidate(spec: ProjectSpec, result: Result, scenario: ScenarioResult, best: Best) -> Brief:
    """The recommended setting beside the baseline."""
    own = Measured(_SUBJECT, best.objective, best.constraints, best.feasible)
    today, gain, baseline = None, None, scenario.baseline
    kept = spec.baseline if spec.baseline and best.params == spec.baseline.params else None
    kept = spec.baseline if best.origin == "baseline" else kept
    if baseline and not kept:
        today = Measured(baseline.name, baseline.objective, baseline.constraints, baseline.feasible)
        gain = baseline.improvement
    if not best.confirmed:
        # Runs that chose a candidate give it no interval to rely on.
        chosen = best.objective.model_copy(update={"ci95": None})
        own = Measured(_SUBJECT, chosen, best.constraints, best.feasible)
    claim = Claim(spec, own, today, gain, breakdown=result.breakdown, means=best.results)
    claim = heeding_evaluation(claim, result)
    headline, tone = claim.headline(_SUBJECT if claim.own.feasible else "the closest setting")
    action = f"Set {settings(best.params, spec)}."
    if not claim.own.feasible:
        action = f"The closest was {settings(best.params, spec)}."
    elif kept:
        doubt = "" if claim.limits_hold else " It is not yet shown to meet every limit."
        headline = f"Keep {kept.name}: the search found nothing better.{doubt}"
        tone, action = "doubt" if doubt else "plain", "Change nothing."
    if any(each.code == "flat_objective" for each in result.warnings):
        headline, tone = "No setting did better than any other: every run gave the same.", "bad"
    action += " This is one of your starts." * (best.origin == "start")
    return Brief(
        headline=headline,
        tone=tone,
        statements=[
            Statement(topic="Do" if claim.own.feasible else "Found", text=action),
            *claim.gains(),
            *claim.limits(),
            _certainty(spec, scenario, best, compared=today is not None),
        ],
        next_steps=[
            *steps.settle(claim, result),
            *steps.search_on(spec, result, feasible=claim.own.feasible),
        ],
    )


def of_front(spec: ProjectSpec, result: Result, scenario: ScenarioResult) -> Brief:
    """The trade-off. Without weights no point is the best, and their sum is never shown."""
    front, goals, baseline = scenario.front, spec.objective.goals, scenario.baseline
    ranges = []
    for at, goal in enumerate(goals):
        values = [point.goals[at] for point in front]
        ends = " to ".join(dict.fromkeys(map(figure, (min(values), max(values)))))
        ranges.append(f"{goal.label} {ends} {goal.unit}".strip())
    statements = [Statement(topic="Range", text=f"They give {joined(ranges)}.")]

    def said(estimates: list[Estimate], *, interval: bool) -> str:
        return joined(
            [
                f"{goal.label} "
                + (
                    estimate_text(each, goal.unit)
                    if interval
                    else f"{mean_text(each)} {goal.unit}".strip()
                )
                for goal, each in zip(goals, estimates, strict=True)
            ]
        )

    if (balanced := scenario.front_balanced) is not None and front[balanced].estimates:
        point = front[balanced]
        text = f"Point {balanced + 1} is in the middle of the trade-off: " * (len(front) > 2)
        text = text or f"Point {balanced + 1} is "
        text += f"{settings(point.params)}. It gives {said(point.estimates, interval=True)}."
        statements.append(Statement(topic="Compromise", text=text))
    if baseline and baseline.goals:
        signs = [
            (goal.sign, each.mean or 0.0) for goal, each in zip(goals, baseline.goals, strict=True)
        ]
        better = sum(
            all(
                sign * (value - today) < 0
                for value, (sign, today) in zip(point.goals, signs, strict=True)
            )
            for point in front
        )
        text = f"For {baseline.name}: {said(baseline.goals, interval=False)}. "
        text += (
            f"{better:,} of the points have a better mean in every goal."
            if better
            else "No point has a better mean in every goal."
        )
        own = [
            at
            for at, each in enumerate(front, 1)
            if spec.baseline and each.params == spec.baseline.params
        ]
        text += f" It is point {own[0]} of the front." if own else ""
        text += "" if baseline.feasible else " It breaks a limit or fails."
        statements.append(Statement(topic="Today", text=text))
    if any(point.constraints for point in front):
        sure = sum(all(each.verdict == "met" for each in point.constraints) for point in front)
        text = f"{sure:,} of the {len(front):,} points are shown to meet every limit."
        tone = "good" if sure == len(front) else "doubt"
        statements.append(Statement.model_validate({"topic": "Limit", "text": text, "tone": tone}))
    fewest = counted(min(point.replications for point in front), "run")
    confirmed = all(point.confirmed for point in front)
    text = f"Each point's figures are from at least {fewest}"
    text += ". " if confirmed else ", which may have helped to choose it, and then flatter. "
    text += f"The front is the best of {counted(scenario.runs, 'run')}, and may not be complete."
    statements.append(
        Statement(topic="How sure", text=text, tone="plain" if confirmed else "doubt")
    )
    choose = NextStep(text="List the points, and pick one.", command=steps.command(result, "pick"))
    names = joined([goal.label for goal in goals])
    headline = f"Choose among {len(front):,} settings that trade off {names}."
    if len(front) == 1:
        headline = f"One setting did best in all of {names}."
    return Brief(headline=headline, tone="plain", statements=statements, next_steps=[choose])


def settings(params: Mapping[str, Any], spec: ProjectSpec | None = None) -> str:
    """`x = 3 (today 1) and y = 4`. With a spec, what differs from its baseline comes first."""
    baseline = spec and spec.baseline
    today = baseline.params if baseline else {}
    active = {name: value for name, value in params.items() if value is not None}
    same = [name for name, value in active.items() if name in today and today[name] == value]
    same = same if len(same) < len(active) else []
    said, whose = [], "today" if baseline and baseline.name == "today" else "instead of"
    for name, value in active.items():
        was = today.get(name)
        differs = baseline and was is not None and was != value and not isinstance(was, list)
        before = f" ({whose} {value_text(was)})" if differs else ""
        said += [f"{name} = {value_text(value)}{before}"] * (name not in same)
    unchanged = f", and leave {joined(same, 3)} unchanged" if same else ""
    return f"{joined(said, _MOST_PARAMETERS)}{unchanged}"


def _certainty(
    spec: ProjectSpec, scenario: ScenarioResult, best: Best, *, compared: bool
) -> Statement:
    runs, found = best.objective.replications, scenario.diagnostics
    exact = found is not None and found.noisy is False and not best.failed_runs
    if not best.confirmed:
        text = f"The figures are from {counted(runs, 'run')} that may have chosen it, and flatter."
    elif exact and len(set(best.objective.ci95 or ())) == 1:
        text = "The model showed no noise, so the figures are taken as exact."
    else:
        text = (
            f"The figures are from {counted(runs, 'fresh run')} that played no part in the search"
        )
        text += ", on the same seeds for both" * compared + ". Brackets hold 95% intervals."
    text += f" It is the best found in {counted(scenario.runs, 'run')}"
    text += ", and the search was stopped early" * (spec.search.stop)
    text += "; a better one may exist."
    return Statement(topic="How sure", text=text, tone="plain" if best.confirmed else "doubt")
