"""Measuring the winner on seeds that played no part in choosing it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import orjson

from scenopt.results.search import BaselineComparison, FrontPoint
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Outcome
from scenopt_master.search.runner import Runner
from scenopt_master.seeds import Stream
from scenopt_master.statistics import Scorer, non_dominated

BRIEF = 8
"""The replications of a confirmation for which there is no budget, or no time."""


class Confirmation:
    """The last stage of a search: its share of the budget, and its runs."""

    def __init__(self, spec: ProjectSpec, space: Space, scorer: Scorer, runner: Runner) -> None:
        self.baseline: Params | None = None
        if spec.baseline:
            self.baseline = space.validate(spec.baseline.params, "baseline.params", bounded=False)
        self.made: dict[bytes, set[int]] = {}
        """The replications that each candidate has had, by its JSON."""
        self._spec, self._space, self._scorer, self._runner = spec, space, scorer, runner

    @property
    def entrants(self) -> int:
        """How many candidates each replication runs."""
        return 1 + (self.baseline is not None)

    def replications(self, budget: int, noisy: bool) -> int:
        """The root of the budget: the interval narrows as it grows, and the share shrinks."""
        wanted = max(round(1.1 * math.sqrt(budget)), 4 * self._scorer.statistic.fewest)
        return min(wanted if noisy else 2, budget // (3 * self.entrants))

    def front_runs(self, budget: int, noisy: bool) -> int:
        """The runs set aside to measure a Pareto front again."""
        return budget // 8 if noisy and self._spec.objective.combine == "pareto" else 0

    def already(self, params: Params) -> int:
        """How many replications a candidate has had."""
        return len(self.made.get(orjson.dumps(params), ()))

    async def run(self, candidates: Sequence[Params], count: int) -> list[list[Outcome]]:
        """The outcomes of each candidate on the first `count` confirmation seeds."""
        for params in candidates:
            before = self.already(params)
            self.made.setdefault(orjson.dumps(params), set()).update(range(count))
            self._runner.spent += self.already(params) - before
        each = [params for params in candidates for _ in range(count)]
        numbers = list(range(count)) * len(candidates)
        outcomes = await self._runner.outcomes(each, numbers, Stream.CONFIRMATION.value)
        return [outcomes[at : at + count] for at in range(0, len(outcomes), count)]

    def compare(self, winner: Params, outcomes: list[list[Outcome]]) -> BaselineComparison | None:
        """The paired test, from the outcomes of the winner and then the baseline."""
        if self.baseline is None or self._spec.baseline is None:
            return None
        scorer = self._scorer
        samples = scorer.score([winner, self.baseline], outcomes[0] + outcomes[1]).samples
        improvement, p_value = scorer.statistic.compare(samples[1], samples[0])
        described = scorer.describe(self.baseline, outcomes[1], confirmed=True)
        return BaselineComparison(
            name=self._spec.baseline.name,
            feasible=described.feasible and not self._space.broken_by(self.baseline),
            objective=described.objective,
            improvement=improvement,
            p_value=p_value,
        )


def front_points(
    scorer: Scorer, candidates: Sequence[Params], outcomes: Sequence[list[Outcome]]
) -> list[FrontPoint]:
    """Those of the candidates that these outcomes leave undominated."""
    signs = np.array([goal.sign for goal in scorer.goals])
    goals = [scorer.score([c], runs).goals[0] for c, runs in zip(candidates, outcomes, strict=True)]
    return [
        FrontPoint(
            params=candidates[at],
            goals=(signs * goals[at]).tolist(),
            replications=len(outcomes[at]),
        )
        for at in non_dominated(np.reshape(goals, (-1, len(signs)))).tolist()
        if np.isfinite(goals[at]).all()
    ]
