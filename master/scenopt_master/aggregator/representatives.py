"""The ways to choose a class's configuration (Restivo 2006, 4.4.2)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scenopt.space import Floats, Space
from scenopt.spec import Params
from scenopt.spec.aggregation import Representative
from scenopt_master.aggregator.improvement import improve
from scenopt_master.aggregator.panel import Panel
from scenopt_master.aggregator.task import Optimum, Task
from scenopt_master.aggregator.trials import distinct

_SAMPLE = 8


def standardised(space: Space, candidates: Sequence[Params]) -> Floats:
    """Coordinates in which every parameter varies alike, and choices have no order."""
    points = space.encode(candidates)
    deviations = points.std(axis=0)
    columns = [np.zeros((len(points), 1))]
    for at in np.flatnonzero(deviations > 1e-12):
        column = points[:, at, None]
        if space.categorical[at]:
            columns.append((column == np.unique(column)) * np.sqrt(2))
        else:
            columns.append(column / deviations[at])
    return np.hstack(columns)


async def representative(
    task: Task, members: Sequence[Optimum], way: Representative, trials: int, number: int
) -> Params:
    """A configuration for the members. `number` tells apart the classes chosen for at once."""
    own = [member.params for member in members]
    weights = np.array([member.scenario.weight for member in members])
    points = standardised(task.space, [optimum.params for optimum in task.optima])
    position = {optimum.scenario.id: at for at, optimum in enumerate(task.optima)}
    points = points[[position[member.scenario.id] for member in members]]
    distances = ((points - np.average(points, axis=0, weights=weights)) ** 2).sum(axis=1)
    nearest_first = distinct(own[at] for at in distances.argsort(kind="stable"))
    if way == "centroid":
        return _centroid(task, own, weights, number) or nearest_first[0]
    if way == "nearest" or trials < 4:
        return nearest_first[0]

    searching = 3 * trials // 5 if way == "optimize" else 0
    testing = trials - searching
    tried = nearest_first
    if way in ("sample", "optimize"):
        order = task.rng("sample", number).permutation(len(tried) - 1) + 1
        tried = [tried[0], *(tried[at] for at in order)]
    # When trials are short, it is better to see a few candidates on several scenarios.
    room = testing // min(len(members), 6) - bool(searching)
    tried = tried[: max(1, min(len(tried) if way == "all" else _SAMPLE, room))]
    panel = Panel(task, members, draw=False)
    positions = panel.first(testing // (len(tried) + bool(searching)))
    evidence = await panel.measure(tried, positions)
    if searching:
        rows = np.arange(len(evidence.scenarios))
        improved = await improve(task, evidence, rows, searching, turn=0, number=number)
        evidence = await panel.measure(distinct([*tried, improved]), positions)
    return evidence.candidates[evidence.best()]


def _centroid(task: Task, own: list[Params], weights: Floats, number: int) -> Params | None:
    """The weighted mean of numbers and the commonest choice, if the constraints can be met."""
    points = task.space.encode(own)
    centre = np.average(points, axis=0, weights=weights)
    for at in np.flatnonzero(task.space.categorical):
        values, codes = np.unique(points[:, at], return_inverse=True)
        centre[at] = values[np.bincount(codes, weights).argmax()]
    repaired = task.space.repair(centre[None], task.rng("centroid", number))
    return None if task.space.violation(repaired)[0] > 0 else task.space.decode(repaired)[0]
