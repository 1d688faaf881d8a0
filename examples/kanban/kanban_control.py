"""On-line control of the buffers (section 4): observe an interval, then allocate again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from kanban_inputs import Inputs
from kanban_network import Network
from kanban_path import SamplePath
from kanban_plant import Plant

Allocation = tuple[int, ...]
Controller = Callable[[Inputs, Allocation], Allocation]
"""Gives the next allocation, from the inputs and the allocation of the interval just ended."""


class Interval(NamedTuple):
    """One control interval."""

    allocation: Allocation
    throughput: float


def allocations(slots: int, buffers: int) -> list[Allocation]:
    """Every way to share out the slots (equation 10). The paper's id is the place in this list."""
    if buffers == 1:
        return [(slots,)]
    return [
        (first, *rest)
        for first in range(slots + 1)
        for rest in allocations(slots - first, buffers - 1)
    ]


def neighbours(allocation: Allocation) -> list[Allocation]:
    """The allocation itself, and those that move one slot to another buffer."""
    return [allocation] + [
        tuple(slots - (n == giver) + (n == taker) for n, slots in enumerate(allocation))
        for giver, taker in permutations(range(len(allocation)), 2)
        if allocation[giver]
    ]


def basic(network: Network, candidates: Sequence[Allocation]) -> Controller:
    """Algorithm 3: choose the best over all that was observed. It suits steady conditions.

    Each candidate's path goes on from the mark at which it stopped.
    """
    paths = {candidate: SamplePath(network, candidate) for candidate in candidates}
    history: Inputs | None = None

    def decide(observed: Inputs, _: Allocation) -> Allocation:
        nonlocal history
        known = history = history + observed if history else observed
        return max(paths, key=lambda candidate: paths[candidate].follow(known))

    return decide


def time_local(
    network: Network, candidates: Callable[[Allocation], Sequence[Allocation]]
) -> Controller:
    """Algorithm 4: choose the best over the latest interval, each from an empty network.

    The global scheme takes all `allocations` as candidates, and the local one the `neighbours`.
    """

    def decide(observed: Inputs, current: Allocation) -> Allocation:
        return max(candidates(current), key=lambda c: SamplePath(network, c).follow(observed))

    return decide


def control(
    phases: Sequence[Network],
    controller: Controller,
    allocation: Allocation,
    seed: int,
    *,
    intervals: int,
    customers: int = 500,
) -> Iterator[Interval]:
    """Run a plant through each phase for so many intervals. The controller is not told of them."""
    plant = Plant(phases[0], allocation, seed)
    for network in phases:
        plant.switch(network)
        for _ in range(intervals):
            yield Interval(allocation, plant.serve(customers))
            allocation = controller(plant.record(), allocation)
            plant.path.allocate(allocation)
