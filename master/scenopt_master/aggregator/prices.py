"""One number for a trial, so that goals, constraints and failures add up across scenarios."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt.spec import Objective
from scenopt_master.aggregator.conditions import Description
from scenopt_master.aggregator.trials import Readings
from scenopt_master.lab import Failure
from scenopt_master.statistics import Scores
from scenopt_master.statistics.scores import mean_of

_BREACH = 10.0
"""Breaking a constraint costs at least this many times what the objective varies by."""
_NEIGHBOURS = 5
_NEXT_GOAL = 0.03
"""In lexicographic order, each goal weighs this share of the one before."""


@dataclass(frozen=True, slots=True)
class Prices:
    """The cost of a feasible trial is its loss. Everything else is priced in that unit."""

    objective: Objective
    spreads: Floats
    """How much each ranked goal differs between candidates on one occasion."""
    violation: float
    """The size of an ordinary violation."""

    @classmethod
    def of(cls, objective: Objective, scores: Scores, candidates: int) -> Prices:
        """Set from a table of trials: every candidate on one occasion, then on the next..."""
        goals = _ranked(objective, scores)
        goals = goals.reshape(-1, candidates, goals.shape[1])
        there = np.isfinite(goals)
        ranges = np.where(there, goals, -np.inf).max(1) - np.where(there, goals, np.inf).min(1)
        spreads = np.maximum(ranges, 0).mean(axis=0)
        sizes = np.where(there, np.abs(goals), 0).mean(axis=(0, 1))
        missed = scores.violation[(scores.violation > 0) & ~scores.failed]
        return cls(
            objective,
            np.where(spreads > 0, spreads, np.where(sizes > 0, sizes, 1.0)),
            float(missed.mean()) if missed.size else np.inf,
        )

    @property
    def spread(self) -> float:
        """How much the loss differs between candidates on one occasion."""
        return float(self.spreads[0])

    @property
    def refusal(self) -> float:
        """The extra cost of a candidate that the simulation declares infeasible."""
        return 2 * _BREACH * self.spread

    def cost(self, scores: Scores) -> Floats:
        """The cost of each trial; NaN where it failed."""
        weights = self.spread / self.spreads * _NEXT_GOAL ** np.arange(len(self.spreads))
        missed = np.where(scores.failed, 0.0, scores.violation)
        breach = np.where(missed > 0, 1 + np.tanh(missed / self.violation), 0.0)
        goals = np.where(scores.failed[:, None], np.nan, _ranked(self.objective, scores))
        cost: Floats = goals @ weights + _BREACH * self.spread * breach
        return cost


def _ranked(objective: Objective, scores: Scores) -> Floats:
    """The numbers by which feasible candidates compare, each in its goal's own unit."""
    ranked = scores.keys[:, 1:]
    if objective.combine == "lexicographic":
        return ranked * [goal.resolution or 1.0 for goal in objective.goals]
    return ranked


def refused(readings: Readings) -> NDArray[np.bool_]:
    """In which trials the simulation declared the candidate infeasible."""
    flags = np.zeros(len(readings.outcomes), dtype=bool)
    for at in np.flatnonzero(readings.scores.failed):
        outcomes = readings.outcomes[at]
        flags[at] = any(not isinstance(o, Failure) and o.get("infeasible") for o in outcomes)
    return flags


def tabulated(
    readings: Readings,
    prices: Prices,
    width: int,
    names: Sequence[str],
    variables: Mapping[int, Mapping[str, Any]],
) -> Floats:
    """The cost, loss and feasibility of a table of trials, whose rows have these variables.

    A failure that is not bad luck costs more than all else in its row.
    """
    scores = readings.scores
    losses = np.where(scores.failed, np.nan, scores.loss)
    tables = np.stack([prices.cost(scores), losses]).reshape(2, -1, width)
    refusals = refused(readings).reshape(-1, width)
    rows = list(variables)
    if (crashed := (np.isnan(tables[0]) & ~refusals)[rows]).any():
        points = Description(names, list(variables.values())).points()
        tables[:, rows] = _forgiven(tables[:, rows], crashed, points)
    extra = np.where(refusals, prices.refusal, prices.spread * np.isnan(tables[0]))
    feasible = scores.feasible.reshape(-1, width)
    return np.stack([_filled(tables[0]) + extra, _filled(tables[1]), feasible])


def _forgiven(tables: Floats, crashed: NDArray[np.bool_], points: Floats) -> Floats:
    """Estimate a crashed trial from the rows most like its own, if it works in most of them."""
    estimated = tables.copy()
    for row in np.flatnonzero(crashed.any(axis=1) & ~np.isnan(tables[0]).all(axis=1)):
        order = ((points - points[row]) ** 2).sum(axis=1).argsort(kind="stable")
        near = order[order != row][:_NEIGHBOURS]
        for table, target in zip(tables, estimated, strict=True):
            shifts = mean_of(table[row] - table[near])
            guesses = table[near] + np.where(np.isfinite(shifts), shifts, np.nan)[:, None]
            unlucky = crashed[row] & (2 * np.isfinite(guesses).sum(axis=0) > len(near))
            target[row, unlucky] = mean_of(guesses.T)[unlucky]
    return estimated


def _filled(table: Floats) -> Floats:
    """Gaps take the worst value of their row, or the table's mean in a row with no value."""
    there = np.isfinite(table)
    worst = np.where(there, table, -np.inf).max(axis=1, keepdims=True)
    usual = table[there].mean() if there.any() else 0.0
    return np.where(there, table, np.where(np.isfinite(worst), worst, usual))
