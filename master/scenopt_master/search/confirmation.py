"""The winner beside the baseline and the best start, on seeds that did not choose it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from scenopt.results import ScenarioResult
from scenopt.results.search import BaselineComparison, Origin, StopReason
from scenopt.spec import Params
from scenopt_master.bench import identity
from scenopt_master.lab import Outcome
from scenopt_master.optimizers import Trial
from scenopt_master.search.context import Context
from scenopt_master.search.front import MOST_POINTS, report_front
from scenopt_master.search.leaders import Entry
from scenopt_master.search.progress import Progress
from scenopt_master.seeds import Stream
from scenopt_master.statistics.choice import CLEAR, replaces
from scenopt_master.statistics.fronts import evenly
from scenopt_master.statistics.intervals import Limits, runs_to_settle
from scenopt_master.statistics.measurement import Measurement

_FEWEST = 8
"""A confirmation with fewer replications spares none for checking outliers or for a start."""
_FEWEST_POINTS = 3
"""With runs for fewer points than this, a front is not measured again."""
_BRIEF_FRONT = 16
"""The runs for each goal that measure a front for which there is no budget, or no time."""
_OUTCLASSED = 3.0
"""A start that is behind the winner by so many standard errors is not run again."""


class Confirmation:
    """The last stage of a search. `changed` says that the project was changed after some runs."""

    def __init__(
        self, context: Context, progress: Progress, baseline: Params | None, changed: bool
    ) -> None:
        self._context, self._progress, self._baseline = context, progress, baseline
        self._subject, self._changed = context.runner.subject, changed
        self._starts = [
            context.space.validate(s, "search.start") for s in context.spec.search.start
        ]

    def already(self, params: Params, count: int) -> int:
        """How many of the first `count` replications a candidate has had."""
        runs = self._subject.runs([params] * count, _seeds(count))
        return count - sum(self._subject.bench.costs(runs))

    async def conclude(self, winner: Entry, reason: StopReason) -> ScenarioResult:
        """The search's result."""
        context = self._context
        front, front_confirmed = await self._front(winner)
        plan = await self._plan(winner, reason)
        outcomes = await self._run(plan)
        given_up = await context.finish(self._subject.runs(*_runs_of(plan)))
        fresh = [
            self._measure(p, runs, winner) for (p, _), runs in zip(plan, outcomes, strict=True)
        ]
        all_runs = [self._with_search_runs(measured, winner) for measured in fresh]
        for measured, pooled in zip(fresh, all_runs, strict=True):
            measured.heed(pooled)
        if not fresh:
            all_runs = [self._measure(winner.params, list(winner.runs.values()), winner)]
        found = chosen = (fresh or all_runs)[0]
        # A baseline outside the bounds is compared with, and never recommended.
        given = [each for each in fresh[1:] if context.space.admit(each.params)]
        for rival in given:
            chosen = chosen if replaces(context.scorer, chosen, rival) else rival
        among = 1 + sum(_is_close(chosen, each) for each in [found, *given] if each is not chosen)
        best = chosen.best(confirmed=bool(fresh), among=among)
        best.origin = self._origin(chosen.params)

        runs = context.runner.spent - given_up
        result = self._progress.result(best, chosen.outcomes, runs)
        result.stop_reason = reason
        if context.front:
            if front_confirmed and context.noise.present:
                front = self._joined(front, given, winner)
            report_front(result, context.scorer.objective, front, confirmed=front_confirmed)
        result.baseline = self._compare(chosen, fresh)
        if result.baseline and best.origin == "baseline":
            result.baseline.objective = best.objective
        noisy = context.noise.present and context.noise.replicated > 0
        result.diagnostics = diagnostics = context.record.diagnose(runs, chosen, fresh, noisy=noisy)
        diagnostics.best_failures = context.record.failures(
            all_runs[(fresh or [found]).index(chosen)]
        )
        diagnostics.rejected = None if chosen is found else found.best(confirmed=True)
        return result

    async def _plan(self, winner: Entry, reason: StopReason) -> list[tuple[Params, int]]:
        """Who is run on how many seeds: the winner, then any start, then the baseline."""
        runner, shares = self._context.runner, self._context.shares
        most, start = shares.confirmation, self._best_start(winner)
        baseline = [self._baseline] if self._baseline not in (None, winner.params) else []
        places = 1 + len(baseline)
        had, left = self.already(winner.params, most), shares.budget - runner.spent
        if reason == "stopped" or left < most * places:
            # Only a changed project may go over its budget, for the sake of an honest figure.
            count = shares.brief if reason == "stopped" or self._changed else left // places
            count = had if 2 * had > count else min(count, most)
            start = start if start and self.already(start, most) >= count - 1 > 0 else None
        else:
            if most >= _FEWEST and not had:
                await self._check_outliers(max(2, most // 8))
            made = had + sum(min(self.already(each, most), had) for each in baseline)
            left = shares.budget - runner.spent + made
            start = start if most >= _FEWEST else None
            count = min(most, (left + bool(start)) // (places + bool(start)))
        # After a change, the candidate with the most of these runs is known as the last winner.
        plan = [(winner.params, count), (start, count - 1), *((b, count) for b in baseline)]
        return [(params, count) for params, count in plan if params and count > 0]

    async def _check_outliers(self, runs: int) -> None:
        """Run once more the candidates whose only run stood out, to tell events from cliffs."""
        context = self._context
        columns = [at for at, names in enumerate(context.scorer.reads) if names]
        survey = context.record.background.survey
        if rows := survey.events.all_unchecked(columns)[:runs]:
            seeds = context.runner.first_fresh + np.arange(len(rows))[:, None]
            await context.send(Trial(survey.points[rows], seeds), context.shares.budget)

    def _best_start(self, winner: Entry) -> Params | None:
        """The start with the best runs, unless those show it to be worse than the winner."""
        context = self._context
        starts = [s for s in self._starts if s not in (winner.params, self._baseline)]
        if not (starts and context.noise.present):
            return None
        survey = context.record.background.survey
        tried = [(s, runs) for s in starts if len(runs := survey.figures(identity(s)))]
        first_part = 1 + len(context.scorer.goals)
        if not tried:
            return None
        start, figures = min(
            tried, key=lambda t: (t[1].mean(0)[first_part:].clip(0).sum(), t[1][:, 0].mean())
        )
        own, losses = survey.figures(identity(winner.params))[:, 0], figures[:, 0]
        if len(own) < 3 or context.scorer.constraints or context.scorer.objective.in_tail:
            return start
        error = own.std(ddof=1) * math.sqrt(1 / len(own) + 1 / len(losses))
        return None if losses.mean() - own.mean() > _OUTCLASSED * error > 0 else start

    async def _run(self, plan: Sequence[tuple[Params, int]]) -> list[list[Outcome]]:
        """The outcomes of each candidate on its number of the first confirmation seeds."""
        outcomes = iter(await self._subject.evaluate(*_runs_of(plan)) if plan else ())
        return [[next(outcomes) for _ in range(count)] for _, count in plan]

    def _measure(self, params: Params, outcomes: Sequence[Outcome], winner: Entry) -> Measurement:
        context, point = self._context, None
        if params == winner.params or context.space.admit(params):
            point = context.space.encode([params])[0]
        return context.record.measure(params, outcomes, point, noisy=context.noise.present)

    def _with_search_runs(self, measured: Measurement, winner: Entry) -> Measurement:
        params = measured.params
        entry = winner if params == winner.params else self._context.leaders.get(identity(params))
        searched = [entry.runs[number] for number in sorted(entry.runs)] if entry else []
        return self._measure(params, [*searched, *measured.outcomes], winner)

    def _origin(self, params: Params) -> Origin:
        if params == self._baseline:
            return "baseline"
        return "start" if params in self._starts else "search"

    def _compare(self, best: Measurement, fresh: list[Measurement]) -> BaselineComparison | None:
        context = self._context
        baseline = next((each for each in fresh if each.params == self._baseline), None)
        if baseline is None or context.spec.baseline is None:
            return None
        gain = Limits.exactly(0.0, len(best.figures))
        if baseline is not best:
            gain = best.gain_over(baseline).greatest_of(len(fresh) - 1)
        own = baseline.best(confirmed=True)
        return BaselineComparison(
            name=context.spec.baseline.name,
            feasible=baseline.feasible and not context.space.broken_by(baseline.params),
            objective=own.objective,
            goals=own.goals,
            improvement=gain.estimate(),
            p_value=gain.p_value(),
            runs_to_settle=runs_to_settle(gain.estimate()),
            constraints=baseline.checks,
        )

    async def _front(self, winner: Entry) -> tuple[list[Measurement], bool]:
        """The candidates for a Pareto front, and whether their figures are free of the choice.

        With noise they are measured again, since chance helped to choose them.
        """
        context, shares = self._context, self._context.shares
        if (front := context.front) is None:
            return [], False
        size, count = shares.front_shape(shares.front)
        left = shares.front + shares.selected_by - context.runner.spent
        left = 0 if context.settings.stop else min(left, shares.front)
        if front.earlier and context.noise.present:
            candidates = front.earlier
            count = min(self.already(params, shares.confirmation) for params in candidates)
            count = max(count, min(count + left // len(candidates), shares.confirmation - 2))
        elif size >= _FEWEST_POINTS:
            # Only a changed project has too few left, and it may go over its budget.
            brief = min(shares.front, _BRIEF_FRONT * len(context.scorer.goals) * shares.fewest)
            size, count = shares.front_shape(max(left, brief))
            candidates = self._front_candidates(winner, size)
            count = max(count, min(size * count // len(candidates), shares.confirmation - 2))
        else:
            exact = not context.noise.present
            whole = exact and context.runner.untried == {}
            entries = front.entries(MOST_POINTS, winner.params, whole=whole)
            return [self._progress.so_far(entry) for entry in entries], exact
        plan = [(params, count) for params in candidates]
        pairs = zip(plan, await self._run(plan), strict=True)
        return [self._measure(params, runs, winner) for (params, _), runs in pairs], True

    def _joined(
        self, front: list[Measurement], given: Sequence[Measurement], winner: Entry
    ) -> list[Measurement]:
        """The baseline and the best start compete for the front too, on its own seeds."""
        count, present = len(front[0].outcomes), [each.params for each in front]
        more = (each for each in given if each.params not in present)
        return front + [self._measure(each.params, each.outcomes[:count], winner) for each in more]

    def _front_candidates(self, winner: Entry, count: int) -> list[Params]:
        """Evenly spread, with the winner. A model knows better than the luckiest runs do."""
        context, front = self._context, self._context.front
        assert front
        # A sum that nobody asked for must not take one of very few places.
        kept = winner.params if context.scorer.objective.weighted or count >= _FEWEST else None
        if front.believed:
            points, goals = front.believed
            every = context.runner.decode(points)
            rows = [at for at, params in enumerate(every) if params == kept]
            found = [every[at] for at in evenly(goals, count, rows[:1])]
        else:
            found = [entry.params for entry in front.entries(count, kept)]
        if winner.params not in found and (context.scorer.objective.weighted or not found):
            # It takes the place of a point in the middle, so that the ends stay.
            found[len(found) // 2 : len(found) // 2 + (len(found) >= count)] = [winner.params]
        return found


def _seeds(count: int) -> list[int]:
    return list(range(Stream.CONFIRMATION, Stream.CONFIRMATION + count))


def _runs_of(plan: Sequence[tuple[Params, int]]) -> tuple[list[Params], list[int]]:
    each = [params for params, count in plan for _ in range(count)]
    return each, [seed for _, count in plan for seed in _seeds(count)]


def _is_close(one: Measurement, other: Measurement) -> bool:
    return other.feasible and (one.gain_over(other).p_value() or 0.0) > CLEAR
