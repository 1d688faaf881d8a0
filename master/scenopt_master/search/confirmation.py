"""Measuring the winner on seeds that played no part in choosing it."""

from __future__ import annotations

from collections.abc import Sequence

import orjson

from scenopt.results import ScenarioResult
from scenopt.results.search import BaselineComparison, FrontPoint, StopReason
from scenopt.spec import Params
from scenopt_master.lab import Outcome
from scenopt_master.search.context import Context
from scenopt_master.search.leaders import Entry, front_points
from scenopt_master.seeds import Stream


class Confirmation:
    """The last stage of a search. `made` holds the replications that candidates have had before."""

    def __init__(
        self, context: Context, baseline: Params | None, made: dict[bytes, set[int]]
    ) -> None:
        self._context, self._baseline, self._made = context, baseline, made

    def already(self, params: Params) -> int:
        """How many replications a candidate has had."""
        return len(self._made.get(orjson.dumps(params), ()))

    async def conclude(self, winner: Entry, reason: StopReason) -> ScenarioResult:
        """The search's result."""
        context, plan = self._context, self._context.plan
        front = await self._front(winner)
        count = plan.confirmation
        left = (plan.budget - context.runner.spent) // plan.entrants
        if reason == "stopped" or left < count:
            # Only a changed project may go over its budget, for the sake of an honest figure.
            changed = reason == "stopped" or context.runner.earlier
            count = min(count, max(plan.brief if changed else left, self.already(winner.params)))
        if count > 0:
            outcomes = await self._run([winner.params, *filter(None, [self._baseline])], count)
            result = context.progress.result(winner, outcomes[0], confirmed=True)
            result.baseline = self._compare(winner.params, outcomes)
        else:
            result = context.progress.result(winner, list(winner.runs.values()), confirmed=False)
        result.stop_reason, result.front = reason, front
        return result

    async def _run(self, candidates: Sequence[Params], count: int) -> list[list[Outcome]]:
        """The outcomes of each candidate on the first `count` confirmation seeds."""
        runner = self._context.runner
        for params in candidates:
            before = self.already(params)
            self._made.setdefault(orjson.dumps(params), set()).update(range(count))
            runner.spent += self.already(params) - before
        each = [params for params in candidates for _ in range(count)]
        numbers = list(range(count)) * len(candidates)
        outcomes = await runner.outcomes(each, numbers, Stream.CONFIRMATION.value)
        return [outcomes[at : at + count] for at in range(0, len(outcomes), count)]

    def _compare(self, winner: Params, outcomes: list[list[Outcome]]) -> BaselineComparison | None:
        """The paired test, from the outcomes of the winner and then the baseline."""
        context, scorer = self._context, self._context.scorer
        if self._baseline is None or context.spec.baseline is None:
            return None
        samples = scorer.score([winner, self._baseline], outcomes[0] + outcomes[1]).samples
        improvement, p_value = scorer.statistic.compare(samples[1], samples[0])
        described = scorer.describe(self._baseline, outcomes[1], confirmed=True)
        return BaselineComparison(
            name=context.spec.baseline.name,
            feasible=described.feasible and not context.space.broken_by(self._baseline),
            objective=described.objective,
            improvement=improvement,
            p_value=p_value,
        )

    async def _front(self, winner: Entry) -> list[FrontPoint]:
        """The Pareto front. With noise it is measured again, since it was chosen for its luck."""
        context, plan = self._context, self._context.plan
        if context.progress.front is None:
            return []
        count = max(4, plan.fewest, plan.front // 40)
        measured = plan.front >= 4 * count and not context.spec.search.stop
        entries = context.progress.front.entries(plan.front // count - 1 if measured else 99)
        if winner.key[0] == 0 and all(entry.params != winner.params for entry in entries):
            entries.append(winner)
        candidates = [entry.params for entry in entries]
        outcomes = [list(entry.runs.values()) for entry in entries]
        if measured and candidates:
            outcomes = await self._run(candidates, count)
        return front_points(context.scorer, candidates, outcomes)
