"""The traffic example's model in plain scalar Numba: one lane at a time, one car at a time.

It is the yardstick for the vector kernel's speed and a second opinion on its results. It shares
the example's arrivals, constants and entry rule, and does its arithmetic in the same order.
"""

from __future__ import annotations

import numpy as np
from numba import njit
from traffic_lanes import (
    CREEP,
    FAR,
    FULL_BRAKING,
    HARD_BRAKING,
    LANE_LENGTH,
    ROADS,
    STANDING_GAP,
    STEP,
    STOP_LINES,
    Records,
    entry_speed,
    real,
)


# Not cached: the cache would not notice a change to the example's constants.
@njit(error_model="numpy")
def drive(lanes: Records, cars: Records, steps: int) -> None:
    """What `traffic.drive` does."""
    position, speed = np.zeros(len(cars), real), np.zeros(len(cars), real)
    phase, green = np.zeros(ROADS, np.int64), np.zeros(ROADS, np.bool_)
    for lane in lanes:
        front = end = int(lane.first)  # cars[front:end] are inside
        for light in range(ROADS):
            phase[light] = -lane.opens[light] % lane.cycle
        for step in range(steps):
            if front < end and position[front] >= LANE_LENGTH:
                cars[front].exited = step
                front += 1
            if end < lane.end and cars[end].arrived <= step:
                tail, tail_speed = FAR, real(0)
                if front < end:
                    tail, tail_speed = position[end - 1] - cars[end - 1].length, speed[end - 1]
                speed[end] = entry_speed(cars[end], tail, tail_speed)
                if speed[end] >= 0:
                    cars[end].entered = step
                    end += 1
            for light in range(ROADS):
                green[light] = phase[light] < lane.green[light]
                phase[light] = phase[light] + 1 if phase[light] + 1 < lane.cycle else 0

            tail, tail_speed = FAR, real(0)
            for index in range(np.uint64(front), np.uint64(end)):
                car, x, v = cars[index], position[index], speed[index]
                margin = max(v * (car.headway + (v - tail_speed) * car.caution), real(0))
                pressure = (STANDING_GAP + margin) / (tail - x)
                stop = FAR - x
                for light in range(ROADS - 1, -1, -1):
                    distance = real(STOP_LINES[light]) - x
                    if not green[light] and distance >= v * v * real(0.5 / HARD_BRAKING):
                        stop = distance
                from_light = (STANDING_GAP + v * (car.headway + v * car.caution)) / stop
                pressure = max(pressure, from_light)
                tail, tail_speed = x - car.length, v
                pace = (v * car.ease) * (v * car.ease)
                urge = real(1) - pace * pace - pressure * pressure
                v += STEP * max(car.acceleration * urge, -FULL_BRAKING)
                speed[index] = v = v if v > CREEP else real(0)
                position[index] = x + STEP * v
        for place in range(front, end):
            cars[place].covered = position[place]
