"""The brief of an evaluation or a sensitivity analysis, alone or added to a search."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from scenopt.results import Alternative, Breakdown, Brief, Comparison, Indices, Result
from scenopt.results.brief import NextStep, Statement, Tone
from scenopt.results.figures import estimate_text
from scenopt.results.table import counted
from scenopt.spec import ProjectSpec
from scenopt_master.study.brief import steps
from scenopt_master.study.brief.claims import Claim, Measured
from scenopt_master.study.experiments import has_searched
from scenopt_master.study.warnings.experiments import RECOMMENDED
from scenopt_master.study.wording import joined

_MOST_NAMED = 4
_NEGLIGIBLE = 0.02
"""An input whose total index is shown to be below this does not matter."""


def heeding_evaluation(claim: Claim, result: Result) -> Claim:
    """A search's claim, with what a later evaluation of its answer has shown."""
    later = result.evaluation
    if later and any(each.name == RECOMMENDED for each in later.alternatives):
        return claim.with_evaluation(later, RECOMMENDED)
    return claim


def latest_breakdown(result: Result) -> Breakdown | None:
    """An evaluation's, where it is of the answer and has more runs than that which came first."""
    first, later = result.breakdown, result.evaluation and result.evaluation.breakdown
    if not later or (has_searched(result) and later.policy != RECOMMENDED):
        return first

    def runs(breakdown: Breakdown) -> int:
        each = max(row.policy.figures[0].replications for row in breakdown.rows)
        return each * (len(breakdown.rows) + breakdown.left_out_rows)

    return later if first is None or runs(later) > runs(first) else first


def add_evaluation(spec: ProjectSpec, brief: Brief, result: Result, later: Comparison) -> None:
    """Add to the brief of a search what an evaluation has found since."""
    if not result.ranked:
        brief.statements += _by_goal(spec, result, later)
        return
    for each in brief.statements:
        each.text = each.text.replace("The figures are from", "The first figures were from")
    text = f"A later evaluation has figures {_extent(later)}."
    text += " Each figure above is from whichever runs tell more."
    own = next((each for each in later.alternatives if each.name == RECOMMENDED), None)
    beaten = bool(own and later.best and not own.may_be_best)
    usual = {RECOMMENDED, "best static", later.reference}
    if beaten or any(each.name not in usual for each in later.alternatives):
        text += f" {_ranking(later)[0]}"
    brief.statements.append(
        Statement(topic="Evaluation", text=text, tone="doubt" if beaten else "plain")
    )
    if beaten:
        brief.headline = f"In a later evaluation, {later.best} did better than the search's answer."
        brief.tone = "doubt"


def of_evaluation(spec: ProjectSpec, result: Result, comparison: Comparison) -> Brief:
    """The best of the alternatives, beside the baseline."""
    by_name = {each.name: each for each in comparison.alternatives}
    text = f"The figures are {_extent(comparison)}. Brackets hold 95% intervals."
    certainty = Statement(topic="How sure", text=text)
    if not result.ranked:
        measured = counted(len(by_name), "alternative")
        return Brief(
            headline=f"Measured {measured} on several goals. Without weights, none is the best.",
            tone="plain",
            statements=[*_by_goal(spec, result, comparison), certainty],
        )
    headline, tone = _ranking(comparison)
    shown = by_name.get(comparison.best or "") or comparison.alternatives[0]
    today = by_name.get(comparison.reference or "") if shown.gain else None
    measure = comparison.measure if spec.scenarios.across != "mean" else None
    breakdown = comparison.breakdown
    breakdown = breakdown if breakdown and breakdown.policy == shown.name else None
    claim = Claim(
        spec,
        Measured.of(shown),
        Measured.of(today) if today else None,
        shown.gain,
        measure,
        breakdown,
    )
    if len(by_name) == 1:
        amount = estimate_text(shown.objective, spec.objective.reported_unit)
        headline = f"For {shown.name}, {claim.called} is {amount}."
        tone = "plain" if shown.feasible else "bad"
        headline += "" if shown.feasible else " It breaks a limit or fails."
    if shown.feasible and not claim.limits_hold:
        headline, tone = f"{headline} It is not yet shown to meet every limit.", "doubt"
    statements = [*claim.gains(), *claim.limits()] if len(by_name) > 1 else [*claim.limits()]
    if len(by_name) > 1:
        subject = f"The figures below are those of {shown.name}."
        statements.insert(0, Statement(topic="Best" if comparison.best else "First", text=subject))
    next_steps = []
    if tone == "doubt" or any(each.code == "precision_missed" for each in comparison.warnings):
        text = "Double the replications, keeping the runs so far."
        next_steps.append(
            NextStep(text=text, command=steps.command(result, "evaluate", "--stored"))
        )
    return Brief(
        headline=headline, tone=tone, statements=[*statements, certainty], next_steps=next_steps
    )


def of_sensitivity(spec: ProjectSpec, result: Result) -> Brief:
    """What drives the first result, which is the objective unless others were asked for."""
    indices, report = result.sensitivity or {}, result.sensitivity_report
    assert report
    if not indices:
        return Brief(
            headline="No result moved with any input, or too few runs gave one.", tone="bad"
        )
    name, inputs = next(iter(indices.items()))
    (first, top), *rest = _ranked(inputs)
    floor = top.total.ci95[0] if top.total.ci95 else 0.0
    close = [n for n, each in rest if not each.total.ci95 or each.total.ci95[1] >= floor]
    name = spec.objective.called if name == spec.objective.label else name
    headline = f"Of all inputs, {first} moves {name} most."
    if floor <= 0:
        headline = f"The runs do not yet show which input moves {name}."
    elif close:
        leaders = joined([first, *close], _MOST_NAMED)
        headline = f"{leaders} move {name} most; the runs do not settle their order."
    text = (
        f"From {counted(report.runs, 'run')}. A share is of the variance of the result's mean "
        "over the inputs' whole ranges, interactions included, so shares may add up to more than "
        "100%. Brackets hold 95% intervals."
    )
    next_steps = []
    if floor <= 0 or any(each.code == "indices_rough" for each in report.warnings):
        more = steps.command(result, "sensitivity", "--stored", "--budget", str(2 * report.runs))
        next_steps.append(NextStep(text="Narrow the intervals with twice the runs.", command=more))
    return Brief(
        headline=headline,
        tone="doubt" if floor <= 0 else "plain",
        statements=[*drivers(spec, result, _MOST_NAMED), Statement(topic="How sure", text=text)],
        next_steps=next_steps,
    )


def drivers(spec: ProjectSpec, result: Result, most: int) -> Iterator[Statement]:
    """For each of the first results, its main inputs; then those that matter to none."""
    indices = result.sensitivity or {}
    # The objective is often one of the results under another name.
    distinct = [n for n in indices if n == next(m for m in indices if indices[m] == indices[n])]
    for name in distinct[:most]:
        inputs = indices[name]
        said = [
            f"{input} {max(each.total.mean or 0, 0):.0%}"
            + (" [{:.0%}, {:.0%}]".format(*each.total.ci95) if each.total.ci95 else "")
            for input, each in _ranked(inputs)[:3]
            if (each.total.mean or 0) >= _NEGLIGIBLE
        ]
        name = spec.objective.called if name == spec.objective.label else name
        yield Statement(topic="Drivers", text=f"Of {name}: {joined(said or ['none'])}.")
    names = next(iter(indices.values()), {})
    if idle := [n for n in names if all(_is_negligible(each[n]) for each in indices.values())]:
        text = f"Shown to cause under {_NEGLIGIBLE:.0%} of any analysed result: {joined(idle)}."
        yield Statement(topic="Negligible", text=text)


def _ranked(inputs: Mapping[str, Indices]) -> list[tuple[str, Indices]]:
    return sorted(inputs.items(), key=lambda pair: -(pair[1].total.mean or 0))


def _is_negligible(indices: Indices) -> bool:
    return indices.total.ci95 is not None and indices.total.ci95[1] < _NEGLIGIBLE


def _extent(comparison: Comparison) -> str:
    runs, count = counted(comparison.replications, "run"), comparison.scenarios
    kind = "newly drawn scenarios" if comparison.unseen else "scenarios"
    where = f" in each of {count:,} {kind}" * (count > 1)
    common = ", on the same seeds for every alternative" * (len(comparison.alternatives) > 1)
    return f"from {runs}{where}{common}"


def _ranking(comparison: Comparison) -> tuple[str, Tone]:
    best, count = comparison.best, len(comparison.alternatives)
    if best is None:
        return f"None of the {count:,} alternatives is usable: each breaks a limit or fails.", "bad"
    among = f"Of the {count:,} alternatives, {best}"
    if close := [name for name in comparison.best_set if name != best]:
        others = joined(close, _MOST_NAMED)
        return f"{among} did best, but the runs cannot rule out {others}.", "doubt"
    others_fail = any(not each.feasible for each in comparison.alternatives)
    return (
        f"{among} is the best{' that is not shown to break a limit or fail' * others_fail}.",
        "good",
    )


def _by_goal(spec: ProjectSpec, result: Result, comparison: Comparison) -> Iterator[Statement]:
    """A goal that is a formula has a figure only where there is one scenario."""
    candidates = result.scenarios[0].candidates if len(result.scenarios) == 1 else []

    def said(each: Alternative) -> Iterator[str]:
        own = next((c.goals for c in candidates if c.params == each.params), [])
        for at, goal in enumerate(spec.objective.goals):
            mean = None if spec.objective.in_tail else each.results.get(goal.text.strip("`"))
            if estimate := own[at] if own else mean:
                yield f"{goal.label} {estimate_text(estimate, goal.unit)}"

    for each in comparison.alternatives[:_MOST_NAMED]:
        if goals := list(said(each)):
            text = f"For {each.name}: {joined(goals)}."
            text += "" if each.feasible else " It breaks a limit or fails."
            yield Statement(topic="Evaluation", text=text, tone="plain" if each.feasible else "bad")
