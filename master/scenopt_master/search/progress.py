"""A scenario's result while its search runs, and the trace that leads to the final one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from scenopt.results import Best, ScenarioResult
from scenopt.results.search import TracePoint
from scenopt_master.lab import Outcome, Scenario, observe
from scenopt_master.search.context import Context
from scenopt_master.search.front import report_front
from scenopt_master.search.leaders import Entry
from scenopt_master.statistics.measurement import Measurement


class Progress:
    """Reads a search's state and keeps its trace. It decides nothing."""

    def __init__(self, context: Context, scenario: Scenario) -> None:
        self._context, self._scenario = context, scenario
        self._trace: list[TracePoint] = []
        self._next_mark = 1.0

    def mark(self, runs: int) -> ScenarioResult | None:
        """The best after so many runs, if it is time for another point: some 30 in all."""
        context = self._context
        if runs < self._next_mark or (leader := context.leader) is None:
            return None
        span = max(context.shares.budget, runs)
        self._next_mark = runs + min(max(0.3 * runs, span / 100), span / 20)
        measured = self.so_far(leader)
        result = self.result(measured.best(confirmed=False), measured.outcomes, runs)
        if context.front:
            front = [self.so_far(entry) for entry in context.front.entries(30)]
            report_front(result, context.scorer.objective, front, confirmed=False)
        return result

    def so_far(self, entry: Entry) -> Measurement:
        """A candidate by its search runs."""
        record, noisy = self._context.record, self._context.noise.present
        outcomes = list(entry.runs.values())
        return record.measure(entry.params, outcomes, None, noisy=noisy, thorough=False)

    def result(self, best: Best, outcomes: Sequence[Outcome], runs: int) -> ScenarioResult:
        """A result that recommends this candidate. It becomes the latest point of the trace."""
        self._trace = [point for point in self._trace if point.runs < runs]
        self._trace.append(TracePoint(runs=runs, objective=best.objective, feasible=best.feasible))
        return self._about(outcomes, best=best, runs=runs, trace=list(self._trace))

    def without_result(self) -> ScenarioResult:
        """The result of a search that has no candidate to recommend."""
        runs = self._context.runner.spent
        error = self._context.failures.explain(runs)
        diagnostics = self._context.record.diagnose(runs, None, [], noisy=False)
        return self._about(
            [], error=error, runs=runs, stop_reason="failed", diagnostics=diagnostics
        )

    def _about(self, outcomes: Sequence[Outcome], **fields: Any) -> ScenarioResult:
        observed = observe(self._context.spec.scenarios.variables, self._scenario, outcomes)
        variables = {name: value for name, value in observed.items() if value is not None}
        return ScenarioResult(id=self._scenario.id, variables=variables, **fields)
