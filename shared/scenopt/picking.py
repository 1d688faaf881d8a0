"""Choosing one point of a Pareto front."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from scenopt.errors import ProjectError, did_you_mean
from scenopt.expression import Constraint, Expression
from scenopt.results.search import FrontGoal, FrontPoint, ScenarioResult


def balanced(points: Sequence[FrontPoint], goals: Sequence[FrontGoal]) -> int:
    """The index of the point whose worst goal is least far along its range. Units play no part."""
    shares = []
    for at, goal in enumerate(goals):
        losses = [point.goals[at] * (1 if goal.better == "lower" else -1) for point in points]
        low, high = min(losses), max(losses)
        shares.append([(loss - low) / (high - low or 1.0) for loss in losses])
    keys = [(max(each), sum(each)) for each in zip(*shares, strict=True)]
    return keys.index(min(keys))


def pick(
    scenario: ScenarioResult,
    where: str | Sequence[str] = (),
    *,
    minimize: str | None = None,
    maximize: str | None = None,
) -> FrontPoint:
    """The best point of a scenario's front among those `where` conditions hold, by their means.

    Expressions read goals, parameters and results. Without an aim it gives the compromise.
    """
    points, goals = scenario.front, scenario.front_goals
    where = [where] if isinstance(where, str) else where
    if not points:
        raise ProjectError('there is no Pareto front; it takes objective.combine = "pareto"')
    if minimize is not None and maximize is not None:
        raise ProjectError("give either minimize or maximize")
    for condition in where:
        holds = _values(condition, points, goals, condition=True)
        if not (points := [point for point, held in zip(points, holds, strict=True) if held == 1]):
            raise ProjectError(f"no point of the front has {' and '.join(where):.200}")
    if (aim := maximize if minimize is None else minimize) is None:
        if not goals:
            raise ProjectError("this result does not name its goals; give minimize or maximize")
        return points[balanced(points, goals)]
    sign, values = -1 if minimize is None else 1, _values(aim, points, goals)
    if not (known := [(sign * value, at) for at, value in enumerate(values) if value == value]):
        raise ProjectError(f"{aim!r:.80} has no value at any point")
    return points[min(known)[1]]


def _values(
    text: str, points: Sequence[FrontPoint], goals: Sequence[FrontGoal], *, condition: bool = False
) -> list[float]:
    """An expression at each point, or NaN. A goal's name wins, then a parameter's."""
    names = [goal.name for goal in goals]
    if text in names and not condition:
        return [point.goals[names.index(text)] for point in points]
    expression, values = (Constraint if condition else Expression)(text), []
    for point in points:
        given: dict[str, Any] = point.results | point.params
        given |= dict(zip(names, point.goals, strict=False))
        columns = {}
        for name in expression.names:
            if name not in given:
                advice = did_you_mean(name, given)
                raise ProjectError(f"{text!r:.80} reads the unknown name {name!r}; {advice}")
            column = np.array([given[name]])
            columns[name] = column.astype(object) if column.dtype.kind == "U" else column
        inactive = any(given[name] is None for name in columns)
        values.append(float("nan") if inactive else float(expression.evaluate(columns, 1)[0]))
    return values
