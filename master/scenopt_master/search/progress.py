"""What a search has seen so far, and how that is shown while it runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from scenopt.results import ScenarioResult
from scenopt.results.search import TracePoint
from scenopt.space import Floats, Space
from scenopt.spec import ProjectSpec
from scenopt_master.lab import Failure, Outcome
from scenopt_master.search.leaders import Entry, Front, Leaders, front_points
from scenopt_master.search.runner import Batch, Runner, keys_of
from scenopt_master.statistics import Scorer, Scores

_HOPELESS_RUNS = 40
_HOPELESS_CANDIDATES = 8
_LISTABLE = 100_000


class Progress:
    """Takes note of every batch: the leaders, the noise, the failures, what is left to try."""

    def __init__(
        self, spec: ProjectSpec, space: Space, scorer: Scorer, runner: Runner, budget: int
    ) -> None:
        self.leaders = Leaders(scorer)
        pareto = spec.objective.combine == "pareto"
        self.front = Front(len(scorer.goals)) if pareto else None
        self.noisy = len(runner.scenarios) > 1
        """Whether a candidate has been seen to give different results."""
        self.replicated = 0
        """How many candidates have given usable results twice."""
        self.untried: dict[int, Floats] | None = None
        """The candidates not yet run, where the budget could cover them all."""
        if space.size <= (_LISTABLE if space.constraints else min(budget, _LISTABLE)):
            points = space.candidates()
            if len(points) <= budget:
                self.untried = dict(zip(keys_of(points).tolist(), points, strict=True))
        self.believed: list[Entry] = []
        """An optimizer's own choices, best first."""
        self.trace: list[TracePoint] = []
        self.failure: str | None = None
        self._trusted: Entry | None = None
        self._works = False
        self._failed_runs = self._failed_candidates = 0
        self._latest: Batch | None = None
        self._next_mark = 1.0
        self._spec, self._scorer, self._runner, self._budget = spec, scorer, runner, budget

    def add(self, batch: Batch) -> None:
        """Take note of new runs."""
        self._latest = batch
        self.leaders.add(batch)
        if self.front:
            self.front.add(batch)
        if self.untried:
            for key in batch.keys:
                self.untried.pop(key, None)
        if not self.noisy and batch.replications.shape[1] > 1:
            self._compare(_measures(batch.scores))
        if not self._works:
            self._note_failures(batch)

    def compare_pairs(self, scores: Scores) -> None:
        """Look for noise in single runs, of which each two in turn are of one candidate."""
        measures = _measures(scores)
        self._compare(measures.reshape(-1, 2, measures.shape[2]))

    def _compare(self, measures: Floats) -> None:
        self.noisy |= bool((np.fmax.reduce(measures, 1) > np.fmin.reduce(measures, 1)).any())
        self.replicated += int(((~np.isnan(measures[..., 0])).sum(axis=1) > 1).sum())

    def believe(self, points: Floats | None, *, trusted: bool) -> None:
        """Follow an optimizer's choices. A trusted first choice leads, whatever its runs say."""
        if points is None:
            return
        keys = keys_of(points).tolist()
        candidates = self._runner.decode(points, keys)
        entries = {k: Entry(p, c) for k, p, c in zip(keys, points, candidates, strict=True)}
        if self.believed and self.believed[0].usable and trusted:
            self._trusted = self.believed[0]
        self.believed = self.leaders.follow(entries, self._latest)
        if not trusted or self.believed[0].usable:
            self._trusted = self.believed[0] if trusted else None

    @property
    def leader(self) -> Entry | None:
        """The candidate to recommend if the search ended now."""
        if self.noisy and self._trusted and self._trusted.usable:
            return self._trusted
        return next(iter(self.leaders.ranked()), None)

    @property
    def hopeless(self) -> bool:
        """Whether so many runs have failed, and none worked, that more would only repeat it."""
        enough = self._failed_candidates >= _HOPELESS_CANDIDATES
        return not self._works and self._failed_runs >= _HOPELESS_RUNS * (1 if enough else 4)

    def mark(self) -> ScenarioResult | None:
        """The best so far, if it is time for another point of the trace: some 30 in all."""
        spent = self._runner.spent
        if spent < self._next_mark or (leader := self.leader) is None:
            return None
        span = max(self._budget, spent)
        self._next_mark = spent + min(max(0.3 * spent, span / 100), span / 20)
        result = self.result(leader, list(leader.runs.values()), confirmed=False)
        if self.front:
            entries = self.front.entries(30)
            outcomes = [list(entry.runs.values()) for entry in entries]
            result.front = front_points(self._scorer, [e.params for e in entries], outcomes)
        return result

    def result(self, entry: Entry, outcomes: list[Outcome], *, confirmed: bool) -> ScenarioResult:
        """A result that recommends this candidate. It becomes the latest point of the trace."""
        best, runs = (
            self._scorer.describe(entry.params, outcomes, confirmed=confirmed),
            self._runner.spent,
        )
        self.trace = [point for point in self.trace if point.runs < runs]
        self.trace.append(TracePoint(runs=runs, objective=best.objective, feasible=best.feasible))
        return ScenarioResult(
            id=self._runner.scenarios[0].id,
            variables=self._variables(outcomes, best.results),
            best=best,
            runs=runs,
            trace=list(self.trace),
        )

    def without_result(self) -> ScenarioResult:
        """The result of a search that has no candidate to recommend."""
        runs = self._runner.spent
        error = f"none of {runs} runs gave a result: {self.failure}"
        if self._works:
            error = f"every candidate failed in at least half of its runs: {self.failure}"
        return ScenarioResult(
            id=self._runner.scenarios[0].id,
            variables=self._variables([], {}),
            error=error if self.failure else "the search was stopped before it could make a run",
            runs=runs,
            stop_reason="failed",
        )

    def _note_failures(self, batch: Batch) -> None:
        unusable = np.isnan(batch.scores.samples).ravel().tolist()
        failed = [outcome for outcome, bad in zip(batch.outcomes, unusable, strict=True) if bad]
        # A simulation that refuses candidates is working; the feasible region may just be small.
        broken = [o for o in failed if isinstance(o, Failure) or not o.get("infeasible")]
        if failed and not self._failed_runs:
            self.failure = self._scorer.explain((broken or failed)[0])
        self._failed_runs += len(broken)
        self._failed_candidates += len(batch.keys) if broken else 0
        self._works = len(failed) < len(unusable)

    def _variables(
        self, outcomes: Sequence[Outcome], means: dict[str, float | None]
    ) -> dict[str, Any]:
        if not self._spec.scenarios.variables:
            return {}
        reported = next((o for o in outcomes if not isinstance(o, Failure)), {})
        known = {**reported, **means, **self._runner.scenarios[0].row}
        return {name: known[name] for name in self._spec.scenarios.variables if name in known}


def _measures(scores: Scores) -> Floats:
    return np.concatenate([scores.goal_samples, scores.excess_samples], axis=2)
