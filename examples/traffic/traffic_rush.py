"""Twenty-four hours of shifting traffic under lights that may change plan (Restivo 2006, 6.3)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from traffic import (
    DIRECTIONS,
    RESULTS,
    STEPS_PER_SECOND,
    YELLOW,
    arrivals,
    empty_pack,
    results,
    set_lights,
)
from traffic_lanes import ROADS, Records, advance

Plan = Mapping[str, Any]
Profile = Mapping[float, tuple[float, float, float, float]]

MINUTE = 60 * STEPS_PER_SECOND
MINUTES = 24 * 60
WINDOW = 5  # minutes over which the detectors average
# To change plan, every light goes through yellow to red and stays there for two seconds.
CHANGEOVER = YELLOW + 2 * STEPS_PER_SECOND

# Cars a minute from the north, east, south and west at each hour, with straight lines between.
# The morning rush comes from the west and the evening rush from the north.
WEEKDAY: Profile = {
    0: (5, 5, 5, 5),
    5: (5, 5, 5, 6),
    6: (7, 8, 6, 14),
    7: (10, 14, 9, 28),
    9: (10, 14, 9, 28),
    10: (12, 13, 11, 17),
    13: (15, 15, 14, 14),
    16: (17, 11, 13, 12),
    17: (28, 10, 14, 9),
    19: (28, 10, 14, 9),
    20: (15, 9, 10, 8),
    22: (8, 7, 7, 6),
    24: (5, 5, 5, 5),
}


@dataclass(frozen=True)
class Day:
    """What happened: the results of an ordinary run, every car, and when the plan changed."""

    results: dict[str, float]
    cars: Records
    changes: list[int]  # minutes after midnight


def simulate_day(
    decide: Callable[[dict[str, float], int], Plan],
    seed: int,
    profile: Profile = WEEKDAY,
    changeover: int = CHANGEOVER,
) -> Day:
    """Run a day, asking `decide(measured, minute)` for a plan at the start of every minute.

    `measured` holds the cars a minute that arrived from each direction in the last WINDOW minutes.
    The true demand is never shown.
    """
    lanes, cars = day_arrivals(seed, profile)
    plans = [
        dict(decide(dict(zip(DIRECTIONS, rates, strict=True)), minute))
        for minute, rates in enumerate(measure(lanes, cars).tolist())
    ]
    # Arrivals are counted ahead of any queue, so the lights cannot affect what is measured, and
    # the cars can be driven afterwards, one stretch for each plan.
    changes = [minute for minute in range(1, MINUTES) if plans[minute] != plans[minute - 1]]
    pack = empty_pack()
    for start, end in zip([0, *changes], [*changes, MINUTES], strict=True):
        set_lights(lanes, [plans[start]])
        reopen = start * MINUTE + changeover if start else 0
        advance(*pack, lanes, cars, start * MINUTE, end * MINUTE, reopen)
    totals = results(lanes, cars, MINUTES * MINUTE)[0]
    return Day(dict(zip(RESULTS, totals, strict=True)), cars, changes)


def day_arrivals(seed: int, profile: Profile) -> tuple[Records, Records]:
    """Cars drawn at each direction's peak rate, then thinned to the rate of their hour."""
    rates = np.array(list(profile.values()), dtype=float)
    peaks = rates.max(axis=0)
    lanes, cars = arrivals([seed], [peaks.tolist()], MINUTES * MINUTE)
    chance = np.random.default_rng(seed).random(len(cars))
    kept = np.empty(len(cars), bool)
    for index, lane in enumerate(lanes):
        own, direction = slice(lane["first"], lane["end"]), index // ROADS
        hours = cars["arrived"][own] / (60 * MINUTE)
        rate = np.interp(hours, list(profile), rates[:, direction])
        kept[own] = chance[own] * peaks[direction] < rate
    kept_before = np.concatenate([[0], kept.cumsum()])
    lanes["first"], lanes["end"] = kept_before[lanes["first"]], kept_before[lanes["end"]]
    return lanes, cars.compress(kept)


def measure(lanes: Records, cars: Records) -> NDArray[np.float64]:
    """What the detectors report at the start of each minute, for each direction."""
    now = np.arange(MINUTES)
    since = np.maximum(now - WINDOW, 0)
    counts = np.zeros((MINUTES, len(DIRECTIONS)))
    for index, lane in enumerate(lanes):
        before = cars["arrived"][lane["first"] : lane["end"]].searchsorted(now * MINUTE)
        counts[:, index // ROADS] += before - before[since]
    return counts / np.maximum(now - since, 1)[:, None]
