"""Moves vehicles through a ring of signals, second by second.

Each junction has two stop lines: the road that enters there, and the ring from the junction
before. One is green while the other is red.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

FIRST_CROSSING = 5
"""Seconds for the first vehicle in each lane after the light turns green."""
NEXT_CROSSING = 3


class Ring(NamedTuple):
    """The roads. Link j leads from junction j to the next."""

    lanes: int
    room: np.ndarray
    """Vehicles that each link holds."""
    travel: np.ndarray
    """Seconds to drive each link."""


class Signals(NamedTuple):
    """Each entering road is green for `green` seconds of the cycle, starting at `offset`."""

    cycle: int
    green: np.ndarray
    offset: np.ndarray


class Vehicles(NamedTuple):
    """Everyone who comes, road by road and within a road by arrival."""

    counts: np.ndarray
    arrival: np.ndarray
    signals: np.ndarray
    """How many stop lines each vehicle crosses before its exit."""


class Crossings(NamedTuple):
    """What became of each vehicle."""

    started: np.ndarray
    """When it began to cross its first, second ... stop line, or -1."""
    left: np.ndarray
    """When it cleared its last junction, or infinity."""


@njit(cache=True)
def drive(ring: Ring, signals: Signals, vehicles: Vehicles, end: int) -> Crossings:
    """Run from an empty ring until `end`."""
    junctions, total = len(vehicles.counts), len(vehicles.arrival)
    started = np.full((total, junctions), -1, np.int32)
    left = np.full(total, np.inf)
    crossed = np.zeros(total, np.int64)
    at_stop_line = vehicles.arrival.copy()

    # Stop line j is the road that enters at junction j, and junctions + j is the ring there.
    # Its queue is queue[line, head[line]:tail[line]].
    queue = np.empty((2 * junctions, total), np.int32)
    head = np.zeros(2 * junctions, np.int64)
    tail = np.zeros(2 * junctions, np.int64)
    first = 0
    for road in range(junctions):
        tail[road] = vehicles.counts[road]
        for place in range(tail[road]):
            queue[road, place] = first + place
        first += tail[road]
    lane_free = np.zeros((2 * junctions, ring.lanes), np.int64)
    lane_started = np.full((2 * junctions, ring.lanes), -signals.cycle - 1, np.int64)

    for now in range(end):
        for junction in range(junctions):
            phase = (now - signals.offset[junction]) % signals.cycle
            line, green_since = junction, now - phase
            if phase >= signals.green[junction]:
                line, green_since = junctions + junction, green_since + signals.green[junction]
            onward = junctions + (junction + 1) % junctions

            for lane in range(ring.lanes):
                if lane_free[line, lane] > now:
                    continue
                if head[line] == tail[line]:
                    break
                vehicle = queue[line, head[line]]
                stays = crossed[vehicle] + 1 < vehicles.signals[vehicle]
                blocked = stays and tail[onward] - head[onward] >= ring.room[junction]
                if blocked or at_stop_line[vehicle] > now:
                    break

                moving = lane_started[line, lane] >= green_since
                clear = now + (NEXT_CROSSING if moving else FIRST_CROSSING)
                lane_started[line, lane], lane_free[line, lane] = now, clear
                head[line] += 1
                started[vehicle, crossed[vehicle]] = now
                crossed[vehicle] += 1
                if stays:
                    at_stop_line[vehicle] = clear + ring.travel[junction]
                    queue[onward, tail[onward]] = vehicle
                    tail[onward] += 1
                else:
                    left[vehicle] = clear
    return Crossings(started, left)
