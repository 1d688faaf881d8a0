"""A result as a person reads it in a terminal."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from scenopt.results import Result, ResultWarning, ScenarioResult
from scenopt.results.aggregation import AggregationReport, Validation
from scenopt_cli.experiment_tables import show_comparison, show_sensitivity
from scenopt_cli.figures import estimate_text, p_text, say_rest, value_text
from scenopt_cli.terminal import count, emit, say, show_table

_FILES = ("result.json", "policy.json", "runs.csv", "report.html", "kept-files")
_MOST_ROWS = 30
_MOST_CONFIGURATIONS = 12


def show_result(result: Result, out: Path | None, *, as_json: bool) -> None:
    """Print a result, and where its files went."""
    if as_json:
        emit(result.model_dump_json(indent=2))
    else:
        so_far = "" if result.status == "finished" else " (best so far)"
        say(f"\n{result.name}: {result.status}, {count(result.runs, 'run')}{so_far}", style="bold")
        searched = [scenario for scenario in result.scenarios if not scenario.candidates]
        if result.aggregation:
            _show_policy(result.aggregation)
        elif result.evaluation and not any(scenario.best for scenario in searched):
            pass
        elif len(result.scenarios) == 1:
            _show_best(result.scenarios[0], result.objective)
        elif result.scenarios:
            _show_scenarios(result.scenarios)
        if result.validation:
            _show_validation(result.validation, result.validation.measure or result.objective)
        if result.notes:
            say("\n" + "\n".join(result.notes))
        if result.evaluation:
            show_comparison(result.evaluation)
        if result.sensitivity_report:
            show_sensitivity(result.sensitivity or {}, result.sensitivity_report)
        for warning in result.warnings:
            _show_warning(warning)
    if out:
        files = ", ".join(name for name in _FILES if (out / name).exists())
        say(f"\nWrote {files} to {out}", err=as_json)


def _show_best(scenario: ScenarioResult, objective: str) -> None:
    if not (best := scenario.best):
        say(scenario.error or "No candidate has been run yet.")
        return
    say("")
    show_table(["parameter", "best"], [[name, value_text(v)] for name, v in best.params.items()])
    runs = count(best.objective.replications, "fresh run" if best.confirmed else "run")
    failed = f"; {best.failed_runs:,} more gave no result" if best.failed_runs else ""
    say(f"\n{objective}: {estimate_text(best.objective)}, from {runs}{failed}")
    means = [f"{name} = {value_text(mean)}" for name, mean in best.results.items()]
    say(f"Mean results: {', '.join(means[:_MOST_ROWS])}")
    for check in best.constraints:
        say(f"Constraint {check.constraint}: {check.verdict}")
    if any(check.verdict == "violated" for check in best.constraints):
        say("No candidate was found that meets every constraint.", style="bold red")
    elif not best.feasible:
        say("It was refused by the simulation, or failed in half of its runs.", style="bold red")
    if best.origin == "start":
        say("This is one of your starts.")
    if (baseline := scenario.baseline) and best.origin == "baseline":
        say(f"This is {baseline.name}: nothing better was found.")
    elif baseline:
        missed = "" if baseline.feasible else ", and it misses a constraint"
        say(f"{baseline.name}: {estimate_text(baseline.objective)}{missed}")
        noiseless = len(set(baseline.improvement.ci95 or ())) == 1
        test = "" if noiseless else p_text(baseline.p_value)
        say(f"Gain over it: {estimate_text(baseline.improvement)}{test}")
    if scenario.front:
        say(f"The Pareto front has {count(len(scenario.front), 'point')}; result.json lists them.")


def _show_scenarios(scenarios: list[ScenarioResult]) -> None:
    rows = [
        [
            str(scenario.id),
            ", ".join(f"{name}={value_text(v)}" for name, v in scenario.best.params.items()),
            estimate_text(scenario.best.objective),
        ]
        if scenario.best
        else [str(scenario.id), (scenario.error or "").strip().rpartition("\n")[2], ""]
        for scenario in scenarios[:_MOST_ROWS]
    ]
    show_table(["scenario", "best", "objective [95% interval]"], rows, text_columns=2)
    say_rest(len(scenarios) - _MOST_ROWS, "scenario")


def _show_policy(report: AggregationReport) -> None:
    classes = report.classes[:_MOST_CONFIGURATIONS]
    formulas = f"{count(len(report.formulas), 'formula')} over " if report.formulas else ""
    say(f"\nPolicy: {formulas}{count(len(report.classes), 'configuration')}", style="bold")
    names = list(classes[0].params)
    rows = [
        [name, *(value_text(_unless_formula(name, c.params[name], report)) for c in classes)]
        for name in names[:_MOST_ROWS]
    ]
    rows.append(["scenarios served", *(str(len(c.scenarios)) for c in classes)])
    show_table(["configuration", *(str(c.configuration) for c in classes)], rows)
    say_rest(len(names) - _MOST_ROWS, "parameter")
    say_rest(len(report.classes) - _MOST_CONFIGURATIONS, "configuration")
    say("\n" + "\n".join(report.rules[:_MOST_ROWS]))
    say_rest(len(report.rules) - _MOST_ROWS, "line")


def _unless_formula(label: str, value: Any, report: AggregationReport) -> Any:
    if isinstance(value, list):
        return [_unless_formula(f"{label}[{at}]", each, report) for at, each in enumerate(value)]
    return "formula" if label in report.formulas else value


def _show_validation(validation: Validation, objective: str) -> None:
    where = {
        "unseen": count(validation.scenarios, "unseen scenario"),
        "studied": f"fresh runs of {count(validation.scenarios, 'scenario')}",
    }.get(validation.scope or "", count(validation.scenarios, "held-out scenario"))
    say(f"\nOn {where}, [95% intervals]", style="bold")
    contenders = [*validation.contenders, *filter(None, [validation.rejected])]
    constrained = any(contender.feasible < 1 for contender in contenders)
    rows = [
        [
            contender.label,
            estimate_text(contender.objective),
            estimate_text(contender.improvement) if contender.improvement else "",
            *map(estimate_text, contender.results.values()),
            *([f"{contender.feasible:.0%}"] if constrained else []),
        ]
        for contender in contenders
    ]
    results = list(contenders[0].results)
    show_table(["", objective, "policy's gain", *results, *["feasible"] * constrained], rows)
    for check in contenders[0].constraints:
        shown = f"shown to hold in {check.met:.0%} of the scenarios"
        say(f"Constraint {check.constraint}: {check.verdict}, {shown}")


def _show_warning(warning: ResultWarning) -> None:
    say(f"\nWarning ({warning.code}): {warning.message}", style="yellow")
    say(f"  {warning.advice}")
