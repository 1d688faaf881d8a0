"""The real system: it draws its own inputs, and a controller sees only those it has used."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from kanban_inputs import Inputs
from kanban_network import Network
from kanban_path import DEADLOCKED, MARKED, SamplePath


class DeadlockError(Exception):
    """Every server waits for another."""


class Plant:
    """A running network. Plants with one seed meet the same inputs, whatever their buffers."""

    def __init__(self, network: Network, allocation: Sequence[int], seed: int) -> None:
        self.path = SamplePath(network, allocation)
        self._seeds = np.random.SeedSequence(seed)
        self._drawn = Inputs.draw(network, np.random.default_rng(seed), 0)
        self._recorded = self._counters()
        self.switch(network)

    def switch(self, network: Network) -> None:
        """From now on, draw inputs as a network of the same shape with other distributions."""
        self._network = network
        self._rng = np.random.default_rng(self._seeds.spawn(1)[0])
        self._drawn, _ = self._drawn.split(*self._counters())
        self._block = 0

    def serve(self, customers: int) -> float:
        """Run until so many more customers have left, and give the throughput in that time."""
        began, goal = self.path.clock, self.path.departures + customers
        while (stop := self.path.advance(self._drawn, goal)) == MARKED:
            # The sizes are fixed, so the inputs do not depend on when they were drawn. They
            # double, so the copying stays linear.
            self._block = 2 * self._block or 2560
            self._drawn += Inputs.draw(self._network, self._rng, self._block)
        if stop == DEADLOCKED:
            raise DeadlockError(f"the network deadlocks at time {self.path.clock:g}")
        return customers / (self.path.clock - began)

    def record(self) -> Inputs:
        """The inputs of every service begun since the last recording."""
        used, _ = self._drawn.split(*self._counters())
        _, new = used.split(*self._recorded)
        self._recorded = self._counters()
        return new

    def _counters(self) -> tuple[np.ndarray, np.ndarray]:
        return self.path.queues["served"].copy(), self.path.nodes["served"].copy()
