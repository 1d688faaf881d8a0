"""Choosing the winner. Each function gives the finalists, best first."""

from __future__ import annotations

import sys
from itertools import compress

import numpy as np

from scenopt.results.search import StopReason
from scenopt.space import Floats
from scenopt_master.bench import identity
from scenopt_master.optimizers.racing import Race
from scenopt_master.search.context import Context
from scenopt_master.search.leaders import Entry
from scenopt_master.search.optimizing import ask
from scenopt_master.search.runner import distinct_rows
from scenopt_master.search.shares import SELECTION_SHARE


async def select(context: Context, reason: StopReason) -> list[Entry]:
    """After a search: the best by its runs if they are exact, and otherwise by a race."""
    limit = context.shares.selected_by
    if not context.runner.spent:
        # The budget was too small for the optimizer's first step.
        await context.run_plain(context.space.sample(context.rng, 1), limit)
    if (leader := context.leader) is None:
        return []
    unrun = [entry.point for entry in context.leaders.believed if not entry.runs]
    if not context.noise.present:
        if unrun and reason != "target":
            await context.run_plain(np.array(unrun), limit)
        return context.leaders.ranked()
    entries = list(dict.fromkeys([leader, *context.leaders.believed, *context.leaders.ranked()]))
    if reason == "target" or (context.method.selects and reason != "no_improvement"):
        return [entry for entry in entries if entry.usable]
    if reason == "no_improvement":
        limit = min(limit, round((1 + SELECTION_SHARE) * context.runner.spent))
    return await _race(context, [e for e in entries if e.usable or not e.runs], limit)


async def wrap_up(
    context: Context, elites: list[Entry], suggested: Floats, *, settled: bool
) -> list[Entry]:
    """In place of a search: choose from the earlier runs, with as few new ones as will do.

    New suggestions are still run, whatever the budget. `settled` says that the first of the elites
    won before and nothing speaks against it.
    """
    tried = {key for batch in context.history for key in compress(batch.keys, ~batch.scores.failed)}
    points = suggested[[key not in tried for key in context.runner.keys(suggested)]]
    if not elites:
        points = distinct_rows(np.vstack([suggested, context.space.sample(context.rng, 4)]))
    context.noise.settle()
    if len(points):
        await context.run_plain(points, sys.maxsize)
    if not context.noise.present:
        return context.leaders.ranked()
    entries = elites[: 1 if settled else 3]
    entries += filter(None, map(context.leaders.get, context.runner.keys(points)))
    unknown = not settled or (context.front and not context.front.earlier)
    if elites and unknown and context.method.selects and context.space.dimensions:
        # An optimizer that judges by a model knows better than the luckiest runs do.
        problem = context.problem(elites[0].point[None], 0)
        ask(context, context.method(problem, context.rng, context.settings.options))
        entries = list(dict.fromkeys(context.leaders.believed[: not settled] + entries))
    if len(entries) > 1:
        runs = (8 if settled else 4) * context.shares.fewest * len(entries)
        entries = await _race(context, entries, context.runner.spent + runs)
    return [entry for entry in dict.fromkeys(entries + elites) if entry.usable]


async def _race(context: Context, entries: list[Entry], limit: int) -> list[Entry]:
    points = np.array([entry.point for entry in entries])
    by_key = {identity(entry.params): entry for entry in context.leaders.follow(entries)}
    # With few runs for each, a race would know less than the runs that chose its entrants.
    affordable = max(2, (limit - context.runner.spent) // (3 * context.shares.replications))
    race = Race(context.problem(points[:affordable], limit), context.rng)
    while (trial := race.ask()) and await context.serve(race, trial, limit) is not None:
        pass
    order = [] if race.incumbent is None else context.runner.keys(race.incumbent)
    return [by_key[key] for key in dict.fromkeys([*order, *by_key]) if by_key[key].usable]
