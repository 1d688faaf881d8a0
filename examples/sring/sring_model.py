"""The S-ring of Bartz-Beielstein, Preuss and Markon: elevator cars that circle a ring of sites.

A step looks at one site. A customer may arrive there, and a car that is there either takes the
customers and stays, or passes on to the next site. The controller makes that choice.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scenopt import Run

ORDERS = ("sequential", "random", "quasi-parallel")
ARRIVAL_RATES = (0.05, 0.5)
"""The range from which a scenario that names no arrival rate draws one."""
NO_CAR = -1


@dataclass(frozen=True)
class Ring:
    """The system and its load. A scenario's columns set the fields of the same name."""

    arrival_rate: float
    sites: int = 20
    cars: int = 6
    order: str = "sequential"
    capacity: int = 0
    """Passengers that a car holds. 0 is no limit."""
    steps: int = 10_000

    def __post_init__(self) -> None:
        if not 0 <= self.arrival_rate <= 1:
            raise ValueError(f"arrival_rate is a probability, and cannot be {self.arrival_rate}")
        if not 0 < self.cars < self.sites:
            raise ValueError(f"{self.sites} sites take 1 to {self.sites - 1} cars, not {self.cars}")
        if self.order not in ORDERS:
            raise ValueError(f"order should be one of {', '.join(ORDERS)}, not {self.order!r}")
        if self.capacity < 0 or self.steps < 1:
            raise ValueError("capacity cannot be negative, and steps must be at least 1")


class Controller(NamedTuple):
    """Takes the customers if the weighted state is not negative, and then only with `chance`.

    The weights are for (car, customer) at the deciding car's own site, then at the site ahead of
    it, and so on round the ring. All four of the paper's policies have this form.
    """

    weights: NDArray[np.float64]
    chance: float = 1.0


def controller(sites: int, params: dict[str, Any]) -> Controller:
    """The policy that `params["policy"]` names: the perceptron, unless it says otherwise."""
    policy = params.get("policy", "perceptron")
    weights = np.zeros(2 * sites)
    if policy == "greedy":
        return Controller(weights)
    if policy == "random":
        return Controller(weights, float(params.get("chance", 0.5)))
    if policy == "balance":
        weights[-2] = -1.0  # Pass when another car is right behind.
        return Controller(weights)
    if policy != "perceptron":
        raise ValueError(f"policy should be greedy, random, balance or perceptron, not {policy!r}")
    if len(params["weights"]) != 2 * sites:
        raise ValueError(f"{sites} sites need {2 * sites} weights, not {len(params['weights'])}")
    return Controller(np.array(params["weights"], dtype=np.float64))


def simulate(run: Run) -> dict[str, float]:
    """One run, as Scenopt calls it."""
    given = {f.name: run.scenario[f.name] for f in fields(Ring) if f.name in run.scenario}
    if "arrival_rate" not in given:
        given["arrival_rate"] = np.random.default_rng(run.scenario_seed).uniform(*ARRIVAL_RATES)
    ring = Ring(**given)
    waiting_sites, waiting_customers = operate(ring, controller(ring.sites, run.params), run.rng)
    return {
        "waiting_sites": waiting_sites,
        "waiting_customers": waiting_customers,
        "arrival_rate": ring.arrival_rate,
    }


def operate(ring: Ring, control: Controller, rng: np.random.Generator) -> tuple[float, float]:
    """The time-average numbers of sites with a customer (the paper's Q) and of customers.

    All chance is drawn beforehand, the controller's last, so that every controller meets the same
    customers on one seed.
    """
    car_at = np.full(ring.sites, NO_CAR)
    car_at[: ring.cars] = np.arange(ring.cars)
    rng.shuffle(car_at)
    arrivals = rng.random(ring.steps) < ring.arrival_rate
    unused = np.empty(0, dtype=np.int64)
    visits = rng.integers(ring.sites, size=ring.steps) if ring.order == "random" else unused
    rides = rng.integers(ring.sites // 2, size=ring.steps) + 1 if ring.capacity else unused
    always = np.ones(ring.steps, dtype=np.bool_)
    willing = rng.random(ring.steps) < control.chance if control.chance < 1 else always
    parallel = ring.order == "quasi-parallel"
    averages: tuple[float, float] = _circle(
        car_at, arrivals, visits, parallel, ring.capacity, rides, control.weights, willing
    )
    return averages


@njit(cache=True)
def _circle(
    car_at: NDArray[np.int64],
    arrivals: NDArray[np.bool_],
    visits: NDArray[np.int64],
    parallel: bool,
    capacity: int,
    rides: NDArray[np.int64],
    weights: NDArray[np.float64],
    willing: NDArray[np.bool_],
) -> tuple[float, float]:
    """The transitions of table 5.1, with a count of customers in place of each site's bit."""
    sites = len(car_at)
    queue = np.zeros(sites, np.int64)
    load = np.zeros(sites, np.int64)
    bound_for = np.zeros((sites, sites), np.int64)
    # In a quasi-parallel cycle every car sees the ring as it was when the cycle began.
    seen_cars = car_at.copy() if parallel else car_at
    seen_queue = queue.copy() if parallel else queue
    site = boarded = waiting_sites = waiting_customers = site_steps = customer_steps = 0

    for step in range(len(arrivals)):
        if parallel and site == 0:
            for other in range(sites):
                seen_cars[other] = car_at[other]
                seen_queue[other] = queue[other]
        site = visits[step] if len(visits) else (site or sites) - 1
        ahead = site + 1 if site + 1 < sites else 0
        arrived = int(arrivals[step])
        waiting_sites += arrived & (queue[site] == 0)
        waiting_customers += arrived
        queue[site] += arrived

        car = seen_cars[site]
        if car != NO_CAR:
            blocked = seen_cars[ahead] != NO_CAR
            boarding = min(queue[site], capacity - load[car]) if capacity else queue[site]
            if boarding and (
                blocked or (willing[step] and _takes(weights, seen_cars, seen_queue, site))
            ):
                queue[site] -= boarding
                waiting_customers -= boarding
                waiting_sites -= queue[site] == 0
                if capacity:
                    load[car] += boarding
                    for passenger in range(boarded, boarded + boarding):
                        bound_for[car, (site + rides[passenger]) % sites] += 1
                    boarded += boarding
            elif not blocked:
                car_at[site], car_at[ahead] = NO_CAR, car
                load[car] -= bound_for[car, ahead]
                bound_for[car, ahead] = 0
        site_steps += waiting_sites
        customer_steps += waiting_customers
    return site_steps / len(arrivals), customer_steps / len(arrivals)


@njit(cache=True)
def _takes(
    weights: NDArray[np.float64], car_at: NDArray[np.int64], queue: NDArray[np.int64], site: int
) -> bool:
    """The perceptron. A car decides only where a customer waits, so its own two bits are set."""
    sites = len(car_at)
    total = weights[0] + weights[1]
    for offset in range(1, sites):
        other = site + offset if site + offset < sites else site + offset - sites
        total += weights[2 * offset] * (car_at[other] != NO_CAR)
        total += weights[2 * offset + 1] * (queue[other] > 0)
    return bool(total >= 0)
