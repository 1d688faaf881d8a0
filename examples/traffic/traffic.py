"""Traffic lights on a grid of two-way roads, after chapter 5 of Restivo (2006).

This file turns runs into lanes and lanes into results; traffic_lanes.py drives the cars.
Junction `i.j` is where north-south road `i` (from the west) meets east-west road `j` (from the
north). Its `green` is the east-west share of the green time and its `offset` the delay of its
cycle, both in tenths. All junctions share one `cycle`, in seconds.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from traffic_lanes import (
    CAR,
    LANE,
    LIGHTS,
    ROAD,
    ROADS,
    STEP,
    Reals,
    Records,
    advance,
    draw_cars,
    summarise,
)
from traffic_vector import WIDTH

if TYPE_CHECKING:
    from scenopt import Run

STEPS_PER_SECOND = round(1 / STEP)
STEPS = 300 * STEPS_PER_SECOND
YELLOW = 3 * STEPS_PER_SECOND
DIRECTIONS = ("north", "east", "south", "west")  # where the cars come from
RESULTS = ("average", "maximum", "arrived", "entered", "exited", "longest_queue")

JUNCTIONS = [(i, j) for i in range(ROADS) for j in range(ROADS)]
GREENS = [f"green.{i}.{j}" for i, j in JUNCTIONS]
OFFSETS = [f"offset.{i}.{j}" for i, j in JUNCTIONS[1:]]  # junction 0.0 sets the clock
PARAMETERS = [*GREENS, *OFFSETS, "cycle"]

# A run has one lane for each direction and road. ROUTES lists the junctions that each one meets.
GRID = np.arange(ROADS * ROADS).reshape(ROADS, ROADS)
ROUTES = np.concatenate([GRID, GRID.T[:, ::-1], GRID[:, ::-1], GRID.T])
EAST_WEST = np.repeat([False, True, False, True], ROADS)[:, None]


def simulate(run: Run) -> dict[str, float]:
    """Five minutes of traffic under one plan."""
    return simulate_batch([run])[0]


def simulate_batch(runs: Sequence[Run]) -> list[dict[str, float]]:
    """The same for many runs at once, which is faster and gives identical results."""
    return simulate_with(drive, runs)


def simulate_with(
    kernel: Callable[[Records, Records, int], None], runs: Sequence[Run]
) -> list[dict[str, float]]:
    """Make the runs with `drive`, or with another kernel that is to be compared with it."""
    demands = [demand(run.scenario, run.scenario_seed) for run in runs]
    lanes, cars = arrivals([run.seed for run in runs], demands, STEPS)
    set_lights(lanes, [run.params for run in runs])
    kernel(lanes, cars, STEPS)
    return [
        dict(zip(RESULTS + DIRECTIONS, (*totals, *rates), strict=True))
        for totals, rates in zip(results(lanes, cars, STEPS), demands, strict=True)
    ]


def demand(scenario: Mapping[str, Any], scenario_seed: int) -> tuple[float, ...]:
    """Cars a minute from each direction: the table's where it has them, otherwise drawn."""
    drawn = random_demand(scenario_seed)
    if not scenario:
        return drawn
    rates = tuple(scenario.get(name, rate) for name, rate in zip(DIRECTIONS, drawn, strict=True))
    for name, rate in zip(DIRECTIONS, rates, strict=True):
        if rate is None or isinstance(rate, str) or not 0 <= rate <= 1000:
            raise ValueError(f"{name} must be 0 to 1000 cars a minute, not {rate!r}")
    return rates


@lru_cache(maxsize=4096)
def random_demand(scenario_seed: int) -> tuple[float, ...]:
    generator = random.Random(scenario_seed)
    return tuple(5 + math.floor(35 * generator.random()) for _ in DIRECTIONS)


def arrivals(
    seeds: Sequence[int], demands: Sequence[Sequence[float]], steps: int
) -> tuple[Records, Records]:
    """The lanes of every run and their cars. A direction's demand is shared among its roads."""
    rates = np.array(demands, dtype=float).repeat(ROADS, axis=1) / (60 * ROADS)
    lanes = np.zeros(rates.size, LANE)
    count = int(1.2 * rates.sum() * steps / STEPS_PER_SECOND) + 20
    while True:
        cars = np.empty(count, CAR)
        count = draw_cars(np.array(seeds, dtype=np.int64), rates, steps, lanes, cars)
        if count <= len(cars):
            return lanes, cars[:count]


def set_lights(lanes: Records, plans: Sequence[Mapping[str, Any]]) -> None:
    """Time the lights of each run's lanes. A cycle is east-west, yellow, north-south, yellow."""
    values = np.array([[plan[name] for name in PARAMETERS] for plan in plans], dtype=float)
    shares = values[:, : len(GREENS)] / 10
    delays = values[:, len(GREENS) - 1 : -1] / 10
    delays[:, 0] = 0
    cycle = np.rint(values[:, -1, None, None] * STEPS_PER_SECOND)
    if not (cycle.min() > 2 * YELLOW and shares.min() >= 0 and shares.max() <= 1):
        raise ValueError(
            f"cycle must be longer than its two yellows ({2 * YELLOW * STEP:g} s), "
            "and every green between 0 and 10"
        )
    usable = cycle - 2 * YELLOW
    east_west = np.rint(shares[:, ROUTES] * usable)
    opens = np.rint(delays[:, ROUTES] * cycle) + np.where(EAST_WEST, 0, east_west + YELLOW)
    by_run = lanes.reshape(len(plans), len(ROUTES))
    by_run["cycle"] = cycle[:, 0]
    by_run["opens"] = opens
    by_run["green"] = np.where(EAST_WEST, east_west, usable - east_west)


def empty_pack() -> tuple[Reals, Reals]:
    """The road and lights of WIDTH lanes, on cache lines so that no vector straddles two."""
    split, size = math.prod(ROAD), math.prod(ROAD) + math.prod(LIGHTS)
    memory = np.zeros(size + WIDTH, np.float32)
    memory = memory[-memory.ctypes.data % 64 // memory.itemsize :]
    return memory[:split].reshape(ROAD), memory[split:size].reshape(LIGHTS)


def drive(lanes: Records, cars: Records, steps: int) -> None:
    """Run every lane from an empty road."""
    if len(lanes) > WIDTH:
        # A pack costs what its fullest lane does, so lanes of like load go together.
        load = (lanes["end"] - lanes["first"]) * lanes["cycle"] / (lanes["green"].min(axis=1) + 1)
        lanes = lanes.take(load.argsort())
    pack = empty_pack()
    for first in range(0, len(lanes), WIDTH):
        advance(*pack, lanes[first : first + WIDTH], cars, 0, steps, 0)


def results(lanes: Records, cars: Records, steps: int) -> list[list[float]]:
    """The values of RESULTS for each run."""
    totals: NDArray[np.float64] = np.zeros((len(lanes) // len(ROUTES), len(RESULTS)))
    summarise(lanes, cars, steps, totals)
    rows: list[list[float]] = totals.tolist()
    return rows
