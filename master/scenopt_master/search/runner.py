"""Makes a search's runs and keeps count of them."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats, Space
from scenopt.spec import Params
from scenopt_master.lab import Lab, Outcome, Scenario
from scenopt_master.optimizers import Trial
from scenopt_master.statistics import Scorer, Scores

_MIX = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, slots=True)
class Batch:
    """n candidates, each run on r replications."""

    points: Floats
    keys: list[int]
    candidates: list[Params]
    replications: NDArray[np.int64]
    """(n, r)"""
    outcomes: list[Outcome]
    scores: Scores

    def runs_of(self, row: int) -> dict[int, Outcome]:
        """One candidate's outcomes by replication."""
        width = self.replications.shape[1]
        outcomes = self.outcomes[row * width : (row + 1) * width]
        return dict(zip(self.replications[row].tolist(), outcomes, strict=True))


def keys_of(points: Floats) -> NDArray[np.uint64]:
    """A 64-bit fingerprint of each snapped point, so that a long search need not keep points."""
    bits: NDArray[Any] = np.ascontiguousarray(points + 0.0).view(np.uint64)
    bits = bits + np.arange(1, points.shape[1] + 1, dtype=np.uint64) * _MIX
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * _MIX
    return np.asarray((bits ^ (bits >> np.uint64(29))).sum(axis=1, dtype=np.uint64))


def distinct(points: Floats) -> Floats:
    """Each point once, in order."""
    return points[np.sort(np.unique(keys_of(points), return_index=True)[1])]


class Runner:
    """Runs trials on a scenario. In a class of scenarios, each replication is one member's."""

    def __init__(
        self, lab: Lab, scenarios: Sequence[Scenario], space: Space, scorer: Scorer, first: int
    ) -> None:
        self.scenarios = scenarios
        self.spent = 0
        """Distinct runs, the earlier ones included."""
        self.earlier = 0
        self.first_fresh = 0
        self._lab, self._space, self._scorer, self._first = lab, space, scorer, first
        self._seen: set[int] = set()
        self._exact: dict[int, Params] = {}
        self._weights = np.array([scenario.weight for scenario in scenarios], dtype=float)
        self._weights = self._weights if self._weights.any() else np.ones(len(scenarios))
        self._credit = np.zeros(len(scenarios))
        self._members: list[int] = []

    def place(self, candidates: Sequence[Params]) -> Floats:
        """The points of given candidates. They will be run as given, to the last digit."""
        points = self._space.encode(candidates)
        pairs = zip(keys_of(points).tolist(), candidates, self._space.decode(points), strict=True)
        self._exact |= {key: given for key, given, decoded in pairs if given != decoded}
        return points

    def decode(self, points: Floats, keys: Sequence[int]) -> list[Params]:
        """The candidates at these points."""
        candidates = self._space.decode(points)
        if self._exact:
            return [self._exact.get(key, c) for key, c in zip(keys, candidates, strict=True)]
        return candidates

    async def run(self, trial: Trial, limit: int) -> Batch | None:
        """Run as many of the points as keep `spent` within the limit. None if not even one."""
        points = trial.points
        replications = np.broadcast_to(
            trial.replications, (len(points), trial.replications.shape[-1])
        )
        keys = keys_of(points)
        if self.spent + replications.size > limit:
            count = self._affordable(_run_keys(keys, replications), limit - self.spent)
            points, keys, replications = points[:count], keys[:count], replications[:count]
        if not replications.size:
            return None
        candidates = self.decode(points, keys.tolist())
        width = replications.shape[1]
        each = candidates if width == 1 else [c for c in candidates for _ in range(width)]
        outcomes = await self.outcomes(each, replications.ravel().tolist(), self._first)
        return self.record(points, candidates, replications, outcomes)

    def record(
        self,
        points: Floats,
        candidates: list[Params],
        replications: NDArray[np.int64],
        outcomes: list[Outcome],
    ) -> Batch:
        """Count and score runs that have been made."""
        keys, known = keys_of(points), len(self._seen)
        self._seen.update(_run_keys(keys, replications).ravel().tolist())
        self.spent += len(self._seen) - known
        self.first_fresh = max(self.first_fresh, int(replications.max()) + 1)
        scores = self._scorer.score(candidates, outcomes)
        return Batch(points, keys.tolist(), candidates, replications, outcomes, scores)

    async def outcomes(
        self, candidates: list[Params], numbers: list[int], first: int
    ) -> list[Outcome]:
        """Run `candidates[i]` on replication `first + numbers[i]`, without counting."""
        replications = [first + number for number in numbers] if first else numbers
        if len(self.scenarios) == 1:
            return await self._lab.run(self.scenarios[0], candidates, replications)
        shares: dict[int, list[int]] = {}
        for at, number in enumerate(numbers):
            shares.setdefault(self._member(number), []).append(at)
        answers = await asyncio.gather(
            *(
                self._lab.run(
                    self.scenarios[m], [candidates[i] for i in at], [replications[i] for i in at]
                )
                for m, at in shares.items()
            )
        )
        placed: dict[int, Outcome] = {}
        for positions, answer in zip(shares.values(), answers, strict=True):
            placed.update(zip(positions, answer, strict=True))
        return [placed[at] for at in range(len(numbers))]

    def _member(self, replication: int) -> int:
        """Weighted round robin, so that any stretch of replications is a fair sample."""
        while len(self._members) <= replication:
            self._credit += self._weights
            self._members.append(int(self._credit.argmax()))
            self._credit[self._members[-1]] -= self._weights.sum()
        return self._members[replication]

    def _affordable(self, run_keys: NDArray[np.uint64], left: int) -> int:
        new: set[int] = set()
        for row, keys in enumerate(run_keys.tolist()):
            new.update(key for key in keys if key not in self._seen)
            if len(new) > max(left, 0):
                return row
        return len(run_keys)


def _run_keys(keys: NDArray[np.uint64], replications: NDArray[np.int64]) -> NDArray[np.uint64]:
    # 60 bits fit the smaller of Python's integer objects.
    return (keys[:, None] + replications.astype(np.uint64) * _MIX) >> np.uint64(4)
