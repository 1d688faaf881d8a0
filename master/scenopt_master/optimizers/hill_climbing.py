"""Random-restart hill climbing (Restivo 2006, algorithm 6 and section 6.1.1)."""

from __future__ import annotations

import itertools
from typing import TypeVar

from pydantic import Field

from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.moves import strides
from scenopt_master.statistics import Scores

Key = tuple[float, ...]


class ClimbingOptions(Options):
    restart_size: int = Field(10, ge=1, le=100_000)
    """Random candidates to try at each restart. The climb begins from the best of them."""
    stride: float = Field(0.125, ge=0, le=1)
    """The first moves, as a share of each range. 0 moves by single steps, as the thesis does."""


ClimbingT = TypeVar("ClimbingT", bound=ClimbingOptions)


class Climber(Optimizer[ClimbingT]):
    """Tries all the neighbours of the current point, and moves to the one that `choose` picks.

    When it picks none the stride halves, so that wide and continuous ranges can be both crossed
    and refined. After the finest stride the climb starts again elsewhere.
    """

    takes_orders = True

    def steps(self) -> Steps:
        size = self.options.restart_size
        for climb in itertools.count():
            scores = yield self.space.sample(self.rng, size) if climb else self.initial(size)
            row = scores.best()
            point, key = self.evaluated[row], scores.key(row)
            for stride in strides(self.space, self.options.stride):
                while len(neighbours := self.space.neighbours(point, stride)):
                    scores = yield self.rng.permutation(neighbours)
                    if (chosen := self.choose(scores, key)) is None:
                        break
                    point, key = self.evaluated[chosen], scores.key(chosen)

    def choose(self, neighbours: Scores, current: Key) -> int | None:
        """The neighbour to move to: the best, if it beats the current point."""
        row = neighbours.best()
        return row if neighbours.key(row) < current else None


class HillClimbing(Climber[ClimbingOptions]):
    """Steepest ascent, with a restart at each local optimum."""

    options_model = ClimbingOptions
