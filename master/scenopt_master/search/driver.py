"""One search from start to end: measure the noise, optimize, select a winner, confirm it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenopt.results import ScenarioResult
from scenopt.results.search import FrontPoint, StopReason
from scenopt.space import Floats, Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Lab, Scenario
from scenopt_master.optimizers import Optimizer, Problem, Trial, registry
from scenopt_master.optimizers.racing import Race
from scenopt_master.search.confirmation import BRIEF, Confirmation, front_points
from scenopt_master.search.history import History
from scenopt_master.search.leaders import Entry
from scenopt_master.search.progress import Progress
from scenopt_master.search.runner import Batch, Runner, keys_of
from scenopt_master.search.stopping import StopRules
from scenopt_master.seeds import Stream, generator
from scenopt_master.statistics import Scorer, Scores

_STALLED = 200
"""So many trials in a row without a new run mean that an optimizer is going in circles."""
_SELECTION_SHARE = 0.12
_ELITES = 8


@dataclass(frozen=True, slots=True)
class Found:
    """What a search gives the study."""

    result: ScenarioResult
    elites: list[Params]
    """A few good candidates, the best first, for similar scenarios to start from."""
    runs: int
    """The new runs that it took."""


async def search(
    spec: ProjectSpec,
    lab: Lab,
    scenarios: Scenario | Sequence[Scenario],
    *,
    budget: int | None = None,
    starts: Sequence[Params] = (),
    radius: float | None = None,
    address: Sequence[int | str] | None = None,
    first_replication: int = Stream.SEARCH,
    confirm: bool = True,
    resume: bool = True,
    report: bool = True,
) -> Found:
    """Find the best candidate for a scenario, or for the weighted mean over a class of them.

    `starts` are tried after the project's own, and `radius` says how far from them the optimum is
    thought to be, as a share of each range. `address` names the random stream. With `resume`, a
    single scenario's earlier runs are used and count against the budget. Without `confirm`, the
    result's figures come from the search's own runs and may flatter.
    """
    members = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    budget = spec.search.budget if budget is None else budget
    job = _Search(spec, lab, members, budget, int(first_replication), confirm, report)
    resumed = resume and len(members) == 1 and first_replication == Stream.SEARCH
    earlier = lab.earlier(members[0]) if resumed else []
    history = History(earlier, job.space, job.confirmation.baseline)
    rng = generator(spec.seed, *(address or ("search", members[0].id)), history.runs)
    found = await job.run(history, starts, radius, rng)
    if report:
        lab.report(found.result, done=True)
    return found


class _Search:
    def __init__(
        self,
        spec: ProjectSpec,
        lab: Lab,
        scenarios: list[Scenario],
        budget: int,
        first_replication: int,
        confirm: bool,
        report: bool,
    ) -> None:
        self.spec, self.lab, self.budget = spec, lab, budget
        self.confirm, self.report = confirm, report
        self.space, self.scorer = Space.of(spec), Scorer(spec)
        self.runner = Runner(lab, scenarios, self.space, self.scorer, first_replication)
        self.progress = Progress(spec, self.space, self.scorer, self.runner, budget)
        self.confirmation = Confirmation(spec, self.space, self.scorer, self.runner)
        self.method = registry.load(spec.search.optimizer)
        self.opening: list[Batch] = []

    async def run(
        self,
        history: History,
        starts: Sequence[Params],
        radius: float | None,
        rng: np.random.Generator,
    ) -> Found:
        runner, progress = self.runner, self.progress
        elites = self._take_over(history)
        own = [self.space.validate(start, "search.start") for start in self.spec.search.start]
        offered = [*starts, *filter(None, [self.confirmation.baseline])]
        given = runner.place(own + [p for p in map(self.space.admit, offered) if p is not None])
        reason: StopReason = "stopped" if self.spec.search.stop else "budget"
        if self.spec.search.stop or (history.runs and runner.spent >= self._limit):
            ranked = await self._wrap_up(elites, given[: len(own)], given, rng)
        else:
            points = _distinct(np.vstack([*(entry.point for entry in elites[:4]), given]))
            await self._open(points, rng)
            reason = "failed" if progress.hopeless else await self._optimize(points, radius, rng)
            ranked = await self._select(rng, self.budget - self._reserved, reason)
        result = await self._conclude(ranked[0], reason, history) if ranked else None
        return Found(
            result or progress.without_result(),
            [entry.params for entry in ranked[:_ELITES]],
            runner.spent - history.runs,
        )

    @property
    def _reserved(self) -> int:
        """The runs that confirmation will take."""
        noisy, confirmation = self.progress.noisy, self.confirmation
        runs = confirmation.replications(self.budget, noisy) * confirmation.entrants
        return runs + confirmation.front_runs(self.budget, noisy) if self.confirm else 0

    @property
    def _limit(self) -> int:
        """The runs by which the optimizer has to be done."""
        selecting = self.progress.noisy and not self.method.selects
        return self.budget - self._reserved - int(selecting * _SELECTION_SHARE * self.budget)

    @property
    def _replications(self) -> int:
        """The runs that a point gets, unless the optimizer asks otherwise."""
        if self.spec.search.replications or not self.progress.noisy:
            return min(self.spec.search.replications or 1, max(self._limit, 1))
        wanted = 1 if self.method.selects else round(math.sqrt(self.budget) / 12)
        if not self.method.selects:
            wanted = max(min(wanted, 30), min(len(self.runner.scenarios), self.budget // 40))
        return max(wanted, 1, min(self.scorer.statistic.fewest, self.budget // 8))

    def _take_over(self, history: History) -> list[Entry]:
        for batch in history.replay(self.runner):
            self.progress.add(batch)
            self.progress.mark()
        self.runner.spent = history.runs
        self.runner.first_fresh = history.first_fresh
        self.confirmation.made = history.confirmed
        self.opening += history.batches
        elites = history.elites()
        if elites:
            keys = keys_of(np.array([entry.point for entry in elites])).tolist()
            elites = self.progress.leaders.follow(dict(zip(keys, elites, strict=True)), None)
        return elites

    async def _run(self, trial: Trial, limit: int) -> Batch | None:
        if batch := await self.runner.run(trial, limit):
            self.progress.add(batch)
        return batch

    async def _open(self, starts: Floats, rng: np.random.Generator) -> None:
        """Run a few points twice to see whether there is noise, and then run the starts."""
        progress = self.progress
        probes = min(3, self.budget // 8 or self.budget // 4)
        points = np.vstack([starts, self.space.sample(rng, 6 * probes)])
        for part in (points[:1], points[1:probes], points[probes : 6 * probes]):
            if len(part) and not progress.noisy and progress.replicated < min(probes, 2):
                limit = self.runner.spent + max(self.budget // 3, 2)
                batch = await self._run(Trial(part, np.arange(2)), min(limit, self._limit))
                self.opening += filter(None, [batch])
        progress.noisy |= not progress.replicated
        if len(starts) and not progress.hopeless:
            batch = await self._run(Trial(starts, np.arange(self._replications)), self._limit)
            self.opening += filter(None, [batch])

    def _problem(self, starts: Floats, limit: int) -> Problem:
        return Problem(
            self.space,
            self.spec.objective,
            budget=max(limit - self.runner.spent, 0),
            noisy=self.progress.noisy,
            replications=self._replications,
            fixed_replications=bool(self.spec.search.replications)
            or self.scorer.statistic.fewest > 1,
            width=self.spec.search.width,
            starts=starts,
            first_fresh=self.runner.first_fresh,
        )

    async def _optimize(
        self, starts: Floats, radius: float | None, rng: np.random.Generator
    ) -> StopReason:
        if not self.space.dimensions:
            await self._run(Trial(np.empty((1, 0)), np.arange(self._replications)), self.budget)
            return "exhausted"
        if len(starts) > 1 and not self.runner.first_fresh > self._replications + 1:
            keys = [self.progress.leaders.get(key) for key in keys_of(starts).tolist()]
            starts = starts[
                sorted(range(len(keys)), key=lambda at: getattr(keys[at], "key", (math.inf,)))
            ]
        history = tuple((Trial(b.points, b.replications), b.scores) for b in self.opening)
        self.opening = []
        while True:
            problem = replace(self._problem(starts, self._limit), radius=radius, history=history)
            if reason := await self._drive(self.method(problem, rng, self.spec.search.options)):
                return reason
            # There was noise after all, so the optimizer begins again from what it had found.
            starts = np.array([entry.point for entry in self.progress.leaders.ranked()[:4]])

    async def _drive(self, optimizer: Optimizer[Any]) -> StopReason | None:
        """Serve the optimizer until something ends the search, or noise shows itself late."""
        runner, progress = self.runner, self.progress
        rules = StopRules(self.spec.search, self.scorer, self._measure, runner.spent)
        watched = self.spec.search.target is not None or self.spec.search.patience
        idle, recheck = 0, max(20, 2 * runner.spent)
        while True:
            trial = optimizer.ask()
            if optimizer.incumbent is not None:
                believed = optimizer.feasible(np.atleast_2d(optimizer.incumbent)[:_ELITES])
                progress.believe(believed, trusted=optimizer.selects)
            if (so_far := progress.mark()) and self.report:
                self.lab.report(so_far)
            if trial is None:
                return (
                    "budget" if optimizer.progress > 0.9 and progress.untried != {} else "exhausted"
                )
            before = runner.spent
            batch = await self._run(trial, self._limit)
            if progress.hopeless:
                return "failed"
            if progress.untried == {} and not (optimizer.selects and progress.noisy):
                return "exhausted"
            if batch is None or len(batch.keys) < len(trial.points):
                return "budget"
            optimizer.tell(batch.scores, runner.spent - before)
            idle = 0 if runner.spent > before else idle + 1
            if idle >= _STALLED:
                return await self._sweep()
            if watched and (
                why := await rules.reason(progress.leader, runner.spent, progress.noisy)
            ):
                return why
            if not progress.noisy and runner.spent >= recheck and (leader := progress.leader):
                # Noise may show only near the optimum, as stock-outs do when stock is lean.
                recheck = 4 * runner.spent
                seeds = np.array([next(iter(leader.runs)), self._spare_seeds(1)[0]])
                await self._run(Trial(leader.point[None], seeds), self._limit)
            if progress.noisy != optimizer.problem.noisy:
                return None
            if runner.spent >= self._limit and not optimizer.selects:
                return "budget"

    async def _sweep(self) -> StopReason:
        """Try what a stalled optimizer left out, where there is a list of it."""
        if self.progress.untried:
            points = np.array(list(self.progress.untried.values()))
            await self._run(Trial(points, np.arange(self._replications)), self._limit)
            return "budget" if self.progress.untried else "exhausted"
        return "no_improvement" if self.progress.untried is None else "exhausted"

    def _spare_seeds(self, count: int) -> np.typing.NDArray[np.int64]:
        return self.runner.first_fresh + np.arange(count)

    async def _measure(self, entries: list[Entry], count: int) -> Scores | None:
        trial = Trial(np.array([entry.point for entry in entries]), self._spare_seeds(count))
        batch = await self._run(trial, self._limit)
        return batch.scores if batch and len(batch.keys) == len(entries) else None

    async def _select(
        self, rng: np.random.Generator, limit: int, reason: StopReason
    ) -> list[Entry]:
        """The finalists, best first."""
        progress = self.progress
        if (leader := progress.leader) is None:
            return []
        ranked = progress.leaders.ranked()
        if not progress.noisy:
            believed = [entry.point for entry in progress.believed if not entry.runs]
            if believed and reason != "target":
                await self._run(Trial(np.array(believed), np.arange(self._replications)), limit)
            return progress.leaders.ranked()
        believed_in = [entry for entry in progress.believed if entry.usable or not entry.runs]
        if reason == "target" or self.method.selects:
            return list(dict.fromkeys([leader, *(e for e in believed_in if e.usable), *ranked]))
        if reason == "no_improvement":
            limit = min(limit, round((1 + _SELECTION_SHARE) * self.runner.spent))
        return await self._race(list(dict.fromkeys([leader, *believed_in, *ranked])), limit, rng)

    async def _race(
        self, entries: list[Entry], limit: int, rng: np.random.Generator
    ) -> list[Entry]:
        points = np.array([entry.point for entry in entries])
        by_key = dict(zip(keys_of(points).tolist(), entries, strict=True))
        self.progress.leaders.follow(by_key, None)
        affordable = max(2, (limit - self.runner.spent) // (3 * self._replications))
        race = Race(self._problem(points[:affordable], limit), rng)
        while (trial := race.ask()) and (batch := await self._run(trial, limit)):
            race.tell(batch.scores, batch.replications.size)
        order = [] if race.incumbent is None else keys_of(race.incumbent).tolist()
        ranked = dict.fromkeys([*(by_key[key] for key in order), *entries])
        return [entry for entry in ranked if entry.usable]

    async def _wrap_up(
        self, elites: list[Entry], own: Floats, given: Floats, rng: np.random.Generator
    ) -> list[Entry]:
        """Choose without searching. A newly suggested start is still run, and raced."""
        runner, progress = self.runner, self.progress
        tried = {key for batch in self.opening for key in batch.keys}
        points = own[[key not in tried for key in keys_of(own).tolist()]]
        if not elites:
            points = _distinct(np.vstack([given, self.space.sample(rng, 4)]))
            progress.noisy |= not progress.replicated
        if len(points):
            await self._run(Trial(points, np.arange(self._replications)), self.budget + 10**9)
        if not progress.noisy:
            return progress.leaders.ranked()
        suggested = [e for key in keys_of(points).tolist() if (e := progress.leaders.get(key))]
        settled = bool(elites) and self.confirmation.already(elites[0].params) > 0
        entries = elites[: 1 if settled else 4] + suggested
        if len(entries) > 1:
            runs = BRIEF * self.scorer.statistic.fewest * len(entries) // (1 if settled else 2)
            entries = await self._race(entries, runner.spent + runs, rng)
        return [entry for entry in dict.fromkeys(entries + elites) if entry.usable]

    async def _conclude(
        self, winner: Entry, reason: StopReason, history: History
    ) -> ScenarioResult:
        confirmation, noisy = self.confirmation, self.progress.noisy
        front = await self._front(winner)
        count = confirmation.replications(self.budget, noisy) if self.confirm else 0
        left = (self.budget - self.runner.spent) // confirmation.entrants
        if reason == "stopped" or left < count:
            brief = (
                BRIEF * self.scorer.statistic.fewest
                if history.runs or reason == "stopped"
                else left
            )
            count = min(count, max(brief, confirmation.already(winner.params)))
        if count > 0:
            entrants = [winner.params, *filter(None, [confirmation.baseline])]
            outcomes = await confirmation.run(entrants, count)
            result = self.progress.result(winner, outcomes[0], confirmed=True)
            result.baseline = confirmation.compare(winner.params, outcomes)
        else:
            result = self.progress.result(winner, list(winner.runs.values()), confirmed=False)
        result.stop_reason, result.front = reason, front
        return result

    async def _front(self, winner: Entry) -> list[FrontPoint]:
        """The Pareto front. With noise it is measured again, since it was chosen for its luck."""
        if self.progress.front is None:
            return []
        runs = self.confirmation.front_runs(self.budget, self.progress.noisy)
        count = max(4, self.scorer.statistic.fewest, runs // 40)
        measured = self.confirm and runs >= 4 * count and not self.spec.search.stop
        entries = self.progress.front.entries(runs // count - 1 if measured else 99)
        if winner.key[0] == 0 and all(entry.params != winner.params for entry in entries):
            entries.append(winner)
        candidates = [entry.params for entry in entries]
        outcomes = [list(entry.runs.values()) for entry in entries]
        if measured and candidates:
            outcomes = await self.confirmation.run(candidates, count)
        return front_points(self.scorer, candidates, outcomes)


def _distinct(points: Floats) -> Floats:
    return points[np.sort(np.unique(keys_of(points), return_index=True)[1])]
