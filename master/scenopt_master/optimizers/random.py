"""Pure random search: the yardstick that every other method has to beat."""

from __future__ import annotations

from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.sender import Sender

_WIDEST = 4096


class RandomSearch(Optimizer[Options]):
    """Draws feasible points independently."""

    takes_orders = True

    def steps(self) -> Steps:
        sender = Sender(self)
        while True:
            # No draw depends on a result, so batches grow as far as the stop rules stay prompt.
            grown = min(self.spent // 4, _WIDEST) // self.problem.replications
            size = self.width if self.problem.width else max(self.width, grown)
            yield from sender.send_blind(self.space.sample(self.rng, size))
