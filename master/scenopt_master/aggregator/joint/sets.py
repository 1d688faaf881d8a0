"""The best few configurations by a table of expected costs, which is nearly free to evaluate."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats, Space
from scenopt_master.aggregator.joint.outlook import Costs
from scenopt_master.aggregator.selection import grown

_LISTED = 150
"""So few candidates are quicker to try than to breed."""


def best_sets(table: Floats, weights: Floats, most: int) -> list[list[int]]:
    """The best row of a (candidates, conditions) table, the best two, and so on."""
    regret = (table - table.min(axis=0)).T
    found = [[int((weights @ regret).argmin())]]
    while len(found) < min(most, len(table)):
        found.append(grown(regret, weights, found[-1]))
    return found


def shares(choices: np.typing.NDArray[np.intp], count: int, weights: Floats) -> Floats:
    """(count, conditions) The weight of each condition, in the row of the member that serves it."""
    return np.asarray((choices == np.arange(count)[:, None]) * weights)


def mutated(space: Space, points: Floats, rng: np.random.Generator, least: float = 0.004) -> Floats:
    """Each point moved along some of its axes, by a little or a lot, and made a candidate."""
    count, size = points.shape
    changed = rng.random(points.shape) < np.exp(rng.uniform(-np.log(size + 1), 0.3, (count, 1)))
    changed[np.arange(count), rng.integers(size, size=count)] = True
    reach = np.exp(rng.uniform(np.log(least), np.log(0.35), (count, 1)))
    moved = points + changed * np.maximum(reach, 0.7 / space.levels) * rng.normal(size=points.shape)
    redrawn = changed & (rng.random(points.shape) < 0.4)
    moved = np.where(space.categorical, np.where(redrawn, rng.random(points.shape), points), moved)
    if space.orders:
        moved = space.reordered(np.where(space.positional, points, moved), rng, changed)
    moved = space.repair(moved, rng)
    return np.where(space.violation(moved)[:, None] > 0, points, moved)


def evolved(
    space: Space,
    costs: Costs,
    pool: Floats,
    groups: Floats,
    rng: np.random.Generator,
    generations: int,
    brood: int,
) -> Floats:
    """For each row of weights over the conditions, the point whose weighted cost is least.

    All groups choose from one pool, which is bred from their bests so far.
    """
    if space.size <= _LISTED:
        pool, generations = space.candidates(), 0
    totals = costs(pool) @ groups.T
    best, least = pool[totals.argmin(axis=0)], totals.min(axis=0)
    moved, onward = np.zeros_like(best), best[:0]
    for _ in range(generations):
        offspring = mutated(space, np.repeat(best, brood, axis=0), rng)
        pool = np.vstack([offspring, onward])
        totals = costs(pool) @ groups.T
        better = totals.min(axis=0) < least
        new = np.where(better[:, None], pool[totals.argmin(axis=0)], best)
        # The improving steps of one brood often add up, and a good direction often goes on.
        own = totals[: len(offspring)].reshape(len(best), brood, -1).diagonal(axis1=0, axis2=2).T
        steps = (offspring.reshape(len(best), brood, -1) - best[:, None]) * (own < least[:, None])[
            ..., None
        ]
        moved = 0.6 * moved + new - best
        onward = np.vstack([best + 0.7 * steps.sum(axis=1), new + moved])
        onward = space.repair(np.where(space.categorical, np.vstack([new, new]), onward), rng)
        onward = onward[space.violation(onward) == 0]
        best, least = new, np.minimum(least, totals.min(axis=0))
    return np.asarray(best)
