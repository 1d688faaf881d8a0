"""Pure random search: the yardstick that every other method has to beat."""

from __future__ import annotations

from scenopt_master.optimizers.base import Optimizer, Options, Steps

_WIDEST = 4096


class RandomSearch(Optimizer[Options]):
    """Draws feasible points independently."""

    def steps(self) -> Steps:
        while True:
            # No draw depends on a result, so batches grow as far as the stop rules stay prompt.
            grown = min(self.spent // 2, _WIDEST) // self.problem.replications
            yield self.space.sample(
                self.rng, self.width if self.problem.width else max(self.width, grown)
            )
