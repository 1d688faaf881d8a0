"""Optimizing one configuration for a whole class of scenarios."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

import numpy as np

from scenopt.results import ScenarioResult
from scenopt.spec import Objective, Params, ProjectSpec, Search
from scenopt_master.aggregator.panel import Evidence
from scenopt_master.aggregator.plan import runs_to_explore
from scenopt_master.aggregator.prices import refused
from scenopt_master.aggregator.splits import Rows
from scenopt_master.aggregator.task import Task
from scenopt_master.aggregator.trials import Occasion
from scenopt_master.lab import EarlierRun, Failure, Lab, M, Outcome, Scenario
from scenopt_master.search import search
from scenopt_master.seeds import STREAM_LENGTH, Stream

FEWEST_TRIALS = 16
"""With fewer, a search would only exchange a measured configuration for a lucky one."""

_REGRET = "class_regret_"
_PASS_LENGTH = STREAM_LENGTH // 8
_RADIUS = 0.2
_LARGEST_GROUP = 6
_GOLDEN_RATIO = (5**0.5 - 1) / 2


async def improve(
    task: Task,
    evidence: Evidence,
    rows: Rows,
    trials: int,
    *,
    turn: int,
    number: int,
    afresh: bool = False,
) -> Params:
    """The best candidate found for some rows of the evidence, starting from its own candidates.

    Each `turn` has seeds of its own, and `number` tells the classes of one turn apart. A search
    `afresh` takes no start, so it may find a better basin and may come back with something worse.
    """
    ranked = (evidence.weights[rows] @ evidence.cost[rows]).argsort(kind="stable").tolist()
    incumbent: Params = evidence.candidates[ranked[0]]
    if trials < FEWEST_TRIALS or task.spec.search.stop:
        return incumbent
    # Rows in order of difficulty make any stretch of the golden-ratio sequence a fair sample.
    rows = rows[evidence.cost[rows, ranked[0]].argsort(kind="stable")]
    first = Stream.AGGREGATION + (turn + 1) * _PASS_LENGTH
    # An optimizer that ranks single trials favours what is best in most scenarios and a disaster in
    # a few. Averaging over a group corrects that, where there are trials to spare.
    group = max(1, min(trials // (2 * runs_to_explore(task.space)), _LARGEST_GROUP))
    members = len({evidence.scenarios[row].id for row in rows})
    if members <= min(trials // FEWEST_TRIALS, _LARGEST_GROUP):
        group = members
    found = await search(
        _class_project(task),
        _ClassLab(task, evidence, rows, ranked[0], first, group),
        Scenario(0, 0),
        budget=trials // group,
        starts=[] if afresh else [evidence.candidates[column] for column in ranked[:2]],
        radius=None if afresh else _RADIUS,
        address=("aggregation", "class", turn, number),
        confirm=False,
        resume=False,
        report=False,
    )
    return found.result.best.params if found.result.best else incumbent


def _class_project(task: Task) -> ProjectSpec:
    """The user's parameters with regret as the objective.

    The user's optimizer is not kept: it was chosen for single scenarios, and a class is noisier.
    """
    spec = task.spec
    constraints = tuple(constraint.text for constraint in task.space.constraints)
    settings = Search(
        options=spec.search.options if spec.search.optimizer == "auto" else {},
        **spec.search.model_dump(include={"budget", "total_budget", "width"}),
    )
    objective = Objective(minimize=_REGRET, constraints=constraints)
    return spec.model_copy(update={"objective": objective, "search": settings, "baseline": None})


@dataclass(frozen=True, slots=True)
class _ClassLab(Lab):
    """Shows a class as one noisy scenario, each of whose runs is a trial on a group of members.

    A trial is priced by itself, so constraints must hold in each scenario and not just on average.
    The incumbent's cost there is taken off, which removes most of the scatter between members.
    """

    task: Task
    evidence: Evidence
    rows: Rows
    incumbent: int
    first: int
    group: int

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        evidence, trials = self.evidence, self.task.trials
        numbers = np.array(replications)[:, None]
        places = (0.5 + numbers * _GOLDEN_RATIO) % 1 + np.arange(self.group)
        edges = evidence.weights[self.rows].cumsum()
        rows = self.rows[edges.searchsorted(places.ravel() / self.group * edges[-1])]
        seeds = (numbers * self.group + np.arange(self.group)).ravel() * trials.replications
        occasions = [
            Occasion(evidence.scenarios[row], self.first + seed % _PASS_LENGTH)
            for row, seed in zip(rows.tolist(), seeds.tolist(), strict=True)
        ]
        each = [params for params in candidates for _ in range(self.group)]
        readings = await trials.read(list(zip(occasions, each, strict=True)))
        regrets = evidence.prices.cost(readings.scores) - evidence.loss[rows, self.incumbent]
        regrets[refused(readings)] = evidence.prices.refusal
        return [
            Failure("a trial failed") if np.isnan(regret) else {_REGRET: regret}
            for regret in regrets.reshape(-1, self.group).mean(axis=1).tolist()
        ]

    def earlier(self, scenario: Scenario) -> list[EarlierRun]:
        return []

    async def remember(self, key: str, model: type[M], compute: Callable[[], Awaitable[M]]) -> M:
        return await compute()

    def report(self, result: ScenarioResult, *, done: bool = False) -> None:
        """A class is not a scenario, so there is nothing to show."""

    def enter(self, stage: str) -> None:
        """The study's stage stays as it is."""
