"""One search from start to end: measure the noise, optimize, select a winner, confirm it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenopt.results import ScenarioResult
from scenopt.results.search import StopReason
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Lab, Scenario
from scenopt_master.search.confirmation import Confirmation
from scenopt_master.search.context import Context
from scenopt_master.search.history import History
from scenopt_master.search.leaders import Entry
from scenopt_master.search.opening import open_search
from scenopt_master.search.optimizing import optimize
from scenopt_master.search.runner import distinct, keys_of
from scenopt_master.search.selection import select, wrap_up
from scenopt_master.seeds import Stream, generator

_ELITES = 8


@dataclass(frozen=True, slots=True)
class Found:
    """What a search gives the study."""

    result: ScenarioResult
    elites: list[Params]
    """A few good candidates, the best first, for similar scenarios to start from."""
    runs: int
    """The new runs that it took."""


async def search(
    spec: ProjectSpec,
    lab: Lab,
    scenarios: Scenario | Sequence[Scenario],
    *,
    budget: int | None = None,
    starts: Sequence[Params] = (),
    radius: float | None = None,
    address: Sequence[int | str] | None = None,
    first_replication: int = Stream.SEARCH,
    confirm: bool = True,
    resume: bool = True,
    report: bool = True,
) -> Found:
    """Find the best candidate for a scenario, or for the weighted mean over a class of them.

    `starts` are tried after the project's own, and `radius` says how far from them the optimum is
    thought to be, as a share of each range. `address` names the random stream. With `resume`, a
    single scenario's earlier runs are used and count against the budget. Without `confirm`, the
    result's figures come from the search's own runs and may flatter.
    """
    members = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    resumed = resume and len(members) == 1 and first_replication == Stream.SEARCH
    earlier = lab.earlier(members[0]) if resumed else []
    context = Context(
        spec,
        lab,
        members,
        # A resumed search draws afresh, or it would propose its old points again.
        generator(spec.seed, *(address or ("search", members[0].id)), len(earlier)),
        budget=spec.search.budget if budget is None else budget,
        first_replication=int(first_replication),
        confirm=confirm,
    )
    space, runner, progress = context.space, context.runner, context.progress
    baseline = None
    if spec.baseline:
        baseline = space.validate(spec.baseline.params, "baseline.params", bounded=False)
    history = History(earlier, space, baseline)
    elites = _take_over(context, history)
    confirmation = Confirmation(context, baseline, history.confirmed)
    own = runner.place([space.validate(start, "search.start") for start in spec.search.start])

    reason: StopReason = "stopped" if spec.search.stop else "budget"
    if spec.search.stop or (history.runs and runner.spent >= context.plan.optimized_by):
        settled = bool(elites) and confirmation.already(elites[0].params) > 0
        ranked = await wrap_up(context, elites, own, settled=settled)
    else:
        offered = map(space.admit, [*starts, *filter(None, [baseline])])
        points = [
            *(entry.point for entry in elites[:4]),
            own,
            runner.place([*filter(None, offered)]),
        ]
        opened = await open_search(context, distinct(np.vstack(points)))
        reason = "failed"
        if not progress.hopeless:
            reason = await optimize(context, opened, radius, report=report)
        ranked = await select(context, reason)

    result = await confirmation.conclude(ranked[0], reason) if ranked else progress.without_result()
    if report:
        lab.report(result, done=True)
    return Found(result, [entry.params for entry in ranked[:_ELITES]], runner.spent - history.runs)


def _take_over(context: Context, history: History) -> list[Entry]:
    """Go through the earlier runs as if they had just been made. Returns the best of them."""
    runner, progress = context.runner, context.progress
    replayed = 0
    for batch in history.replay(runner):
        progress.add(batch)
        # Runs outside today's space are taken to have been spread evenly among the others.
        replayed += batch.replications.size
        runner.spent = replayed * history.searched // history.inside
        progress.mark()
    runner.spent = runner.earlier = history.runs
    runner.first_fresh = history.first_fresh
    context.history += history.batches
    if not (elites := history.elites()):
        return []
    keys = keys_of(np.array([entry.point for entry in elites])).tolist()
    return progress.leaders.follow(dict(zip(keys, elites, strict=True)), None)
