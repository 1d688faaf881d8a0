"""Warnings about the simulation, from all the runs of a study."""

from __future__ import annotations

import math
from collections.abc import Iterator

from scenopt.results import Findings, ResultWarning, ScenarioResult
from scenopt.results.search import FailedRuns
from scenopt.spec import ProjectSpec
from scenopt_master.search.failures import Tally
from scenopt_master.statistics import Scorer
from scenopt_master.study.wording import figure, share

_SOME = 2
"""For a policy, the searches' rare events count if one search in so many had them."""
_LATE = 0.7
_LATE_GAIN = 0.15
"""A search was still improving if this share of its gain came after `_LATE` of its runs."""


def about_runs(
    spec: ProjectSpec, findings: Findings, later: FailedRuns, noisy: bool | None
) -> Iterator[ResultWarning]:
    """Failures, the noise, and whether the searches had done."""
    results = findings.scenarios
    found = {result.id: result.diagnostics for result in results if result.diagnostics}
    scorer = Scorer(spec)

    failures = Tally.total([later, *(each.failures for each in found.values())])
    if failures.failed:
        yield ResultWarning(
            code="failed_runs",
            message=f"{counted(failures)} failed. {commonest(failures)}",
            advice="Failed runs are in no figure. Read their logs and fix the cause; where a "
            'setting cannot work, return {"infeasible": True} or narrow the bounds.',
            scenarios=[number for number, each in found.items() if each.failures.failed],
        )

    noise = [each for each in (noisy, *(d.noisy for d in found.values())) if each is not None]
    flat = bool(found and scorer.reads[0]) and all(each.flat for each in found.values())
    if flat and not scorer.constraints and not spec.evaluation:
        yield ResultWarning(
            code="flat_objective",
            message="Every run gave the same objective, so the search had nothing to go by.",
            advice="Check that the parameters reach the simulation. If the objective is pass or "
            "fail, give a start that sometimes passes, or write it as a comparison of results.",
        )
    elif noise and not any(noise) and scorer.results and not spec.search.deterministic:
        yield ResultWarning(
            code="seed_ignored",
            message="Another seed never gave another result, so the figures take the model to have "
            "no noise. If it seeds itself, they are those of a single sample.",
            advice="Draw all randomness from the run's seed. If the model has none, say so with "
            "search.deterministic = true.",
        )

    searches = {number: each.rare_event for number, each in found.items() if each.rare_event}
    events = list(searches.values())
    if findings.validation and findings.validation.rare_event:
        events = [findings.validation.rare_event]
    elif findings.validation and _SOME * len(events) < len(found):
        events = []
    if events:
        hits, runs = sum(event.events for event in events), sum(event.runs for event in events)
        size = max((event.size for event in events), key=abs)
        summed = spec.objective.combine == "pareto" and not spec.objective.weighted
        moved = "the goals" if summed else f"the objective by up to {figure(abs(size))}"
        yield ResultWarning(
            code="rare_events",
            message=f"Rare events move {moved}: {hits:,} of "
            f"{runs:,} runs had one. The estimate may hold too few or too many of "
            "them, and its interval is widened for that.",
            advice=f"Measure the answer on about {figure(20 * runs // max(hits, 1))} runs, which "
            "would see some 20 events, or have the model return the event's expected cost.",
            scenarios=list(searches),
        )

    searched = [result for result in results if len(result.trace) > 2]
    improving = [result.id for result in searched if _still_improving(result, scorer.sign)]
    if 2 * len(improving) > len(searched):
        which = "The search was" if len(results) == 1 else f"{len(improving)} of the searches were"
        yield ResultWarning(
            code="still_improving",
            message=f"{which} still improving at the end: over {share(_LATE_GAIN)} of the gain "
            f"came in the last {share(1 - _LATE)} of the runs.",
            advice="Raise the budget. The runs so far are kept and used.",
            scenarios=improving,
        )


def counted(failures: FailedRuns) -> str:
    """`3 of 40 runs (7.5%)`"""
    failed, runs = failures.failed, max(failures.runs, failures.failed)
    return f"{failed:,} of {runs:,} runs ({share(failed / runs)})"


def commonest(failures: FailedRuns) -> str:
    """The commonest error, as a sentence that ends in the simulation's own words."""
    error, count = next(iter(failures.errors.items()))
    if count == failures.failed:
        return f"The error: {error}"
    return f"The commonest error, in {count:,} of them: {error}"


def _still_improving(result: ScenarioResult, sign: float) -> bool:
    """The final interval has to beat every earlier leader, even if that one's runs were unlucky."""
    last = result.trace[-1]
    final, interval = last.objective.mean, last.objective.ci95
    if result.stop_reason not in ("budget", "stopped") or not last.feasible or not interval:
        return False
    # An interval spans four standard errors, so this is two deviations of a single run.
    noise = (interval[1] - interval[0]) * math.sqrt(last.objective.replications) / 2
    earlier = [
        (sign * point.objective.mean, noise / math.sqrt(point.objective.replications))
        for point in result.trace
        if point.runs <= _LATE * last.runs and point.feasible and point.objective.mean is not None
    ]
    if not earlier or final is None:
        return False
    late = min(loss - error for loss, error in earlier) - max(sign * end for end in interval)
    return late > max(_LATE_GAIN * (earlier[0][0] - sign * final), 0.01 * abs(final))
