"""Going on without the latest results, so that the workers stay busy while a method computes."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Trial
from scenopt_master.statistics import Scores


@dataclass(frozen=True, slots=True)
class Arrival:
    """Points of one `send`, all of whose runs are in."""

    points: Floats
    """As they were really run."""
    replications: NDArray[np.int64]
    """(n, r)"""
    scores: Scores
    rows: NDArray[np.intp]
    """Their rows in what was sent."""
    note: Any
    """What was given to `send` with them."""


class Sender:
    """In `steps`, `arrivals = yield from sender.send(points)` takes the place of a plain yield."""

    def __init__(self, optimizer: Optimizer[Any]) -> None:
        self._optimizer, self._flight = optimizer, optimizer.problem.flight
        self._arrived: list[Arrival] = []
        self._sent: list[tuple[Floats, NDArray[np.bool_]]] = []
        self._none = np.empty((0, optimizer.space.dimensions))

    @property
    def pending(self) -> Floats:
        """The points that were sent and have not arrived."""
        return np.vstack([self._none, *(points[out] for points, out in self._sent)])

    def send(
        self, asked: Floats | Trial, lag: int | None = None, note: Any = None
    ) -> Generator[Trial, Scores, list[Arrival]]:
        """Send points off, and go on once at most `lag` runs are out: by default the usual.

        Gives what has arrived since the last call, of these points or earlier ones. If the lag is
        not 0, that may be nothing.
        """
        if not isinstance(asked, Trial):
            asked = Trial(asked, np.arange(self._optimizer.problem.replications))
        lag = self._flight.lag if lag is None else lag
        out = np.ones(len(asked.points), dtype=bool)

        def deliver(rows: NDArray[np.intp], landed: Trial, scores: Scores) -> None:
            out[rows] = False
            self._arrived.append(Arrival(landed.points, landed.replications, scores, rows, note))

        if len(out) or self._flight.out > lag:
            scores = yield replace(asked, lag=lag, deliver=deliver)
            points = self._optimizer.evaluated
            if len(scores):
                # Whoever serves the optimizer has waited for the whole trial.
                seeds = np.broadcast_to(asked.replications, scores.samples.shape)
                deliver(np.arange(len(out)), Trial(points, seeds), scores)
            self._sent = [each for each in [*self._sent, (points, out)] if each[1].any()]
        arrivals, self._arrived = self._arrived, []
        return arrivals

    def wait(self, lag: int = 0) -> Generator[Trial, Scores, list[Arrival]]:
        """`send` without new points."""
        return (yield from self.send(self._none, lag))

    def send_blind(self, points: Floats) -> Generator[Trial, Scores, None]:
        """For a method that needs no results: a whole batch stays out while the next is made."""
        problem = self._optimizer.problem
        runs = len(points) * problem.replications * (problem.width != 1)
        yield from self.send(points, max(self._flight.lag, runs))
