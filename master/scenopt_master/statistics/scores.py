"""How good candidates are. Everything here is a loss: lower is better."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.statistics.penalties import feasible_first


@dataclass(frozen=True, slots=True)
class Scores:
    """The scores of n candidates, each over r replications.

    A candidate has failed if the simulation declared it infeasible, or if at least half of its
    runs gave no usable number. Its loss, goals and violation are then infinite, never NaN.
    """

    loss: Floats
    """(n,) The objective's statistic. With lexicographic goals, that of the first."""
    violation: Floats
    """(n,) By how much the mean results miss the constraints; 0 where they meet them."""
    keys: Floats
    """(n, k) Candidates compare by these in turn. The first is the violation.
    Unlike the loss, they count a failed run as a bad one."""
    goals: Floats
    """(n, goals) The statistic of each goal."""
    samples: Floats
    """(n, r) The loss of each run; NaN where it failed."""
    goal_samples: Floats
    """(n, r, goals)"""
    excess_samples: Floats
    """(n, r, parts) Their mean over r is how far each part of each constraint is missed."""
    margin_samples: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))
    """(n, r, 1) Where the objective is a comparison, how far each run was from the better outcome.
    Otherwise (n, r, 0)."""

    def __post_init__(self) -> None:
        if not self.margin_samples.size:
            object.__setattr__(self, "margin_samples", np.empty((*self.samples.shape, 0)))

    def __len__(self) -> int:
        return len(self.loss)

    def __getitem__(self, rows: Sequence[int] | NDArray[Any] | slice) -> Scores:
        """The scores of some of the candidates."""
        return Scores(*(getattr(self, name)[rows] for name in self.__slots__))

    @classmethod
    def join(cls, pieces: Sequence[Scores]) -> Scores:
        """Candidates after candidates. Shorter rows of samples are padded with NaN."""
        width = max(piece.samples.shape[1] for piece in pieces)

        def column(piece: Scores, name: str) -> Floats:
            values: Floats = getattr(piece, name)
            if not name.endswith("samples") or values.shape[1] == width:
                return values
            padding = np.full((len(values), width - values.shape[1], *values.shape[2:]), np.nan)
            return np.concatenate([values, padding], axis=1)

        return cls(*(np.concatenate([column(p, name) for p in pieces]) for name in cls.__slots__))

    @property
    def failed(self) -> NDArray[np.bool_]:
        """(n,) Which candidates have no usable score."""
        return np.isinf(self.loss)

    @property
    def feasible(self) -> NDArray[np.bool_]:
        """(n,) Which candidates meet every constraint on their mean results."""
        return np.asarray(self.violation == 0)

    @property
    def excess(self) -> Floats:
        """(n, parts) How far each part of each constraint is missed; at most 0 where it holds."""
        return mean_of(self.excess_samples)

    @property
    def responses(self) -> Floats:
        """(n, r, 1 + parts) The loss of each run, followed by its excess on each constraint."""
        return np.concatenate([self.samples[..., None], self.excess_samples], axis=2)

    def key(self, row: int) -> tuple[float, ...]:
        """Lower is better. Keys from different batches can be compared."""
        return tuple(self.keys[row].tolist())

    def order(self) -> NDArray[np.intp]:
        """Rows from best to worst: feasible by objective, infeasible by violation, then failed."""
        return np.lexsort(self.keys.T[::-1])

    def best(self) -> int:
        """The row of the best candidate."""
        return int(self.order()[0])

    def penalized(self) -> Floats:
        """(n,) One finite number each, for methods that calculate with the values of one batch."""
        return feasible_first(self.loss, self.violation)


def mean_of(samples: Floats) -> Floats:
    """The mean along the second axis, of the numbers that are there; infinite where none is."""
    there = ~np.isnan(samples)
    count = there.sum(axis=1)
    with np.errstate(all="ignore"):
        return np.where(count > 0, np.where(there, samples, 0.0).sum(axis=1) / count, np.inf)


def error_of(samples: Floats) -> Floats:
    """The standard error of `mean_of`; 0 where there are fewer than two numbers."""
    count = (~np.isnan(samples)).sum(axis=1)
    with np.errstate(all="ignore"):
        squares = mean_of((samples - mean_of(samples)[:, None]) ** 2)
        return np.where(count > 1, np.sqrt(squares / (count - 1)), 0.0)


def least_in_group(values: Floats, groups: NDArray[np.intp]) -> Floats:
    """For each value, the least of those with the same number in `groups`."""
    # Drawn scenarios have numbers above a billion.
    groups = np.unique(groups, return_inverse=True)[1]
    least = np.full(groups.max() + 1, np.inf)
    np.minimum.at(least, groups, values)
    return least[groups]


def non_dominated(goals: Floats) -> NDArray[np.intp]:
    """The rows that no other row equals or beats on every goal, in order of the first goal."""
    left = np.lexsort(goals.T[::-1])
    front = []
    while left.size:
        front.append(left[0])
        left = left[1:][(goals[left[1:]] < goals[left[0]]).any(axis=1)]
    return np.array(front, dtype=np.intp)
