"""Exhaustive search: every candidate, or the finest grid that the budget pays for."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field

from scenopt.errors import ProjectError
from scenopt.space import Floats, Space
from scenopt.spec import Objective
from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.sender import Sender

_LISTABLE = 20_000_000
"""The most coordinates to hold at once while listing the candidates that meet the constraints."""


class GridOptions(Options):
    points: int | None = Field(None, ge=2, le=1_000_000)
    """The most values of each int and float, from end to end. Absent: what the budget allows."""


class Grid(Optimizer[GridOptions]):
    """Visits each point of the grid once, in a scattered order in case the search ends early."""

    options_model = GridOptions
    takes_orders = True

    @classmethod
    def check(cls, space: Space, objective: Objective, options: Any) -> None:
        if space.orders and (options.points or space.size * space.dimensions > _LISTABLE):
            raise ProjectError(
                'search.optimizer: "grid" takes a permutation only where it can list every '
                "candidate: up to 9 items, no float without a step, and no search.options.points"
            )

    def steps(self) -> Steps:
        batch = self.width if self.problem.width else max(self.width, 64)
        affordable = max(self.problem.budget // self.problem.replications, 1)
        every, sender = self._every_candidate(), Sender(self)
        if every is not None and (
            len(every) <= affordable + len(self.problem.starts) or self.space.orders
        ):
            every = self.rng.permutation(every)
            for first in range(0, len(every), batch):
                yield from sender.send_blind(every[first : first + batch])
        else:
            counts = self._counts(affordable)
            axes = [self.space.values(at, count) for at, count in enumerate(counts)]
            for points in _scattered(axes, batch):
                yield from sender.send_blind(points)

    def _every_candidate(self) -> Floats | None:
        """Constraints and `when` can leave few enough candidates to try, of a far larger grid."""
        space = self.space
        if self.options.points or not (space.constraints or space.activity.when or space.orders):
            return None
        return space.candidates() if space.size * space.dimensions <= _LISTABLE else None

    def _counts(self, affordable: int) -> list[int]:
        """How many values each axis gets. A choice always gets all of its own."""
        levels, listed = self.space.levels, self.space.listed

        def counts(most: int) -> list[int]:
            return [int(n) for n in np.where(listed, levels, np.minimum(levels, most))]

        if self.options.points:
            return counts(self.options.points)
        low, high = 2, affordable
        while low < high:
            middle = (low + high + 1) // 2
            fits = math.prod(counts(middle)) <= affordable
            low, high = (middle, high) if fits else (low, middle - 1)
        chosen = counts(low)
        for at in range(len(chosen)):
            if chosen[at] < levels[at]:
                grown = math.prod(chosen) // chosen[at] * (chosen[at] + 1)
                chosen[at] += grown <= affordable
        return chosen


def _scattered(axes: list[Floats], batch: int) -> Iterator[Floats]:
    """The product of the axes, without holding it: a stride coprime to its size visits all."""
    size = math.prod(len(values) for values in axes)
    # The golden section of the size, in whole numbers because it can be beyond floating point.
    stride = (math.isqrt(5 * size * size) - size) // 2
    while math.gcd(stride, size) != 1:
        stride += 1
    for first in range(0, size, batch):
        numbers = np.arange(first, min(first + batch, size)).astype(object) * stride % size
        columns = []
        for values in axes:
            columns.append(values[(numbers % len(values)).astype(int)])
            numbers //= len(values)
        yield np.column_stack(columns)
