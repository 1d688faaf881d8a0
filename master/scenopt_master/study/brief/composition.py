"""Which brief a result gets, and what all have in common: the status and the warnings."""

from __future__ import annotations

from collections.abc import Iterator

from scenopt.results import Brief, Findings, Result, Status
from scenopt.results.brief import NextStep, Statement
from scenopt.results.figures import mean_text
from scenopt.results.table import counted
from scenopt.spec import ProjectSpec
from scenopt_master.study.brief import candidate, experiments, policy, steps
from scenopt_master.study.experiments import has_searched

_SAID = {"constraint_violated", "constraint_unsettled", "gain_unsettled", "best_unsettled"}
_SAID |= {"none_feasible"}
"""The warnings that other statements have made already."""
_HARMLESS = {"on_bound", "still_improving", "failed_runs", "nothing_better"}
_HARMLESS |= {"indices_rough", "indices_incomplete", "history_rows_skipped"}
"""Those that leave the recommendation's own figures standing."""
_OF_THE_SUM = ("Result", "Gain", "Price")
_LONGEST = 300


def result_of(
    spec: ProjectSpec,
    findings: Findings,
    project: str,
    status: Status,
    runs: int,
    error: str | None = None,
) -> Result:
    """The findings with their summary, for a project of any kind and status."""
    result = Result(
        **dict(findings),
        id=project,
        name=spec.name,
        status=status,
        runs=runs,
        error=error,
        objective=spec.objective.label,
        unit=spec.objective.reported_unit,
        ranked=spec.objective.combine != "pareto" or spec.objective.weighted,
        labels=spec.scenarios.labels,
    )
    result.brief = _brief(spec, result)
    result.breakdown = experiments.latest_breakdown(result)
    result.summary = result.brief.text()
    return result


def _brief(spec: ProjectSpec, result: Result) -> Brief:
    brief = _answer(spec, result)
    if result.status != "finished":
        return _unfinished(spec, result, brief)
    if brief is None:
        error = next((each.error for each in result.scenarios if each.error), None)
        return _failure(result, "There is no answer: no run gave a usable result.", error)
    warnings = [each for each in result.warnings if each.code not in _SAID]
    # That nothing better was found is the headline, unless the warning has more to tell.
    warnings = (
        [each for each in warnings if not each.message.endswith("therefore recommended.")]
        if brief.headline.startswith("Keep")
        else warnings
    )
    brief.statements += [
        Statement(topic="Warning", text=_one_line(each.message), tone="doubt") for each in warnings
    ]
    if brief.tone == "good" and any(each.code not in _HARMLESS for each in warnings):
        brief.headline, brief.tone = f"{brief.headline} Read the warnings first.", "doubt"
    brief.next_steps = [*steps.about_failures(result), *brief.next_steps] or [steps.look(result)]
    if all(each.command != steps.command(result, "extend") for each in brief.next_steps):
        brief.next_steps[:0] = steps.about_bounds(result, brief)
    return brief


def _is_front(result: Result) -> bool:
    alone = len(result.scenarios) == 1 and bool(result.scenarios[0].front)
    return alone and not result.ranked


def _answer(spec: ProjectSpec, result: Result) -> Brief | None:
    only = result.scenarios[0] if spec.scenarios.size == len(result.scenarios) == 1 else None
    concluded = only and (only.stop_reason or result.status == "finished")
    if result.aggregation:
        brief = policy.of_policy(spec, result, result.aggregation)
    elif only and only.best and concluded and has_searched(result):
        if _is_front(result):
            brief = candidate.of_front(spec, result, only)
        else:
            brief = candidate.of_candidate(spec, result, only, only.best)
            brief.statements += _about_front(result)
            if not result.ranked:
                brief.statements = [
                    each for each in brief.statements if each.topic not in _OF_THE_SUM
                ]
    elif result.evaluation:
        brief = experiments.of_evaluation(spec, result, result.evaluation)
    else:
        return experiments.of_sensitivity(spec, result) if result.sensitivity_report else None
    if result.evaluation and has_searched(result):
        experiments.add_evaluation(spec, brief, result, result.evaluation)
    brief.statements += experiments.drivers(spec, result, 1)
    return brief


def _about_front(result: Result) -> Iterator[Statement]:
    if len(front := result.scenarios[0].front) > 1:
        text = f"Your weights chose it. The Pareto front has {len(front):,} points, which "
        yield Statement(topic="Trade-off", text=f"{text}`{steps.command(result, 'pick')}` lists.")


def _unfinished(spec: ProjectSpec, result: Result, earlier: Brief | None) -> Brief:
    runs = counted(result.runs, "run")
    if result.status == "failed":
        brief = _failure(result, f"The project failed after {runs}.", result.error)
    else:
        headline, text, verb = {
            "cancelled": (f"It was cancelled after {runs}", "Go on from there.", "extend"),
            "paused": (f"It is paused after {runs}", "Go on from there.", "extend"),
        }.get(result.status, (f"It is still running, after {runs}", "Wait for it.", "watch"))
        brief = Brief(
            headline=f"{headline}{', and has no answer yet' * (not earlier)}.",
            tone="plain",
            next_steps=[NextStep(text=text, command=steps.command(result, verb))],
        )
    if earlier:
        text = f"From before the latest change or experiment: {earlier.headline}"
        brief.statements += [Statement(topic="Earlier", text=text, tone="doubt")]
        brief.statements += earlier.statements
        brief.rivals = earlier.rivals
    else:
        brief.statements += _so_far(spec, result)
    return brief


def _so_far(spec: ProjectSpec, result: Result) -> Iterator[Statement]:
    best = result.scenarios[0].best if spec.scenarios.size == len(result.scenarios) == 1 else None
    objective = spec.objective
    if best and result.ranked:
        amount = f"{mean_text(best.objective)} {objective.reported_unit}".strip()
        text = (
            f"The leader is {candidate.settings(best.params)}, with {objective.called} at {amount}."
        )
        text += "" if best.feasible else " It misses a limit."
        text += " The runs that chose it flatter it, and it has not been confirmed."
        yield Statement(topic="So far", text=text, tone="doubt")


def _failure(result: Result, headline: str, error: str | None) -> Brief:
    lines = (error or "").strip().splitlines()
    # A traceback begins with what was being done, and ends with what went wrong.
    cause = _one_line(" ... ".join(dict.fromkeys([*lines[:1], *lines[-1:]])))
    logs = steps.command(result, "logs")
    return Brief(
        headline=headline,
        tone="bad",
        statements=[Statement(topic="Cause", text=cause, tone="bad")] * bool(cause),
        next_steps=[NextStep(text="Read any failed runs, and fix the cause.", command=logs)],
    )


def _one_line(text: str) -> str:
    line = " ".join(text.split())
    half = _LONGEST // 2
    return line if len(line) <= _LONGEST else f"{line[:half]} ... {line[-half:]}"
