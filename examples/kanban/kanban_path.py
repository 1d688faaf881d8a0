"""A network's path under given inputs (equation 2), as far as they determine it (section 3).

A server that has finished stays blocked until the next buffer has room for its customer.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence

import numpy as np
from kanban_inputs import MARK, Inputs
from kanban_network import Network
from numba import njit

NOBODY = -1
REACHED, MARKED, DEADLOCKED = range(3)
"""Why a path stopped: enough departures, an input that is not known, or no server can move."""

QUEUE = np.dtype(
    [
        ("node", "i8"),
        ("source", "i8"),
        ("capacity", "i8"),
        ("waiting", "i8"),  # in the buffer, or blocked on their way to it
        ("blocked", "i8"),
        ("served", "i8"),  # services begun, and so the position in the input sequences
    ]
)
NODE = np.dtype(
    [
        ("random", "i8"),  # whether it follows a schedule, rather than priority
        ("served", "i8"),
        ("finish", "f8"),  # infinity unless it is serving
        ("bound_for", "i8"),  # where its customer goes, or NOBODY if it has none
        ("blocked_since", "f8"),  # infinity unless it is blocked
    ]
)
PROGRESS = np.dtype([("clock", "f8"), ("departures", "i8"), ("last_departure", "f8")])


class SamplePath:
    """The extended state of a network, which starts empty at time 0."""

    def __init__(self, network: Network, allocation: Sequence[int]) -> None:
        self.network = network
        self.queues = np.array(
            [(network.nodes.index(q.node), q.source, 0, 0, 0, 0) for q in network.queues], QUEUE
        )
        self.nodes = np.array(
            [(bool(network.shares(node)), 0, np.inf, NOBODY, np.inf) for node in network.nodes],
            NODE,
        )
        self._progress = np.zeros(1, PROGRESS)
        self.allocate(allocation)

    def allocate(self, allocation: Sequence[int]) -> None:
        """Resize the buffers. Customers who no longer fit keep temporary slots until served."""
        buffers = self.network.buffers
        if len(allocation) != len(buffers) or any(slots < 0 for slots in allocation):
            raise ValueError(f"{allocation} should give 0 or more slots to each of {buffers}")
        self.queues["capacity"][self.queues["source"] == 0] = allocation

    def advance(self, inputs: Inputs, departures: int = sys.maxsize) -> int:
        """Go on until so many customers have left in all, if it can, and say why it stopped.

        After a mark it can go on again with longer sequences.
        """
        return _advance(self.queues, self.nodes, self._progress, *inputs.marked, departures)

    @property
    def clock(self) -> float:
        """When the latest service ended."""
        return float(self._progress["clock"][0])

    @property
    def departures(self) -> int:
        """How many customers have left the network."""
        return int(self._progress["departures"][0])

    @property
    def throughput(self) -> float:
        """Equation 9: departures over the time of the latest one."""
        elapsed = float(self._progress["last_departure"][0])
        return self.departures / elapsed if elapsed else 0.0

    def follow(self, inputs: Inputs) -> float:
        """The marking algorithm: reconstruct all that the inputs determine. Gives the throughput.

        An allocation that deadlocks has none in the long run.
        """
        return 0.0 if self.advance(inputs) == DEADLOCKED else self.throughput


@njit(cache=True)
def _advance(
    queues: np.ndarray,
    nodes: np.ndarray,
    progress: np.ndarray,
    durations: np.ndarray,
    routes: np.ndarray,
    schedules: np.ndarray,
    departures: int,
) -> int:
    # The steps are closures because Numba inlines those, while passing arrays to a function
    # costs more than the rest of an event.
    state = progress[0]

    def choose(node: int) -> int:
        """The queue that a free server takes its next customer from, or NOBODY."""
        if nodes[node]["random"]:
            due: int = schedules[node, nodes[node]["served"]]
            if due != MARK:
                return due if queues[due]["source"] or queues[due]["waiting"] else NOBODY
            # Algorithm 2: the end of the schedule alone does not mark a server, for it can do
            # nothing until a customer waits. Any that does has a mark for a duration (equation 7).
        for queue in range(len(queues)):
            entry = queues[queue]
            if entry["node"] == node and (entry["source"] or entry["waiting"]):
                return queue
        return NOBODY

    def admit(queue: int) -> int:
        """If the buffer has room, free the server longest blocked by it. Gives that or NOBODY."""
        entry = queues[queue]
        freed, since = NOBODY, np.inf
        if entry["blocked"] and entry["waiting"] - entry["blocked"] < entry["capacity"]:
            for node in range(len(nodes)):
                if nodes[node]["bound_for"] == queue and nodes[node]["blocked_since"] < since:
                    freed, since = node, nodes[node]["blocked_since"]
            entry["blocked"] -= 1
            nodes[freed]["bound_for"], nodes[freed]["blocked_since"] = NOBODY, np.inf
        return freed

    def start(node: int) -> bool:
        """Start a server if it can, then each one upstream that this frees. False at a mark."""
        while node != NOBODY and nodes[node]["bound_for"] == NOBODY:
            queue = choose(node)
            if queue == NOBODY:
                break
            server, entry = nodes[node], queues[queue]
            duration = durations[queue, entry["served"]]
            if duration == MARK or (server["random"] and schedules[node, server["served"]] == MARK):
                return False
            server["finish"] = state["clock"] + duration
            server["bound_for"] = routes[queue, entry["served"]]
            server["served"] += 1
            entry["served"] += 1
            entry["waiting"] -= not entry["source"]
            node = admit(queue)
        return True

    # Buffers may have grown, or sequences lengthened, since the last call.
    for queue in range(len(queues)):
        while admit(queue) != NOBODY:
            pass
    for node in range(len(nodes)):
        if not start(node):
            return MARKED

    while state["departures"] < departures:
        node, finish = NOBODY, np.inf
        for other in range(len(nodes)):
            if nodes[other]["finish"] < finish:
                node, finish = other, nodes[other]["finish"]
        if node == NOBODY:
            return DEADLOCKED

        server = nodes[node]
        state["clock"], server["finish"] = finish, np.inf
        if server["bound_for"] == len(queues):
            state["departures"] += 1
            state["last_departure"] = finish
            server["bound_for"] = NOBODY
        else:
            entry = queues[server["bound_for"]]
            entry["waiting"] += 1
            if entry["waiting"] > entry["capacity"]:
                entry["blocked"] += 1
                server["blocked_since"] = finish
            else:
                server["bound_for"] = NOBODY
            if not start(entry["node"]):
                return MARKED
        if not start(node):
            return MARKED
    return REACHED
