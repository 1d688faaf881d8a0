"""From an optimizer's points to scored runs, within a limit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats, Space
from scenopt.spec import Params, Search
from scenopt_master.bench import Bench, Candidates, Runs, identities, identity
from scenopt_master.lab import EarlierRun, Outcome, Scenario
from scenopt_master.optimizers import Trial
from scenopt_master.seeds import FIRST_RETRY, own_replications
from scenopt_master.statistics import Scorer, Scores


@dataclass(frozen=True, slots=True)
class Batch:
    """n candidates, each run on r replications."""

    points: Floats
    keys: list[bytes]
    """The `identity` of each candidate."""
    candidates: Sequence[Params]
    replications: NDArray[np.int64]
    """(n, r)"""
    outcomes: list[Outcome]
    scores: Scores
    passing: Sequence[Outcome] = ()
    """Failures that a second try has replaced among the outcomes."""

    def runs_of(self, row: int) -> dict[int, Outcome]:
        """One candidate's outcomes by replication."""
        width = self.replications.shape[1]
        outcomes = self.outcomes[row * width : (row + 1) * width]
        return dict(zip(self.replications[row].tolist(), outcomes, strict=True))


@dataclass(frozen=True, slots=True)
class Order:
    """n candidates that are to be run, each on r replications."""

    points: Floats
    candidates: Candidates
    replications: NDArray[np.int64]
    """(n, r)"""

    @property
    def runs(self) -> tuple[Candidates, list[int]]:
        """The candidate and the replication of each run."""
        width, keys = self.replications.shape[1], self.candidates.keys
        each = keys if width == 1 else [key for key in keys for _ in range(width)]
        return Candidates(each), self.replications.ravel().tolist()


def distinct_rows(points: Floats) -> Floats:
    """Each point once, in order."""
    return points[list({(row + 0.0).tobytes(): at for at, row in enumerate(points)}.values())]


@dataclass
class Subject:
    """What a search optimizes: a scenario. A subclass may make one replication of many runs."""

    settings: Search
    scorer: Scorer
    bench: Bench
    scenarios: Sequence[Scenario]
    size: int = 1
    """The runs in one replication."""

    def runs(self, candidates: Sequence[Params], replications: Sequence[int]) -> Runs:
        """The runs that make up a replication of each candidate."""
        return [self.scenarios[0]] * len(candidates), candidates, replications

    async def evaluate(
        self, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        """The outcome of a replication of each candidate."""
        return await self.bench.evaluate(self.runs(candidates, replications))


class Runner:
    """Runs trials on a subject, and knows what has been run."""

    def __init__(self, subject: Subject, space: Space, budget: int) -> None:
        self.subject, self._space = subject, space
        self.first_fresh = 0
        self._exact: dict[bytes, bytes] = {}
        self._pinned: dict[bytes, int] = {}
        self.untried: dict[bytes, Floats] | None = None
        """The candidates not yet run, where the budget could cover them all."""
        if space.size <= (100_000 if space.constraints else min(budget, 100_000)):
            points = space.candidates()
            if len(points) <= budget:
                self.untried = dict(zip(self.keys(points), points, strict=True))

    @property
    def spent(self) -> int:
        """Distinct replications of candidates, those from before a change included."""
        return self.subject.bench.spent // self.subject.size

    def place(self, candidates: Sequence[Params]) -> Floats:
        """The points of given candidates. They will be run as given, to the last digit."""
        points = self._space.encode(candidates)
        pairs = zip(candidates, self._space.decode(points), strict=True)
        self._exact |= {identity(near): identity(given) for given, near in pairs if given != near}
        return points

    def decode(self, points: Floats) -> list[Params]:
        """The candidates at these points."""
        return list(Candidates(self.keys(points)))

    def keys(self, points: Floats) -> list[bytes]:
        """The `identity` of the candidates at these points."""
        keys = self._space.as_json(points)
        return list(map(self._exact.get, keys, keys)) if self._exact else keys

    def own_seed(self, point: Floats, count: int) -> int:
        """The first of the `count` replications that `own_seeds` gives a point."""
        return int(self._firsts(self.keys(point[None]), count)[0])

    def _firsts(self, keys: list[bytes], count: int) -> NDArray[np.int64]:
        firsts = own_replications(keys, count)
        if not self._pinned.keys().isdisjoint(keys):
            firsts[:] = [
                self._pinned.get(*each) for each in zip(keys, firsts.tolist(), strict=True)
            ]
        return firsts

    def pin(self, keys: Iterable[bytes], firsts: Iterable[int]) -> None:
        """Let these be the candidates' own replications, unless they have some."""
        for key, first in zip(keys, firsts, strict=False):
            self._pinned.setdefault(key, first)

    def order(self, trial: Trial, limit: int, *, own_seeds: bool = False) -> Order | None:
        """As many of the points as keep `spent` within the limit. None if not even one.

        With `own_seeds`, each candidate has replications of its own, the same every time.
        """
        count, width = len(trial.points), trial.replications.shape[-1]
        replications = np.broadcast_to(trial.replications, (count, width))
        candidates = Candidates(self.keys(trial.points))
        if own_seeds:
            replications = replications + self._firsts(candidates.keys, width)[:, None]
        if replications.size and self.spent + replications.size > limit:
            runs = Order(trial.points, candidates, replications).runs
            costs = self.subject.bench.costs(self.subject.runs(*runs))
            totals = np.reshape(costs, (count, -1)).sum(axis=1).cumsum() // self.subject.size
            count = int((totals <= max(limit - self.spent, 0)).sum())
        if not count * width:
            return None
        self.first_fresh = max(self.first_fresh, int(replications[:count].max()) + 1)
        return Order(trial.points[:count], candidates[:count], replications[:count])

    async def run(self, order: Order) -> Batch:
        """Make the runs, and wait for them."""
        outcomes = await self.subject.evaluate(*order.runs)
        return self.record(order.points, order.candidates, order.replications, outcomes)

    def record(
        self,
        points: Floats,
        candidates: Sequence[Params],
        replications: NDArray[np.int64],
        outcomes: list[Outcome],
    ) -> Batch:
        """Score runs that have been made."""
        keys = identities(candidates)
        for key in keys if self.untried else ():
            (self.untried or {}).pop(key, None)
        self.first_fresh = max(self.first_fresh, int(replications.max()) + 1)
        scores = self.subject.scorer.score(candidates, outcomes)
        return Batch(points, keys, candidates, replications, outcomes, scores)

    def charge(self, earlier: Sequence[EarlierRun]) -> None:
        """Count the runs made before a change, also those outside today's space."""
        numbers = [run.replication for run in earlier]
        self.subject.bench.count(self.subject.runs([run.params for run in earlier], numbers))
        self.first_fresh = max((n + 1 for n in numbers if n < FIRST_RETRY), default=0)
