"""For methods that work in generations: their size, and each member's score as one number."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats
from scenopt_master.optimizers.base import Problem
from scenopt_master.statistics import Scores


def ranks(keys: Floats) -> Floats:
    """How many rows are better than each, comparing column after column. Equal rows tie."""
    order = np.lexsort(keys.T[::-1])
    ordered = keys[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    ranked = np.empty(len(keys))
    ranked[order] = np.maximum.accumulate(np.arange(len(keys)) * is_new)
    return ranked


def costs(scores: Scores) -> Floats:
    """Finite numbers in the order of the scores: losses where they can be, and otherwise ranks.

    No single loss can stand for lexicographic goals.
    """
    return ranks(scores.keys) if scores.keys.shape[1] > 2 else scores.penalized()


def population(problem: Problem, usual: int, *, generations: int, least: int = 8) -> int:
    """The `usual` size, or less if the budget would not last that many generations.

    It is never too small to fill the project's `search.width`, or if asynchronous the slots.
    """
    affordable = problem.budget // (problem.replications * generations)
    width = problem.width or problem.flight.slots
    return max(min(usual, affordable), least, width // problem.replications)
