"""What to do next, with the command that does it."""

from __future__ import annotations

import shlex
from collections.abc import Iterator

from scenopt.results import Result
from scenopt.results.brief import Brief, NextStep
from scenopt.spec import ProjectSpec
from scenopt_master.statistics.intervals import Statistic, runs_to_settle
from scenopt_master.study.brief.claims import Claim

_USUAL_REPLICATIONS = 30
_MOST_GROWTH, _LEAST_RUNS = 2, 1000
"""A proposed check takes at most so many times the project's runs, or else so many runs."""


def command(result: Result, verb: str, *options: str) -> str:
    """It goes by name and not by id, so that the same project always gives the same summary."""
    name = result.name
    usable = name.isprintable() and not name.startswith("-")
    return shlex.join(["scenopt", verb, name if usable else result.id, *options])


def about_failures(result: Result) -> Iterator[NextStep]:
    """Where runs have failed."""
    if any(each.code in ("failed_runs", "recommendation_fails") for each in result.warnings):
        yield NextStep(text="Read why runs failed.", command=command(result, "logs"))


def about_bounds(result: Result, brief: Brief) -> Iterator[NextStep]:
    """Where the answer lies on a bound. One that misses a limit is told to widen them anyway."""
    if brief.tone != "bad" and any(each.code == "on_bound" for each in result.warnings):
        yield NextStep(
            text="If the bound in the warning is no real limit, first widen it with "
            "`scenopt steer --bounds`, and search on.",
            command=command(result, "extend"),
        )


def search_on(spec: ProjectSpec, result: Result, *, feasible: bool = True) -> Iterator[NextStep]:
    """Where more search may find something better."""
    codes = {each.code for each in result.warnings}
    exhausted = all(each.stop_reason == "exhausted" for each in result.scenarios)
    if not feasible:
        text = "Relax the limit, or widen the bounds with `scenopt steer --bounds`."
        if exhausted:
            yield NextStep(text=f"{text} The optimizer has nothing left to try.")
            return
        text += " Then, or instead, search on with twice the budget, keeping the runs so far."
    elif "still_improving" in codes or spec.search.stop:
        text = "Search on with twice the budget, keeping the runs so far."
    elif "nothing_better" in codes and not exhausted:
        text = "To look further, search on with twice the budget, keeping the runs so far."
    else:
        return
    yield NextStep(text=text, command=command(result, "extend"))


def settle(claim: Claim, result: Result) -> Iterator[NextStep]:
    """Where more runs of the recommendation itself would answer what is open."""
    spec, own, today = claim.spec, claim.own, claim.today
    doubted = [each for each in own.checks if each.verdict == "uncertain"]
    needs = [each.runs_to_settle for each in doubted if each.excess.ci95]
    open_limits = not claim.limits_hold
    validation, size = result.validation, spec.scenarios.size
    # A limit is a matter of each scenario, and takes replications. A mean takes new scenarios.
    unseen = size > 1 and spec.scenarios.count is not None and not open_limits
    open_gain = claim.gain_is is None and bool(today and today.feasible)
    if open_gain and claim.gain and claim.gain.ci95:
        runs = runs_to_settle(claim.gain)
        if runs and size > 1 and not unseen:
            made = result.evaluation or validation
            runs = runs * (made.replications if made else 1) // max(claim.gain.replications, 1)
        needs.append(runs)
    if not own.feasible or not (open_gain or open_limits or own.objective.ci95 is None):
        return
    if spec.scenarios.across == "worst_regret" and size > 1:
        yield NextStep(text="Raise aggregation.validation_budget to settle what is open.")
        return
    width = (1 + bool(spec.baseline) + (size > 1)) * (1 if unseen else size)
    most = max(_MOST_GROWTH * result.runs, _LEAST_RUNS) // width
    before = result.evaluation
    had = before and (before.scenarios if before.unseen else before.replications)
    tail = 4 * Statistic(spec.objective.statistic, spec.objective.level).fewest
    least = max(2 * (had or 0), min(_USUAL_REPLICATIONS, most), tail)
    wanted = max(filter(None, needs), default=0)
    count = max(min(wanted, most), least)
    count = max(int(float(f"{count:.2g}")), 2)
    text = f"Measure it again, in up to {count * width:,} runs, to settle what is open."
    if wanted > 1.1 * count or None in needs:
        text = (
            f"Measure it again, in up to {count * width:,} runs. That narrows the doubt, "
            "but so close a call may take many more."
        )
    kind = (
        [] if size == 1 or spec.scenarios.count is None else ["--unseen" if unseen else "--studied"]
    )
    options = ["--stored", "--replications", str(count), *kind]
    yield NextStep(text=text, command=command(result, "evaluate", *options))


def look(result: Result) -> NextStep:
    """Where nothing is open."""
    return NextStep(text="Look through the charts and the runs.", command=command(result, "open"))
