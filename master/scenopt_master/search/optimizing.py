"""The main stage of a search: the first runs, then the optimizer's, until a rule says stop."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import repeat
from typing import Any

import numpy as np

from scenopt.results.search import StopReason
from scenopt.space import Floats
from scenopt_master.optimizers import Optimizer, Trial
from scenopt_master.search.context import Context
from scenopt_master.search.leaders import Entry

_FIRST_ROUND = 40
"""By default no more runs are made before one is known to work."""
_SECOND_ROUND = 18
"""Enough that a simulation which always fails is given up after two rounds."""
_STALLED = 200
"""So many trials in a row without a new run mean that an optimizer is going in circles."""
_REMEMBERED = 500
"""So many runs are kept for an optimizer that has to begin again because noise shows late."""
_BELIEVED = 8
_LAST_LOOK = 40
"""A search that ends early runs its winner so often. An event in one run of ten then shows."""


async def open_search(context: Context, starts: Floats) -> Floats:
    """Run a few points twice, and then the starts. Returns the starts, best first."""
    budget = context.shares.budget
    probes = min(2 + (budget >= 100), budget // 4)
    # The first round also fills the width, so that no worker idles through it.
    # Only a model makes good use of random points, so by default the others go without.
    usual = min(context.flight.lag * 4 // 3, _FIRST_ROUND)
    usual *= context.method.selects and not context.flight.asynchronous
    filling = max((context.width or usual) - 2 * probes, 0)
    drawn = context.space.sample(context.rng, probes + filling + _SECOND_ROUND)
    points = np.vstack([starts[:probes], drawn])
    context.runner.pin(context.runner.keys(np.vstack([starts, drawn])), repeat(0))
    rounds = (points[: probes + filling], probes), (points[-_SECOND_ROUND:], _SECOND_ROUND)
    for part, twice in rounds:
        if not context.noise.present and context.noise.replicated < min(probes, 1):
            await _probe(context, part, twice)
        if context.failures.hopeless:
            break
    context.noise.settle()
    if (
        not len(starts)
        or context.failures.hopeless
        or not (batch := await context.run_plain(starts))
    ):
        return starts
    context.history.append(batch)
    ranks = {key: batch.scores.key(row) for row, key in enumerate(batch.keys)}
    keys = context.runner.keys(starts)
    return starts[sorted(range(len(keys)), key=lambda at: ranks.get(keys[at], (math.inf,)))]


async def _probe(context: Context, points: Floats, twice: int) -> None:
    """In one round, run the first `twice` points on two seeds and the others on one."""
    shares, flight = context.shares, context.flight
    limit = min(context.runner.spent + max(shares.budget // 3, 2), shares.optimized_by)
    if flight.asynchronous:
        for point in points[:twice]:
            await context.send(Trial(point[None], np.array([[0, 1]])), limit)
        # The first pair that differs settles it.
        while flight.out and not context.noise.present:
            await context.land(flight.out - 1)
        return
    seeds = np.zeros((len(points) + twice, 1), dtype=np.int64)
    seeds[1 : 2 * twice : 2] = 1
    trial = Trial(np.vstack([np.repeat(points[:twice], 2, axis=0), points[twice:]]), seeds)
    if batch := await context.run(trial, limit):
        context.history.append(batch)
        context.noise.add(batch.scores[: min(twice, len(batch.keys) // 2) * 2], together=2)


async def optimize(
    context: Context, starts: Floats, radius: float | None, on_step: Callable[[], None]
) -> StopReason:
    """Run the project's optimizer. `on_step` is called before each of its trials."""
    if not context.space.dimensions:
        await context.run_plain(np.empty((1, 0)), context.shares.budget)
        return "exhausted"
    while True:
        problem = context.problem(starts, context.shares.optimized_by, radius)
        optimizer = context.method(problem, context.rng, context.settings.options)
        reason = await _serve(context, optimizer, on_step)
        # An optimizer that has made its own choice has no use for the stragglers.
        chosen = reason == "budget" and optimizer.selects and problem.noisy
        await context.land(problem.flight.closing_lag * chosen)
        if reason in ("exhausted", "no_improvement", "target") and not problem.noisy:
            spare = min(context.shares.optimized_by - context.runner.spent, _LAST_LOOK)
            await _look_for_noise(context, min(spare, context.shares.budget // 5))
        if reason and context.noise.present == problem.noisy:
            return reason
        # There was noise after all, so the optimizer begins again from what it had found.
        starts = np.array([entry.point for entry in context.leaders.ranked()[:4]])


def ask(context: Context, optimizer: Optimizer[Any]) -> Trial | None:
    """The optimizer's next trial. Its incumbent is followed from here on."""
    trial = optimizer.ask()
    if optimizer.incumbent is not None:
        believed = optimizer.feasible(np.atleast_2d(optimizer.incumbent)[:_BELIEVED])
        entries = list(map(Entry, believed, context.runner.decode(believed)))
        context.leaders.believe(entries, trusted=optimizer.selects)
    if context.front:
        context.front.believed = optimizer.front
    return trial


async def _serve(
    context: Context, optimizer: Optimizer[Any], on_step: Callable[[], None]
) -> StopReason | None:
    """Gives None when noise shows itself in a simulation that seemed to have none."""
    runner, rules = context.runner, StopRules(context)
    idle, recheck = 0, max(12, 2 * runner.spent)
    while True:
        trial = ask(context, optimizer)
        on_step()
        before = runner.spent
        batches = await context.serve(optimizer, trial) if trial else None
        if batches is None and runner.untried:
            # The last untried candidates may be in flight.
            await context.land()
        if trial is None:
            return "budget" if optimizer.progress > 0.9 and runner.untried != {} else "exhausted"
        if context.failures.hopeless:
            return "failed"
        if runner.untried == {} and not (optimizer.selects and context.noise.present):
            return "exhausted"
        if batches is None:
            return "budget"
        idle = 0 if runner.spent > before else idle + 1
        if idle >= _STALLED:
            return await _sweep(context)
        if (
            not context.noise.present
            and before < _REMEMBERED
            and (not idle or not trial.points.size)
        ):
            context.history += batches
        if not context.noise.present and runner.spent >= recheck:
            recheck = 3 * runner.spent
            await _look_for_noise(context, 6 if context.noise.coarse else 1)
        elif not context.noise.present and (odd := context.noise.surprise()) is not None:
            await _run_again(context, odd, 2)
        if context.noise.present != optimizer.problem.noisy:
            return None
        if reason := await rules.reason():
            return reason
        if runner.spent >= context.shares.optimized_by and not optimizer.selects:
            return "budget"


async def _look_for_noise(context: Context, count: int) -> None:
    """Noise may show only near the optimum, as stock-outs do when stock is lean."""
    if (leader := context.leader) and count > 0 and not context.scorer.is_exact:
        if not context.scorer.known_loss:
            context.noise.presume()
        if not context.noise.present:
            await _run_again(context, leader.point, count)


async def _run_again(context: Context, point: Floats, count: int) -> None:
    """Run a point on its own seed, which costs nothing, and on so many new ones.

    Beside other runs in flight, they land when those do.
    """
    runner, alone = context.runner, not context.flight.out
    seeds = np.r_[
        runner.own_seed(point, context.shares.replications), runner.first_fresh + np.arange(count)
    ]
    await context.send(Trial(point[None], seeds[None]), context.shares.optimized_by)
    if alone:
        await context.land()


async def _sweep(context: Context) -> StopReason:
    """Try what a stalled optimizer left out, where there is a list of it."""
    await context.land()
    untried = context.runner.untried
    if untried is None:
        return "no_improvement"
    if untried:
        await context.run_plain(np.array(list(untried.values())))
    return "budget" if untried else "exhausted"


class StopRules:
    """`search.target` and `search.patience`. With noise, each checks on fresh seeds."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._anchor: Entry | None = None
        self._anchored_at = 0
        self._next_test = 0

    async def reason(self) -> StopReason | None:
        """Why to stop now, if at all."""
        search = self._context.settings
        if search.target is None and search.patience is None:
            return None
        if (leader := self._context.leader) is None:
            return None
        if search.target is not None and await self._on_target(leader, search.target):
            return "target"
        if search.patience and await self._stagnant(leader, search.patience):
            return "no_improvement"
        return None

    async def _on_target(self, leader: Entry, target: float) -> bool:
        context, scorer, spent = self._context, self._context.scorer, self._context.runner.spent
        if leader.key[0] > 0 or spent < self._next_test:
            return False
        if leader.scores(scorer).loss[0] > scorer.sign * target:
            return False
        if not context.noise.present:
            return True
        count = max(10, 4 * scorer.statistic.fewest)
        # Tests take at most a fifth of the runs, and grow rarer so that luck passes none.
        self._next_test = spent + max(5 * count, spent // 10)
        scores = await context.measure([leader], count)
        if scores is None or not scores.feasible[0]:
            return False
        interval = scorer.statistic.estimate(scores.samples[0]).ci95
        return interval is not None and interval[1] <= scorer.sign * target

    async def _stagnant(self, leader: Entry, patience: int) -> bool:
        context, anchor, noisy = self._context, self._anchor, self._context.noise.present
        improved = anchor is None or (not noisy and leader.key < anchor.key)
        if anchor and not improved:
            if context.runner.spent - self._anchored_at < patience:
                return False
            if noisy and leader is not anchor:
                count = max(patience // 10, 3, context.scorer.statistic.fewest)
                scores = await context.measure([anchor, leader], count)
                improved = scores is None or scores.best() == 1
        if improved:
            self._anchor, self._anchored_at = leader, context.runner.spent
        return not improved
