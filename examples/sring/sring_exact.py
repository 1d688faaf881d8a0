"""The exact long-run Q of a small S-ring, from its Markov chain (section 5.4 of the paper).

This reads the paper's transition table as data and shares no dynamics with the simulation, so each
checks the other.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import comb

import numpy as np
from scipy.sparse import csr_array
from sring_model import Controller, Ring

MAX_STATES = 200_000
TOLERANCE = 1e-13

TABLE = {
    # Customer here, car here, car ahead: (nobody arrives, one arrives). "?" is a decision.
    "000": ("000", "100"),
    "100": ("100", "100"),
    "010": ("001", "?"),
    "110": ("?", "?"),
    "001": ("001", "101"),
    "101": ("101", "101"),
    "011": ("011", "011"),
    "111": ("011", "011"),
}
TAKE, PASS = "010", "101"

State = tuple[int, ...]
"""The bits (car, customer) of each site, starting from the site that is looked at next.

Turning the ring after each step gives one transition matrix in place of the paper's n.
"""


def exact_waiting_sites(ring: Ring, control: Controller) -> float:
    """The mean number of sites with a customer, in the long run."""
    if ring.order == "quasi-parallel" or ring.capacity:
        raise ValueError("the chain covers sequential and random order, with unlimited capacity")
    if (size := comb(ring.sites, ring.cars) * 2**ring.sites) > MAX_STATES:
        raise ValueError(f"this ring has {size:,} states; above {MAX_STATES:,}, simulate it")

    states = [(1, 0) * ring.cars + (0, 0) * (ring.sites - ring.cars)]
    numbers = {states[0]: 0}
    sources, targets, chances = [], [], []
    for source, state in enumerate(states):  # The list grows as states are reached.
        for successor, chance in _successors(ring, control, state):
            if successor not in numbers:
                numbers[successor] = len(states)
                states.append(successor)
            sources.append(source)
            targets.append(numbers[successor])
            chances.append(chance)
    step = csr_array((chances, (targets, sources)), shape=(len(states), len(states)))

    # Standing still half of the time keeps the limit, and makes a periodic chain reach it too.
    shares = np.zeros(len(states))
    shares[0] = 1.0
    while np.abs(change := step @ shares - shares).sum() > TOLERANCE:
        shares += change / 2
    return float(shares @ [sum(state[1::2]) for state in states])


def _successors(ring: Ring, control: Controller, state: State) -> Iterator[tuple[State, float]]:
    car, customer, car_ahead, *rest = state
    take = control.chance if control.weights @ (1, 1, *state[2:]) >= 0 else 0.0
    next_sites = range(ring.sites) if ring.order == "random" else [ring.sites - 1]
    entries = TABLE[f"{customer}{car}{car_ahead}"]
    for entry, chance in zip(entries, (1 - ring.arrival_rate, ring.arrival_rate), strict=True):
        for triple, share in ((TAKE, take), (PASS, 1 - take)) if entry == "?" else ((entry, 1.0),):
            if chance * share > 0:
                after = (int(triple[1]), int(triple[0]), int(triple[2]), *rest)
                for site in next_sites:
                    yield after[2 * site :] + after[: 2 * site], chance * share / len(next_sites)
