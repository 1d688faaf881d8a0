"""Warnings that read the same for a candidate and for a policy, which `subject` names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scenopt.results import Estimate, ResultWarning, table
from scenopt.results.aggregation import PolicyCheck
from scenopt.results.figures import estimate_text
from scenopt.results.search import ConstraintCheck, FailedRuns
from scenopt.space import Space
from scenopt.spec import Params, Scenarios
from scenopt_master.study.limits import Limit
from scenopt_master.study.warnings.runs import commonest, counted
from scenopt_master.study.wording import figure, joined, share, with_interval

_AT_BOUND = 0.005
"""A value within this share of its range from a bound is on it."""


def failing(subject: str, failures: FailedRuns) -> Iterator[ResultWarning]:
    """Where what is recommended has itself failed."""
    if failures.failed:
        yield ResultWarning(
            code="recommendation_fails",
            message=f"{counted(failures)} of {subject} failed, and its figures are those "
            f"of the rest. {commonest(failures)}",
            advice="If runs fail on bad days, the figures flatter. Have the model return what a "
            "failure costs, or return a 0 or 1 for it and constrain that.",
        )


def on_bounds(subject: str, space: Space, candidates: Sequence[Params]) -> Iterator[ResultWarning]:
    """Where a number is as low or as high as it may be."""
    inside = [params for params in candidates if space.admit(params)]
    found = []
    for axis, column in zip(space.axes, space.encode(inside).T, strict=True):
        if axis.values or axis.item is not None or axis.levels <= 2 or not inside:
            continue
        given = [params[axis.name] for params in inside if params[axis.name] is not None]
        values = np.array(given if axis.index is None else [each[axis.index] for each in given])
        for side, bound, gaps in ("lower", axis.low, column), ("upper", axis.high, 1 - column):
            if (values == bound).any() or gaps.min() <= _AT_BOUND:
                found.append(f"{axis.label} at its {side} bound of {figure(bound)}")
    if found:
        yield ResultWarning(
            code="on_bound",
            message=f"{subject.capitalize()} has {joined(found)}.",
            advice="Something better may lie beyond. Widen the range, unless it is a real limit.",
        )


def constraints(
    subject: str, checks: Iterable[ConstraintCheck], more: str, declared: Scenarios | None = None
) -> Iterator[ResultWarning]:
    """Where a constraint is not shown to hold. `more` is the setting that buys runs."""
    for check in checks:
        excess, where, each, scenarios = with_interval(check.excess), "", "", []
        limit, worst = Limit.of(check.constraint), ""
        if isinstance(check, PolicyCheck):
            part = check.violated if check.verdict == "violated" else 1 - check.met
            where, each = f" in {share(part)} of the scenarios", " in such a scenario"
            worst = f" in {declared.name_of(check.scenario)}" if declared else " in the worst"
            excess, scenarios = excess + worst, [check.scenario]
        if check.verdict == "violated":
            yield ResultWarning(
                code="constraint_violated",
                message=f"{subject[0].upper()}{subject[1:]} breaks {check.constraint}{where}, "
                f"by {excess}.",
                advice="Raise the budget, widen the bounds or relax the constraint.",
                scenarios=scenarios,
            )
        elif check.verdict == "uncertain":
            runs = "It is too close to the limit for any number of runs to be named."
            if check.excess.ci95 is None:
                runs = f"It takes several runs{each} to show the noise."
            if check.runs_to_settle:
                runs = f"About {check.runs_to_settle:,} runs{each} would settle it, if that held."
            seen = f"its excess over the limit is {excess}"
            if limit.plain and limit.one_sided:
                seen = f"{limit.subject} is {estimate_text(limit.estimate(check.excess))}{worst}"
            counted_runs = table.counted(check.excess.replications, "run")
            yield ResultWarning(
                code="constraint_unsettled",
                message=f"The runs cannot show that {subject} meets {check.constraint}{where}. "
                f"From {counted_runs}, {seen}.",
                advice=f"{runs} {more}, or state a stricter limit to leave a margin.",
                scenarios=scenarios,
            )


def interval(
    subject: str, objective: Estimate, more: str, *, skewed: bool
) -> Iterator[ResultWarning]:
    """Where the objective has no interval, or one that may not hold."""
    if objective.mean is not None and objective.ci95 is None:
        yield ResultWarning(
            code="no_interval",
            message=f"Too few fresh runs were made to give the objective of {subject} an interval.",
            advice=f"{more}. A quantile or CVaR needs about 4 / (1 - level) runs.",
        )
    elif skewed:
        yield ResultWarning(
            code="skewed_runs",
            message=f"A few extreme runs make up much of the objective of {subject}. The interval "
            "allows for skew, but cannot allow for extremes far beyond those seen.",
            advice=f"{more}.",
        )


def gain(
    subject: str, rival: str, improvement: Estimate, runs: int | None, more: str
) -> Iterator[ResultWarning]:
    """Where what is recommended is not shown to be better than a feasible rival."""
    if not improvement.mean:
        return
    low, high = improvement.ci95 or (-np.inf, np.inf)
    if high < 0:
        yield ResultWarning(
            code="alternative_better",
            message=f"{subject.capitalize()} is worse than {rival}: its gain is "
            f"{with_interval(improvement)}.",
            advice=f"The bounds, a constraint or aggregation.configurations kept {rival} from "
            "being recommended. Use it if it is acceptable.",
        )
    elif low <= 0:
        needed = f"About {runs:,} runs of each would settle it, if that held. " if runs else ""
        yield ResultWarning(
            code="gain_unsettled",
            message=f"The runs cannot show that {subject} is better than {rival}: its gain is "
            f"{with_interval(improvement)}.",
            advice=f"{needed}{more}.",
        )
