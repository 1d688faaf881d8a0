"""The figures behind a result's summary, as tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from scenopt.results.aggregation import AggregationReport, Validation
from scenopt.results.breakdown import Breakdown, Quantity, ScenarioRow, Showing
from scenopt.results.content import Content
from scenopt.results.experiment_tables import comparison_tables, sensitivity_tables
from scenopt.results.figures import estimate_text, mean_text, value_text
from scenopt.results.search import Best, ConstraintCheck, ScenarioResult
from scenopt.results.table import MOST_ROWS, Table, counted, rest, with_unit

_MOST_CONFIGURATIONS = 12
_MOST_ABREAST = 4
_LONGEST_HEADING = 60


def tables_of(result: Content) -> Iterator[Table]:
    """What to do, then how it compares, then every result."""
    searched = [each for each in result.scenarios if not each.candidates]
    breakdown = result.breakdown
    if result.aggregation:
        one = _one_setting(result.aggregation)
        yield _parameters(one) if one else policy_table(result.aggregation)
    elif len(result.scenarios) == 1 and searched and searched[0].best:
        only = searched[0]
        if only.front:
            yield _front(only)
        if only.best and (result.ranked or not only.front):
            yield _parameters(only.best.params)
            yield from () if breakdown else [_means(only.best)]
    elif searched and (not result.evaluation or any(each.best for each in searched)):
        yield _searches(result)
    if result.validation and result.ranked:
        yield _validation(result, result.validation)
    if not result.brief:
        yield Table("", [], [], below=list(_without_summary(result)))
    if breakdown and len(breakdown.rows) > 1:
        yield _by_scenario(result, breakdown)
    if breakdown and (searched or result.aggregation):
        yield _overall(result, breakdown)
    if comparison := result.evaluation:
        objective = _heading(comparison.measure, result.unit) if result.ranked else None
        yield from comparison_tables(comparison, objective)
    if result.sensitivity_report:
        yield from sensitivity_tables(result.sensitivity or {}, result.sensitivity_report)


def _without_summary(result: Content) -> Iterator[str]:
    """The verdicts of a result that an older master sent, or an older release saved."""
    checks: Sequence[ConstraintCheck] = ()
    if result.validation:
        checks = result.validation.contenders[0].constraints
    elif len(result.scenarios) == 1 and (best := result.scenarios[0].best):
        checks, baseline = best.constraints, result.scenarios[0].baseline
        yield f"{result.objective}: {estimate_text(best.objective)}"
        if not best.feasible:
            yield "No candidate was found that works and meets every constraint."
        if baseline and best.origin == "baseline":
            yield f"This is {baseline.name}: nothing better was found."
        elif baseline:
            yield f"Gain over {baseline.name}: {estimate_text(baseline.improvement)}"
    yield from (f"Constraint {check.constraint}: {check.verdict}" for check in checks)


def policy_table(report: AggregationReport) -> Table:
    """The configurations, with the rule below."""
    classes = report.classes[:_MOST_CONFIGURATIONS]
    formulas = f"{counted(len(report.formulas), 'formula')} over " if report.formulas else ""
    names = list(classes[0].params)
    rows = [
        [name, *(value_text(_unless_formula(name, c.params[name], report)) for c in classes)]
        for name in names[:MOST_ROWS]
    ]
    rows.append(["scenarios served", *(str(len(c.scenarios)) for c in classes)])
    below = [
        *rest(len(names) - MOST_ROWS, "parameter"),
        *rest(len(report.classes) - _MOST_CONFIGURATIONS, "configuration"),
        "",
        *report.rules[:MOST_ROWS],
        *rest(len(report.rules) - MOST_ROWS, "line"),
    ]
    title = f"Policy: {formulas}{counted(len(report.classes), 'configuration')}"
    return Table(title, ["configuration", *(str(c.configuration) for c in classes)], rows, 1, below)


def _unless_formula(label: str, value: Any, report: AggregationReport) -> Any:
    if isinstance(value, list):
        return [_unless_formula(f"{label}[{at}]", each, report) for at, each in enumerate(value)]
    return "formula" if label in report.formulas else value


def _heading(name: str, unit: str) -> str:
    return with_unit(name if len(name) <= _LONGEST_HEADING else "objective", unit)


def _one_setting(report: AggregationReport) -> dict[str, Any] | None:
    """The parameters of a policy that never adapts."""
    return report.classes[0].params if len(report.classes) == 1 and not report.formulas else None


def _parameters(params: dict[str, Any]) -> Table:
    return Table("", ["parameter", "best"], [[n, value_text(v)] for n, v in params.items()])


def _means(best: Best) -> Table:
    rows = [[name, value_text(mean)] for name, mean in best.results.items()]
    return Table("", ["result", "mean"], rows[:MOST_ROWS], 1, rest(len(rows) - MOST_ROWS, "result"))


def _front(scenario: ScenarioResult) -> Table:
    front = scenario.front
    rows = [
        [
            str(number),
            _pairs(point.params),
            *(
                map(estimate_text, point.estimates)
                if point.estimates
                else map(value_text, point.goals)
            ),
        ]
        for number, point in enumerate(front, 1)
    ]
    # The front is in order, so an even sample shows its whole range.
    shown = rows[:: -(-len(rows) // MOST_ROWS)]
    names = [with_unit(goal.name, goal.unit) for goal in scenario.front_goals]
    names = names or [f"goal {at + 1}" for at in range(len(front[0].goals))]
    title = f"The Pareto front has {counted(len(front), 'point')}"
    return Table(
        title, ["point", "parameters", *names], shown, 2, rest(len(rows) - len(shown), "point")
    )


def _pairs(params: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in params.items())


def _searches(result: Content) -> Table:
    rows = [
        [result.label(each.id), _pairs(each.best.params), estimate_text(each.best.objective)]
        if each.best
        else [result.label(each.id), (each.error or "").strip().rpartition("\n")[2], ""]
        for each in result.scenarios[:MOST_ROWS]
    ]
    header = ["scenario", "best so far", _heading(result.objective, result.unit)]
    return Table("", header, rows, 2, rest(len(result.scenarios) - MOST_ROWS, "scenario"))


def _validation(result: Content, validation: Validation) -> Table:
    where = {
        "unseen": counted(validation.scenarios, "unseen scenario"),
        "studied": f"fresh runs of {counted(validation.scenarios, 'scenario')}",
    }.get(validation.scope or "", counted(validation.scenarios, "held-out scenario"))
    contenders = [*validation.contenders, *filter(None, [validation.rejected])]
    if result.aggregation and _one_setting(result.aggregation) == result.aggregation.static:
        contenders = [each for each in contenders if each.name != "static"]
    constrained = any(contender.feasible < 1 for contender in contenders)
    rows = [
        [
            contender.label,
            estimate_text(contender.objective),
            estimate_text(contender.improvement) if contender.improvement else "",
            *([f"{contender.feasible:.0%}"] if constrained else []),
        ]
        for contender in contenders
    ]
    rivals = result.brief.rivals if result.brief else {}
    below = [
        f"{each.label}: {rivals[name]}"
        for each in contenders[1:]
        if (name := "rejected" if each is validation.rejected else each.name) in rivals
    ]
    below += [
        "feasible: the scenarios, by weight, whose mean results met every limit"
    ] * constrained
    objective = _heading(validation.measure or result.objective, result.unit)
    header = ["", objective, "policy's gain", *["feasible"] * constrained]
    return Table(f"On {where}, [95% intervals]", header, rows, 1, below)


def _by_scenario(result: Content, breakdown: Breakdown) -> Table:
    """The objective and what is constrained. Of many scenarios, those that break a limit first."""
    quantities = breakdown.quantities
    limits = [at for at, each in enumerate(quantities) if each.role == "constrained"]
    shown = [at for at, each in enumerate(quantities) if each.role != "other"][not result.ranked :]
    shown = shown[:_MOST_ABREAST]
    chosen = len({row.configuration for row in breakdown.rows}) > 1

    def cell(showing: Showing, at: int) -> str:
        figure, mark = showing.figures[at], ""
        verdict = showing.verdicts[limits.index(at)] if at in limits else "met"
        if verdict == "violated" or (verdict != "met" and showing.broken[limits.index(at)]):
            mark = " !" if verdict == "violated" else " ?"
        return f"{mean_text(figure)}{mark}"

    def label(row: ScenarioRow) -> str:
        unnamed = row.scenario >= len(result.labels) or row.label.endswith(f" {row.scenario}")
        return row.described if unnamed else row.label

    listed = breakdown.rows
    if len(listed) > MOST_ROWS:
        listed = sorted(listed, key=lambda row: "violated" not in row.policy.verdicts)
        listed = listed[: MOST_ROWS // 3]
    rows = [
        [
            label(row),
            *[value_text(row.configuration).replace("none", "varies")] * chosen,
            *(
                cell(row.policy, at) + (f" ({cell(row.reference, at)})" if row.reference else "")
                for at in shown
            ),
        ]
        for row in listed
    ]
    below = rest(len(breakdown.rows) - len(listed), "scenario")
    if any(mark in "".join(row[1:]) for row in rows for mark in "!?"):
        below.append("! shown to be beyond the limit   ? beyond it, but perhaps by chance")
    below += [spot.text for spot in breakdown.weak_spots if spot.text not in result.summary]
    header = ["", *["configuration"] * chosen, *(_column(quantities[at]) for at in shown)]
    beside = f" ({breakdown.reference} in parentheses)" if breakdown.reference else ""
    return Table(f"By scenario: {breakdown.policy}{beside}", header, rows, 1, below)


def _overall(result: Content, breakdown: Breakdown) -> Table:
    several = len(breakdown.rows) > 1
    # Over several scenarios, the objective has had a table of its own.
    quantities = breakdown.quantities[several or not result.ranked :]
    rows = [
        [
            _column(each),
            *(estimate_text(e) if e else "" for e in [each.policy, each.reference]),
        ][: 2 + bool(breakdown.reference)]
        for each in quantities[:MOST_ROWS]
    ]
    header = ["", breakdown.policy, *filter(None, [breakdown.reference])]
    title = "Mean results over all scenarios" if several else "On fresh runs"
    below = rest(len(quantities) - MOST_ROWS, "result")
    return Table(f"{title}, [95% intervals]" if rows else "", header, rows, 1, below)


def _column(quantity: Quantity) -> str:
    if quantity.role == "objective":
        return _heading(quantity.name, quantity.unit)
    name, low, high = quantity.name, quantity.low, quantity.high
    if low is None:
        return name if high is None or name.startswith("excess over ") else f"{name} <= {high:.12g}"
    return f"{name} >= {low:.12g}" if high is None else f"{low:.12g} <= {name} <= {high:.12g}"
