"""Scores as one number each, for methods that select or calculate within a batch."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats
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
