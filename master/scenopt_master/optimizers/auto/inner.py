"""Proposals for the search of a model's optima, in which evaluations are nearly free.

Each row of `best` is the best point so far of one of the model's paths. `widths` is the extent of
the search along each axis.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from scenopt.space import Floats, Space
from scenopt_master.optimizers.auto.responses import Draws

_DESCENT_STEPS = 10
_MOVES = 4


def descend(loss: Draws, best: Floats, pull: Callable[[Floats], Floats], widths: Floats) -> Floats:
    """Projected gradient descent of each path, with the step of Barzilai and Borwein (1988).

    It also gives the points at which each axis is at the bottom of its own main effect, since a
    descent cannot cross a ripple.
    """
    assert loss.guide
    points, slopes = best, loss.sign * loss.guide.slopes(best) * widths
    steps = 0.02 / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300)
    visited = [loss.guide.axis_minima(best)] if loss.sign > 0 else []
    for step in range(_DESCENT_STEPS):
        moved = pull(points - steps * slopes * widths)
        new = loss.sign * loss.guide.slopes(moved) * widths
        change = (moved - points) / widths
        curvature = (change * (new - slopes)).sum(axis=1, keepdims=True)
        size = (change**2).sum(axis=1, keepdims=True)
        steps = np.where(curvature > 1e-200, size / np.maximum(curvature, 1e-200), 3 * steps)
        steps = np.minimum(steps, 0.5 / (np.linalg.norm(new, axis=1, keepdims=True) + 1e-300))
        points, slopes = moved, new
        if step % 4 == 1:
            visited.append(points)
    return np.vstack(visited)


def reordered(space: Space, rng: np.random.Generator, best: Floats) -> Floats:
    """Single moves of each best's permutations, and most of the first's."""
    return space.reordered(np.vstack([best] * _MOVES + [best[:1]] * len(best)), rng)


def bred(
    space: Space,
    rng: np.random.Generator,
    best: Floats,
    moved: Floats,
    loss: Draws,
    limits: list[Draws],
    widths: Floats,
) -> Floats:
    """Steps along the differences between bests, mutations, and steps along the constraints."""
    count, size = best.shape
    # The mean's optimum is the recommendation, so it gets a larger share of the effort.
    who = np.concatenate([np.arange(count), np.zeros(count // 2, int)])

    def scales(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), (len(who), 1)))

    others = rng.integers(count, size=(2, len(who)))
    crossed = best[who] + scales(0.05, 1) * (best[others[0]] - best[others[1]])
    crossed += rng.random((len(who), 1)) * moved[who]
    changed = rng.random((len(who), size)) < scales(min(1 / size, 0.5), 1)
    changed[np.arange(len(who)), rng.integers(size, size=len(who))] = True
    reach = np.maximum(scales(0.005, 0.4) * widths, 0.8 / space.levels)
    mutated = best[who] + changed * reach * rng.standard_normal(changed.shape)
    mutated = np.where(changed & space.categorical, rng.random(changed.shape), mutated)
    offspring = [np.where(space.positional, best[who], each) for each in (crossed, mutated)]
    if guides := [(each.guide, each) for each in limits if each.guide]:
        # A step downhill, and then Newton's steps back onto each constraint that it breaks.
        downhill = loss.sign * loss.guide.slopes(best) * widths if loss.guide else 0 * best
        downhill *= widths / (np.linalg.norm(downhill, axis=1, keepdims=True) + 1e-300)
        for stride in (scales(0.01, 0.06), scales(0.06, 0.4)):
            points = np.clip(best - stride[:count] * downhill, 0, 1)
            for guide, each in guides * 2:
                normal = each.sign * guide.slopes(points) * widths
                normal[((points <= 0) & (normal > 0)) | ((points >= 1) & (normal < 0))] = 0
                excess = each.values(points).diagonal()
                # The recommendation's margin is not known here, so it keeps the one that it has.
                excess = excess - np.minimum(each.values(best[:1])[0, 0], 0) * (who[:count] == 0)
                back = 1.02 * np.maximum(excess, 0) / ((normal**2).sum(axis=1) + 1e-200)
                points = np.clip(points - back[:, None] * normal * widths, 0, 1)
            offspring.append(points)
    return np.vstack(offspring)
