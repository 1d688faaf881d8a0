"""Warnings about the recommended candidate of a single scenario."""

from __future__ import annotations

from collections.abc import Iterator

from scenopt.results import Best, ResultWarning, ScenarioResult
from scenopt.results.search import Diagnostics
from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.statistics.choice import probably_misses
from scenopt_master.study.warnings import claims
from scenopt_master.study.wording import with_interval

_SUBJECT = "the recommended candidate"


def about_answer(spec: ProjectSpec, result: ScenarioResult) -> Iterator[ResultWarning]:
    """What limits the claims about `result.best`."""
    if (best := result.best) is None:
        return
    found = result.diagnostics or Diagnostics()
    more = "Measure it on more runs with `scenopt evaluate`"
    yield from claims.failing(_SUBJECT, found.best_failures)
    yield from claims.constraints(_SUBJECT, best.constraints, more)
    if best.origin == "baseline" or found.rejected:
        yield _nothing_better(spec, best, found.rejected)
    baseline = result.baseline
    if baseline and baseline.feasible and not probably_misses(baseline.constraints):
        improvement, runs = baseline.improvement, baseline.runs_to_settle
        yield from claims.gain(_SUBJECT, baseline.name, improvement, runs, more)
    # Runs that chose a candidate give it no interval to rely on.
    fresh = best.objective if best.confirmed else best.objective.model_copy(update={"ci95": None})
    yield from claims.interval(_SUBJECT, fresh, more, skewed=found.skewed)
    if not found.flat or best.constraints:
        yield from claims.on_bounds(_SUBJECT, Space.of(spec), [best.params])


def _nothing_better(spec: ProjectSpec, best: Best, rejected: Best | None) -> ResultWarning:
    given = spec.baseline.name if best.origin == "baseline" and spec.baseline else "your start"
    message = f"The search found nothing better than {given}, which is therefore recommended."
    if rejected and not rejected.feasible:
        message += " Its own choice failed, or broke a constraint, on fresh runs."
    elif rejected:
        message += (
            f" Its own choice gave {with_interval(rejected.objective)} on the same fresh runs, "
            f"against {with_interval(best.objective)}."
        )
    return ResultWarning(
        code="nothing_better",
        message=message,
        advice="Keep what you have, or search further with more budget or wider bounds.",
    )
