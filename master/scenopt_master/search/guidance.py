"""How results from elsewhere guide a search.

They reach an optimizer's model and give it starts. They never reach the leaders, the record or
the confirmation, so whatever is recommended and claimed rests on the project's own runs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from scenopt.spec import Params
from scenopt_master.bench import distinct, identity
from scenopt_master.lab import Outcome
from scenopt_master.optimizers import Trial
from scenopt_master.search.context import Context
from scenopt_master.search.runner import Batch
from scenopt_master.seeds import FIRST_ELSEWHERE
from scenopt_master.statistics import Scorer

CHECK_REPLICATIONS = (0, 1)
_MOST_MODELLED = 400
"""Of more candidates a model gets the best half of this number, and as many others at random."""
_MOST_RUNS_EACH = 64
_STARTS = 3
_NARROW = 0.5
"""An axis is unexplored where the earlier runs span less than this share of it."""
_SCOUTING = 0.15
"""The most of a budget that goes to trying such axes."""


@dataclass(frozen=True, slots=True)
class Known:
    """A candidate's runs from elsewhere, under one set of conditions."""

    params: Params
    outcomes: list[Outcome]
    seeds: list[object]
    """What the table gives as the seed of each, or None."""


@dataclass(frozen=True, slots=True)
class Guidance:
    """What a search is given."""

    known: Sequence[Known] = ()
    checked: Sequence[Params] = ()
    """The candidates that were run again on `CHECK_REPLICATIONS`, which the budget pays for."""
    trusted: bool = True
    """If not, the best of `known` are starts and no more."""


def best_first(scorer: Scorer, known: Sequence[Known]) -> list[Known]:
    """In order of their own runs."""
    return sorted(known, key=lambda each: scorer.score([each.params], each.outcomes).key(0))


async def follow(context: Context, guidance: Guidance) -> list[Params]:
    """Put the known runs in the context's history. Returns the candidates to start from."""
    runner, scorer = context.runner, context.scorer
    if guidance.checked:
        points = runner.place(guidance.checked)
        runner.pin(runner.keys(points), repeat(CHECK_REPLICATIONS[0]))
        seeds = np.tile(CHECK_REPLICATIONS, (len(points), 1))
        if batch := await context.run(Trial(points, seeds)):
            context.history.append(batch)
    ranked = best_first(scorer, guidance.known)
    # A few runs say nothing of a tail.
    modelled = [each for each in ranked if len(each.outcomes) >= scorer.statistic.fewest]
    starts = [each.params for each in (modelled or ranked)[:_STARTS]]
    if not (guidance.trusted and modelled):
        return starts
    half = _MOST_MODELLED // 2
    best, rest = modelled[:half], modelled[half:]
    others = [rest[at] for at in context.rng.permutation(len(rest))[:half]]
    context.history[:0] = _batches(context, others + best[::-1])
    return distinct(starts + _scouts(context, _unexplored(context, modelled), starts))


def _batches(context: Context, known: Sequence[Known]) -> list[Batch]:
    """Their replications are none of the project's, and are equal only where their seeds were."""
    rows = sum(len(each.outcomes) for each in known)
    if context.scorer.statistic.fewest == 1 and rows <= _MOST_MODELLED:
        known = [
            Known(each.params, [outcome], [seed])
            for each in known
            for outcome, seed in zip(each.outcomes, each.seeds, strict=True)
        ]
    alike: dict[int, list[tuple[Known, int]]] = {}
    blocks: dict[object, int] = {}
    for at, each in enumerate(known):
        block = blocks.setdefault(at if None in each.seeds else frozenset(each.seeds), len(blocks))
        alike.setdefault(min(len(each.outcomes), _MOST_RUNS_EACH), []).append((each, block))
    batches = []
    for width, group in alike.items():
        candidates = [each.params for each, _ in group]
        outcomes = [outcome for each, _ in group for outcome in each.outcomes[:width]]
        firsts = FIRST_ELSEWHERE + _MOST_RUNS_EACH * np.array([[block] for _, block in group])
        points, keys = context.space.encode(candidates), list(map(identity, candidates))
        scores = context.scorer.score(candidates, outcomes)
        batches.append(Batch(points, keys, candidates, firsts + np.arange(width), outcomes, scores))
    return batches


def _unexplored(context: Context, known: Sequence[Known]) -> NDArray[np.bool_]:
    """The axes that the earlier runs hardly varied, such as that of a new parameter."""
    space, points = context.space, context.space.encode([each.params for each in known])
    seen = np.array([len(np.unique(column)) for column in points.T])
    spans = np.ptp(points, axis=0) + 1 / space.levels
    return np.asarray(np.where(space.categorical, 2 * seen <= space.levels, spans <= _NARROW))


def _scouts(context: Context, narrow: NDArray[np.bool_], starts: Sequence[Params]) -> list[Params]:
    """The starts, moved along those axes. A model with runs enough makes no design of its own."""
    space, rng, shares = context.space, context.rng, context.shares
    count = min(4 + 4 * int(narrow.sum()), int(_SCOUTING * shares.budget / shares.replications))
    if not narrow.any() or not count:
        return []
    slices = rng.permuted(np.tile(np.arange(count), (space.dimensions, 1)), axis=1).T
    spread = (slices + rng.random(slices.shape)) / count
    points = np.where(narrow, spread, space.encode(starts)[np.arange(count) % len(starts)])
    points = space.repair(points, rng)
    return space.decode(points[space.violation(points) == 0])
