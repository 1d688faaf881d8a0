"""Telling a real gain from noise."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.statistics.intervals import t_quantile

Choices = NDArray[np.intp]
"""A column of a cost table for each of its rows."""


def chosen(table: Floats, choices: Choices) -> Floats:
    """Each row's entry in its chosen column."""
    return table[np.arange(len(table)), choices]


def total_regret(cost: Floats, weights: Floats, choices: Choices) -> float:
    """What the choices cost above the cheapest column of each row."""
    return float(weights @ (chosen(cost, choices) - cost.min(axis=1)))


def is_gain(
    cost: Floats,
    weights: Floats,
    old: Choices,
    new: Choices,
    confidence: float,
    certain: float = np.inf,
) -> bool:
    """Whether the new choices cost less than the old, by a one-sided t-test.

    Noise is the scatter among rows that make the same exchange. Scatter between different
    exchanges is not noise, and counting it would hide a rare regime however clear it is.

    A gain above `certain` needs no test. A few disastrous rows vary so much that they would fail it.
    """
    rows = np.flatnonzero(old != new)
    saved = cost[rows, old[rows]] - cost[rows, new[rows]]
    weights = weights[rows]
    if weights @ saved > certain:
        return True
    _, exchange = np.unique(old[rows] * cost.shape[1] + new[rows], return_inverse=True)
    counts = np.bincount(exchange)
    freedom = len(rows) - len(counts)
    if freedom < 1:
        return False
    scatter = saved - (np.bincount(exchange, saved) / counts)[exchange]
    error = np.sqrt((scatter @ scatter) / freedom * (weights @ weights))
    return bool(weights @ saved > t_quantile(freedom, confidence) * error)


def E(name, default):  # tuning only
    import os

    return type(default)(os.environ.get("P_" + name, default))
