"""Small changes to points, which several algorithms share."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats, Space

FINEST = 1e-4
"""A local search has converged when it moves a continuous axis by this share of its range."""


def cells(space: Space) -> Floats:
    """The share of its range that one value of each axis covers; 0 where it is continuous."""
    shares: Floats = 1 / space.levels
    return shares


def strides(space: Space, widest: float) -> list[float]:
    """Strides for `Space.neighbours` that halve from `widest` down to single steps."""
    finest = max(cells(space)[space.metric].min(initial=1.0), FINEST)
    halving = []
    while widest >= 1.5 * finest:
        halving.append(widest)
        widest /= 2
    continuous = np.isinf(space.levels).any()
    return [*halving, widest if continuous else 0.0]


def other_choices(space: Space, rng: np.random.Generator, points: Floats) -> Floats:
    """These points with every choice and bool changed to another of its values at random."""
    levels = space.levels[space.categorical]
    changed = points.copy()
    position = np.minimum(np.floor(points[:, space.categorical] * levels), levels - 1)
    position += 1 + np.floor(rng.random(position.shape) * (levels - 1))
    changed[:, space.categorical] = (position % levels + 0.5) / levels
    return changed


def one_choice_changed(space: Space, rng: np.random.Generator, point: Floats) -> Floats:
    """A copy of the point for each choice and bool, with that one changed."""
    which = np.eye(space.dimensions, dtype=bool)[space.categorical]
    return np.where(which, other_choices(space, rng, point[None]), point)


def displace(
    space: Space, rng: np.random.Generator, points: Floats, genes: NDArray[np.bool_], by: Floats
) -> Floats:
    """Move the marked genes of snapped points by these shares of their range, or by one step.

    A marked choice takes another value, and a permutation with a marked axis makes one move.
    """
    by = np.where(genes & space.metric, by, 0.0)
    moved = space.snap(points + by)
    if (stuck := (moved == points) & (by != 0) & np.isfinite(space.levels)).any():
        moved = np.where(stuck, space.shift(points, np.sign(by)), moved)
    if space.categorical.any():
        moved = np.where(genes & space.categorical, other_choices(space, rng, points), moved)
    return space.reordered(moved, rng, genes) if space.orders else moved
