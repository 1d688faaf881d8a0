"""Aggregation by what a scenario loses under another's configuration.

Restivo (2006, 4.3.4.3) dropped this as too slow. It is affordable because only a few optima are
tried on other scenarios: a spread of them first, and then those of the scenarios served worst.
"""

from __future__ import annotations

import asyncio
import math
from typing import NamedTuple

import numpy as np

from scenopt.results import Estimate
from scenopt.results.aggregation import LossPoint
from scenopt.spec import Params
from scenopt_master.aggregator.gains import E, chosen
from scenopt_master.aggregator.improvement import improve
from scenopt_master.aggregator.losses import against_own_optima, first_within, linearised
from scenopt_master.aggregator.panel import Evidence, Panel
from scenopt_master.aggregator.representatives import representative, standardised
from scenopt_master.aggregator.selection import Selection, fewest, selections
from scenopt_master.aggregator.task import Aggregator, Classes, Task
from scenopt_master.aggregator.tree import learn_tree
from scenopt_master.aggregator.trials import distinct
from scenopt_master.statistics import mean_estimate

_SPARE_COLUMNS = 4
_LOSSES = 0.02
"""The share of the budget for one comparison with the scenarios' own optima."""


class _Schedule(NamedTuple):
    """Shares of the budget. What remains goes to the decision rule."""

    screening: float
    searching: tuple[float, ...] = ()
    """For each turn of re-optimization."""
    measuring: float = 0.0
    """After each turn."""

    @classmethod
    def of(cls, task: Task) -> _Schedule:
        """As many turns as leave enough occasions to judge their results on."""
        columns = task.most + _SPARE_COLUMNS
        for schedule, occasions in (
            (cls(E("S", 0.18), (E("T1", 0.25), E("T2", 0.15)), E("M", 0.13)), E("OCC", 40)),
            (cls(E("S_", 0.3), (E("T_", 0.3),), E("M_", 0.25)), min(2 * len(task.optima), 20)),
        ):
            if (
                schedule.measuring * task.budget >= occasions * columns
                and not task.spec.search.stop
            ):
                return schedule
        return cls(0.8)


class Regret(Aggregator):
    """Chooses configurations as k-medoids does, and moves them as k-means does, by regret."""

    rule = "tree"
    representative = "optimize"

    async def aggregate(self, task: Task) -> Classes:
        panel = Panel(task, task.optima, draw=True)
        schedule = _Schedule.of(task)
        evidence = await _screen(task, panel, schedule.screening)
        found = selections(evidence, task.most, task.rng("selection", 0))
        for turn, searching in enumerate(schedule.searching, start=1):
            if turn == 1 and not task.spec.aggregation.configurations:
                # A doubtful class is kept for now, since its configuration is not at its best.
                selection = fewest(evidence, found, confidence=E("C1", 0.6))
            else:
                selection = await _choose(task, evidence, found)
            trials = int(searching * task.budget)
            improved = await _improved(task, evidence, selection, trials, turn)
            kept = {*found[0].columns, *found[-1].columns, *selection.columns}
            if turn == 1 and len(kept) + len(improved) > task.most + _SPARE_COLUMNS:
                # Measuring both the old and the new would leave too few occasions for each.
                kept -= set(selection.columns)
            pool = distinct([*improved, *(evidence.candidates[at] for at in sorted(kept))])
            positions = panel.affordable(pool, schedule.measuring * task.budget)
            evidence = await panel.measure(pool, positions)
            found = selections(evidence, task.most, task.rng("selection", turn))
        selection = await _choose(task, evidence, found)
        curve, best_objective = await _curve(task, evidence, found)
        return Classes(
            [evidence.candidates[column] for column in selection.columns],
            _members(task, evidence, selection),
            evidence.candidates[found[0].columns[0]],
            curve,
            best_objective,
        )


async def _screen(task: Task, panel: Panel, share: float) -> Evidence:
    """Try a spread of the optima everywhere, and then those of the scenarios they serve worst."""
    trials = share * task.budget
    size = max(3, min(max(2 * task.most + 4, 8), int(math.sqrt(trials / 3))))
    pool = _spread(task)[: size - size // 3]
    if task.spec.baseline and (baseline := task.space.admit(task.spec.baseline.params)):
        pool = distinct([*pool, baseline])
    positions = panel.first(int(trials / (size + 1)))
    studied = panel.optima[: len(positions)]
    evidence, own = await asyncio.gather(
        panel.measure(pool, positions),
        task.trials.read([(panel.occasion(at), each.params) for at, each in enumerate(studied)]),
    )
    served = evidence.cost.min(axis=1)
    row_of = {scenario.id: row for row, scenario in reversed(list(enumerate(evidence.scenarios)))}
    rows = [row_of[optimum.scenario.id] for optimum in studied]
    shortfall = (served[rows] - evidence.prices.cost(own.scores)) * evidence.weights[rows]
    neediest = [studied[at].params for at in np.argsort(-shortfall) if shortfall[at] > 0]
    return await panel.measure(distinct([*pool, *neediest])[:size], positions)


def _spread(task: Task) -> list[Params]:
    """Optima that are far apart both in their parameters and in their conditions."""
    blocks = [standardised(task.space, [o.params for o in task.optima]), task.description.points()]
    points = np.hstack([block / math.sqrt(block.var(axis=0).sum() or 1.0) for block in blocks])
    distances = ((points - points.mean(axis=0)) ** 2).sum(axis=1)
    picks = [int(distances.argmin())]
    distances[:] = np.inf
    for _ in range(min(len(points), 6 * task.most + 12) - 1):
        distances = np.minimum(distances, ((points - points[picks[-1]]) ** 2).sum(axis=1))
        picks.append(int((distances * task.weights).argmax()))
    return distinct(task.optima[at].params for at in picks)


async def _choose(task: Task, evidence: Evidence, found: list[Selection]) -> Selection:
    settings = task.spec.aggregation
    if settings.configurations:
        return found[-1]
    if settings.tolerance is not None:
        curve, best_objective = await _curve(task, evidence, found)
        if within := first_within(curve, settings.allowed_loss(best_objective)):
            return found[within.configurations - 1]
    return fewest(evidence, found, confidence=E("C2", 0.85))


async def _improved(
    task: Task, evidence: Evidence, selection: Selection, trials: int, turn: int
) -> list[Params]:
    """A better configuration for each class, and in the first turn for all scenarios together."""
    classes = [np.flatnonzero(selection.choices == column) for column in selection.columns]
    classes = [rows for rows in classes if len(rows)]
    if turn == 1 and len(classes) > 1:
        classes.append(np.arange(len(evidence.scenarios)))
    trials //= len(classes)
    searches = []
    for number, rows in enumerate(classes):
        ids = {evidence.scenarios[row].id for row in rows}
        members = [optimum for optimum in task.optima if optimum.scenario.id in ids]
        if task.representative == "optimize" or len(rows) == len(evidence.scenarios) or not members:
            searches.append(improve(task, evidence, rows, trials, turn=turn, number=number))
        else:
            searches.append(representative(task, members, task.representative, trials, number))
    return await asyncio.gather(*searches)


async def _curve(
    task: Task, evidence: Evidence, found: list[Selection]
) -> tuple[list[LossPoint], float]:
    """The loss of each selection, and the objective that it is measured from.

    It has two parts: what a selection loses against the best one, which the evidence shows, and
    what the best one loses against the scenarios' own optima, unless it beats them.
    """
    best = min(found, key=lambda selection: selection.cost)
    considered = evidence.only(best.columns)
    choices = learn_tree(considered).choose(evidence.description, np.arange(len(evidence.cost)))
    assignment = {
        scenario.id: considered.candidates[column]
        for scenario, column in zip(evidence.scenarios, choices, strict=True)
    }
    measured = await against_own_optima(task, [assignment], max(6, int(_LOSSES * task.budget)))
    gap = measured.losses[0]
    floor = max(gap.mean or 0.0, 0.0)
    best_objective = measured.own_objective + task.trials.scorer.sign * ((gap.mean or 0.0) - floor)
    curve = []
    for selection in found:
        extra = chosen(evidence.loss, selection.choices) - chosen(evidence.loss, best.choices)
        step = mean_estimate(linearised(extra, evidence.weights))
        mean, interval = floor + (step.mean or 0.0), None
        if step.ci95 and gap.ci95:
            half = math.hypot(np.ptp(step.ci95), np.ptp(gap.ci95) if floor else 0.0) / 2
            interval = (mean - half, mean + half)
        met = np.average(chosen(evidence.feasible, selection.choices), weights=evidence.weights)
        loss = Estimate(mean=mean, ci95=interval, replications=step.replications)
        curve.append(LossPoint(configurations=len(selection.columns), loss=loss, feasible=met))
    return curve, best_objective


def _members(task: Task, evidence: Evidence, selection: Selection) -> list[int]:
    """Each optimum's class: that of its own row, or else of the row with the nearest conditions."""
    rows = {scenario.id: row for row, scenario in enumerate(evidence.scenarios)}
    measured = [at for at, optimum in enumerate(task.optima) if optimum.scenario.id in rows]
    points = task.description.points()
    members = []
    for at, optimum in enumerate(task.optima):
        if optimum.scenario.id not in rows:
            optimum = task.optima[measured[((points[measured] - points[at]) ** 2).sum(1).argmin()]]
        members.append(selection.columns.index(selection.choices[rows[optimum.scenario.id]]))
    return members
