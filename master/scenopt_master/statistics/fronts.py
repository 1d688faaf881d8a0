"""The geometry of a Pareto front. Goals are losses, and each is measured by its own range."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scenopt.space import Floats

_SWEEPS = 6
_NEAREST = 0.3
"""Points nearer than this share of the spacing of a full, even front count as one."""


def normalized(goals: Floats) -> Floats:
    """Each goal from 0 at its best to 1 at its worst."""
    return np.asarray((goals - goals.min(axis=0)) / np.maximum(np.ptp(goals, axis=0), 1e-300))


def farthest(goals: Floats, count: int, kept: Sequence[int] = (), apart: float = 0.0) -> list[int]:
    """The `kept` rows, the best for each goal, then again and again the farthest from those taken.

    It takes no row that is within `apart` of one taken.
    """
    scaled, taken = normalized(goals), list[int]()
    distance = np.full(len(goals), np.inf)
    first = [*kept, *_ends(scaled)]
    while len(taken) < count and distance.max() > apart:
        row = first.pop(0) if first else int(distance.argmax())
        if distance[row] > apart:
            taken.append(row)
            distance = np.minimum(distance, np.linalg.norm(scaled - scaled[row], axis=1))
    return taken


def evenly(goals: Floats, count: int, kept: Sequence[int] = ()) -> list[int]:
    """At most `count` rows that cover the front evenly, with the `kept` ones and its ends.

    `farthest` leaves gaps that differ twofold. So each other row in turn moves to where the rest
    repel it least, which lowers the Riesz energy of the set (Hardin and Saff 2005).
    """
    if not len(goals):
        return []
    scaled, sides = normalized(goals), goals.shape[1] - 1
    taken = farthest(goals, count, kept, _NEAREST * count ** (-1 / sides))
    fixed = {*kept, *_ends(scaled)}

    def repulsion(row: int) -> Floats:
        return np.asarray((((scaled - scaled[row]) ** 2).sum(axis=1) + 1e-12) ** -(sides + 1.0))

    forces = np.array([repulsion(row) for row in taken])
    for _ in range(_SWEEPS):
        for at in [at for at, row in enumerate(taken) if row not in fixed]:
            forces[at] = 0
            taken[at] = int(forces.sum(axis=0).argmin())
            forces[at] = repulsion(taken[at])
    return sorted(taken)


def _ends(scaled: Floats) -> list[int]:
    """The best row for each goal. The other goals break ties."""
    ends: list[int] = (scaled + 1e-6 * scaled.sum(axis=1, keepdims=True)).argmin(axis=0).tolist()
    return ends
