"""A (mu + lambda) evolution for spaces with permutations, where no model is fitted.

A normal distribution over sort keys cannot reverse a stretch or move a block, so orders are bred
by such moves. Under noise the parents run again beside their children, on common fresh seeds, so
that luck does not last. Without noise a search that is stuck is kicked out of its local optimum,
as in iterated local search (Lourenco, Martin and Stuetzle 2003).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Problem, Steps
from scenopt_master.optimizers.moves import displace
from scenopt_master.optimizers.racing import race

_GENERATIONS = 400
"""A generation moves an order by about one move, so many small ones go further than a few wide."""
_FEWEST, _WIDEST = 8, 512
_RACE_SHARE = 0.1
_CROSSED, _TWICE = 0.3, 0.2
"""The shares of the children that have two parents, and that are mutated twice."""
_PATIENCE = 3
"""A search is stuck after so many children without a gain, for each pair of axes."""
_KICK = 3


def breed(optimizer: Optimizer[Any], problem: Problem) -> Steps:
    """Spend the problem's budget on generations and, under noise, on a race at the end."""
    space, rng, noisy = optimizer.space, optimizer.rng, problem.noisy
    begin, runs = optimizer.spent, round(problem.budget * (1 - _RACE_SHARE * noisy))
    starts = problem.starts[:_FEWEST].reshape(-1, space.dimensions)
    parents = starts if len(starts) else space.sample(rng, _FEWEST)
    leaders, idle, stuck = [parents[:1]], 0, 0
    best = latest = tuple[float, ...]([math.inf])
    while idle < _PATIENCE * space.dimensions**2:
        used, count = optimizer.spent - begin, problem.replications
        if noisy and not problem.fixed_replications:
            # The gains shrink as the search goes on, and take more runs to see.
            count = 1 + used // (40 * space.dimensions + runs // 8)
        wanted = max(problem.width or problem.flight.slots, min(runs // _GENERATIONS, _WIDEST))
        size = min(max(wanted // count, _FEWEST), (runs - used) // count - len(parents) * noisy)
        if size < 1:
            break
        # Children come first, so that they win ties and the search drifts along a plateau.
        points = np.vstack([_children(optimizer, parents, size), parents])
        scores = yield optimizer.fresh(points, count)
        ranked = optimizer.evaluated[scores.order()]
        ranked = ranked[np.sort(np.unique(ranked, axis=0, return_index=True)[1])]
        parents, key = ranked[: max(size // 4, 2) if noisy else 1], scores.key(scores.best())
        idle = idle + size if optimizer.spent - begin == used else 0
        stuck, latest = 0 if key < latest else stuck + size, key
        if noisy or key <= best:
            best, leaders = key, [parents[:1], *leaders[:_WIDEST]]
            optimizer.incumbent = parents
        if not noisy and stuck > _PATIENCE * space.dimensions**2:
            parents, stuck, latest = leaders[0], 0, (math.inf,)
            for _ in range(_KICK):
                parents = _mutated(optimizer, parents)
    if noisy:
        finalists = np.vstack([parents[:2], starts[:2], *leaders[1:20:2]])
        left = begin + problem.budget - optimizer.spent
        optimizer.incumbent = yield from race(optimizer, optimizer.feasible(finalists), left)


def _children(optimizer: Optimizer[Any], parents: Floats, count: int) -> Floats:
    """The better parents, which come first, have more of them."""
    space, rng = optimizer.space, optimizer.rng
    mothers, fathers = parents[rng.integers(len(parents), size=(2, 2, count)).min(axis=0)]
    mixed = np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)
    crossed = space.with_orders_crossed(mixed, mothers, fathers, rng)
    crossed = np.where(rng.random((count, 1)) < _CROSSED, crossed, mothers)
    copies = (crossed == mothers).all(axis=1) | (crossed == fathers).all(axis=1)
    children = np.where(copies[:, None], _mutated(optimizer, crossed), crossed)
    return np.where(rng.random((count, 1)) < _TWICE, _mutated(optimizer, children), children)


def _mutated(optimizer: Optimizer[Any], points: Floats) -> Floats:
    """One move of an order, or as often of another parameter, if there is one."""
    space, rng = optimizer.space, optimizer.rng
    odds = 1 / np.where(space.positional, space.positional.sum(), (~space.positional).sum())
    chosen = rng.choice(space.dimensions, (len(points), 1), p=odds / odds.sum())
    by = rng.choice([-0.5, 0.5], points.shape) * 2 ** rng.uniform(-7, 0, points.shape)
    return displace(space, rng, points, chosen == np.arange(space.dimensions), by)
