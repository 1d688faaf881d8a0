"""Cars, drivers and lanes: the compiled part of the traffic model.

Nobody turns, so a lane depends only on its own arrivals and lights. `advance` therefore drives
WIDTH lanes side by side, whichever runs they belong to, one in each element of a vector. Nothing
is summed across lanes and `fastmath` is off, so a lane's result is the same to the last bit
whatever its neighbours are.

The whole model is in this one file because Numba's cache does not notice edits to other files.
Units are metres and seconds, except that clocks count steps.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numpy.typing import NDArray
from traffic_vector import WIDTH, Vector, bits, load, lowest_bit, store, where

real = np.float32
Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any
Records = NDArray[Any]
Reals = NDArray[real]

ROADS = 2  # in each orientation; every lane meets this many lights
APPROACH, BLOCK, DEPARTURE = 80, 120, 40
STOP_LINES = tuple(APPROACH + BLOCK * light for light in range(ROADS))
LANE_LENGTH = real(STOP_LINES[-1] + DEPARTURE)

STEP = real(0.25)
STANDING_GAP = real(2.0)
HARD_BRAKING = real(4.0)  # a driver who would need more than this to stop goes through the yellow
FULL_BRAKING = real(6.0)  # what brakes can do; the bare model would ask for more
CREEP = real(0.01)  # slower than this is standing still
FAR = real(1e6)
NEVER = 2**31 - 1

# share of traffic, desired speed, time headway, acceleration, comfortable braking, length
DRIVERS = np.array(
    [
        [0.55, 12.5, 1.2, 1.8, 2.0, 4.5],  # careful
        [0.35, 15.0, 0.7, 2.6, 3.0, 4.5],  # aggressive
        [0.10, 11.0, 1.4, 1.1, 1.5, 10.0],  # truck
    ]
)
VARIATION = 0.1  # each trait of a driver lies within this fraction of the type's

CAR = np.dtype(
    [
        ("ease", real),  # 1 / desired speed
        ("headway", real),
        ("acceleration", real),
        ("caution", real),  # 1 / (2 sqrt(acceleration x comfortable braking))
        ("length", real),
        ("arrived", np.int32),
        ("entered", np.int32),  # NEVER while it waits outside
        ("exited", np.int32),  # NEVER until it has left
        ("covered", real),  # where it was when the clock stopped, if it had not left
    ]
)
LANE = np.dtype(
    [
        ("first", np.int32),  # its cars are cars[first:end], in order of arrival
        ("end", np.int32),
        ("cycle", np.int32),
        ("opens", np.int32, (ROADS,)),  # the step of the cycle at which each light turns green
        ("green", np.int32, (ROADS,)),  # and for how many steps it stays so
    ]
)

# WIDTH lanes in motion are a pack: `road[row, field, lane]` and `lights[light, field, lane]`.
# Row 1 of the road holds each lane's front car and row 2 the next. Rows behind a lane's last car
# hold leftovers, which move but which nobody follows.
POSITION, SPEED, LENGTH, EASE, HEADWAY, ACCELERATION, CAUTION = range(7)
# Row 0 is a leader too far ahead to matter. It never moves, so its other fields keep the lane's
# books: when the next car is due, how many are inside, and how many were ever let in.
DUE, INSIDE, ADMITTED = range(3, 6)
ROAD = (int(LANE_LENGTH / (DRIVERS[:, 5].min() * (1 - VARIATION))) + 3, 7, WIDTH)
# Steps since the light turned green, of green and of the cycle; and where cars must stop for it.
PHASE, GREEN, CYCLE, BARRIER = range(4)
LIGHTS = (ROADS, 4, WIDTH)

compiled = njit(cache=True, error_model="numpy")
# Only compiled code calls these, and leaving out their Python entry points shortens compilation.
NO_WRAPPERS: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
inlined: Callable[[Function], Function] = njit(error_model="numpy", forceinline=True, **NO_WRAPPERS)


@inlined
def uniform(stream: np.uint64, index: int) -> float:
    """The index-th number of a random stream, in (0, 1), by the SplitMix64 generator."""
    bits = stream + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def draw_cars(
    seeds: NDArray[np.int64], rates: NDArray[np.float64], steps: int, lanes: Records, cars: Records
) -> int:
    """Fill `cars` with Poisson arrivals at `rates[run, lane]` a second; return how many came.

    Lane and seed alone address the random numbers, so every plan meets the same cars.
    If more came than `cars` holds, call again with a larger array.
    """
    count = 0
    for index in range(len(lanes)):
        run, lane = divmod(index, rates.shape[1])
        stream = np.uint64(uniform(np.uint64(seeds[run]), lane) * 2.0**52)
        lanes[index].first = count
        clock, draw = 0.0, 0
        while True:
            clock -= np.log(uniform(stream, draw)) / (rates[run, lane] * STEP)
            if not clock < steps:
                break
            if count < len(cars):
                kind, chance = 0, uniform(stream, draw + 1)
                while kind < len(DRIVERS) - 1 and chance > DRIVERS[kind, 0]:
                    chance -= DRIVERS[kind, 0]
                    kind += 1
                car = cars[count]
                car.ease = 1 / trait(kind, 1, stream, draw)
                car.headway = trait(kind, 2, stream, draw)
                car.acceleration = trait(kind, 3, stream, draw)
                car.caution = 0.5 / np.sqrt(car.acceleration * trait(kind, 4, stream, draw))
                car.length = trait(kind, 5, stream, draw)
                car.arrived, car.entered, car.exited, car.covered = int(clock), NEVER, NEVER, 0
            count += 1
            draw += 7
        lanes[index].end = count
    return count


@inlined
def trait(kind: int, column: int, stream: np.uint64, draw: int) -> float:
    spread = VARIATION * (2 * uniform(stream, draw + 1 + column) - 1)
    return float(DRIVERS[kind, column] * (1 + spread))


@inlined
def move_cars(road: Reals, lights: Reals, rows: int) -> None:
    """One step of the Intelligent Driver Model (Restivo 2006, equations 5.1 and 5.2).

    A driver heeds whichever presses more: the car ahead, or the nearest light that is not green
    and can still be stopped for.
    """
    # Back to front, so that each driver reacts to where the leader was before this step.
    for row in range(rows, 0, -1):
        position, speed = load(road, row, POSITION), load(road, row, SPEED)
        headway, caution = load(road, row, HEADWAY), load(road, row, CAUTION)

        gap = load(road, row - 1, POSITION) - load(road, row - 1, LENGTH) - position
        margin = speed * (headway + (speed - load(road, row - 1, SPEED)) * caution)
        from_leader = (STANDING_GAP + larger(margin, 0.0)) / gap

        braking_distance = speed * speed * (0.5 / HARD_BRAKING)
        stop = FAR - position
        for light in range(ROADS - 1, -1, -1):
            distance = load(lights, light, BARRIER) - position
            stop = where(distance >= braking_distance, distance, stop)
        from_light = (STANDING_GAP + speed * (headway + speed * caution)) / stop

        pressure = larger(from_leader, from_light)
        pace = speed * load(road, row, EASE)
        urge = 1 - (pace * pace) * (pace * pace) - pressure * pressure
        speed = speed + STEP * larger(load(road, row, ACCELERATION) * urge, -FULL_BRAKING)
        speed = where(speed > CREEP, speed, 0)
        store(road, row, SPEED, speed)
        store(road, row, POSITION, position + STEP * speed)


@inlined
def larger(one: Vector, other: Vector) -> Vector:
    return where(one > other, one, other)


@inlined
def switch_lights(lights: Reals, all_stop: bool) -> None:
    for light in range(ROADS):
        phase = load(lights, light, PHASE)
        is_green = phase < load(lights, light, GREEN) * (0 if all_stop else 1)
        # A green light's barrier is behind every car.
        store(lights, light, BARRIER, where(is_green, -FAR, STOP_LINES[light]))
        store(lights, light, PHASE, where(phase + 1 < load(lights, light, CYCLE), phase + 1, 0))


@inlined
def entry_speed(car: Record, gap: real, leader_speed: real) -> real:
    """How fast `car` enters a lane whose last car is `gap` ahead; negative if it must wait."""
    room = gap - STANDING_GAP
    desired = real(1) / car.ease
    if room < car.headway * min(desired, leader_speed):
        return real(-1)
    braking = real(0.25) / (car.caution * car.caution * car.acceleration)
    safe = np.sqrt(leader_speed * leader_speed + braking * room)
    return real(min(desired, room / car.headway, safe))


@inlined
def admit(road: Reals, last: int, lane: int, car: Record) -> bool:
    """Put `car` at the start of the lane, behind row `last`, if there is room."""
    gap = road[last, POSITION, lane] - road[last, LENGTH, lane]
    speed = entry_speed(car, gap, road[last, SPEED, lane])
    if speed < 0:
        return False
    road[last + 1, POSITION, lane] = 0
    road[last + 1, SPEED, lane] = speed
    road[last + 1, EASE, lane] = car.ease
    road[last + 1, HEADWAY, lane] = car.headway
    road[last + 1, ACCELERATION, lane] = car.acceleration
    road[last + 1, CAUTION, lane] = car.caution
    road[last + 1, LENGTH, lane] = car.length
    return True


@compiled
def advance(
    road: Reals, lights: Reals, lanes: Records, cars: Records, start: int, end: int, reopen: int
) -> None:
    """Drive up to WIDTH `lanes` from step `start` to `end`, noting what happens in `cars`.

    Step 0 empties the road; a later `start` goes on from the last call, perhaps with other light
    timings. No light is green before step `reopen`.
    """
    # `load` and `store` check no bounds; this checks the sizes once and makes them constants.
    road, lights = road.reshape(ROAD), lights.reshape(LIGHTS)
    if start == 0:
        for lane in range(WIDTH):
            road[0, POSITION, lane] = FAR
            road[0, DUE, lane] = NEVER
            road[0, INSIDE, lane] = road[0, ADMITTED, lane] = 0
    for lane in range(len(lanes)):
        road[0, DUE, lane] = next_arrival(lanes[lane], cars, int(road[0, ADMITTED, lane]))
        for light in range(ROADS):
            lights[light, PHASE, lane] = (start - lanes[lane].opens[light]) % lanes[lane].cycle
            lights[light, GREEN, lane] = lanes[lane].green[light]
            lights[light, CYCLE, lane] = lanes[lane].cycle

    rows = len(road) - 1
    for step in range(start, end):
        population = load(road, 0, INSIDE)
        while rows > 0 and not bits(population >= rows):
            rows -= 1
        # Few lanes have a car at either end, so those are dealt with one by one.
        leaving = bits((population > 0) & (load(road, 1, POSITION) >= LANE_LENGTH))
        entering = bits(load(road, 0, DUE) <= step)
        while leaving:
            lane = lowest_bit(leaving)
            leaving &= leaving - 1
            inside, admitted = int(road[0, INSIDE, lane]), int(road[0, ADMITTED, lane])
            cars[lanes[lane].first + admitted - inside].exited = step
            road[0, INSIDE, lane] = inside - 1
            for row in range(1, inside):
                for field in range(ROAD[1]):
                    road[row, field, lane] = road[row + 1, field, lane]
        while entering:
            lane = lowest_bit(entering)
            entering &= entering - 1
            inside, admitted = int(road[0, INSIDE, lane]), int(road[0, ADMITTED, lane])
            car = cars[lanes[lane].first + admitted]
            if admit(road, inside, lane, car):
                car.entered = step
                road[0, DUE, lane] = next_arrival(lanes[lane], cars, admitted + 1)
                road[0, INSIDE, lane], road[0, ADMITTED, lane] = inside + 1, admitted + 1
                rows = max(rows, inside + 1)
        switch_lights(lights, step < reopen)
        move_cars(road, lights, rows)

    for lane in range(len(lanes)):
        inside, admitted = int(road[0, INSIDE, lane]), int(road[0, ADMITTED, lane])
        for place in range(inside):
            car = cars[lanes[lane].first + admitted - inside + place]
            car.covered = road[place + 1, POSITION, lane]


@inlined
def next_arrival(lane: Record, cars: Records, admitted: int) -> int:
    index = lane.first + admitted
    return int(cars[index].arrived) if index < lane.end else NEVER


@inlined
def time_taken(car: Record, steps: int) -> float:
    """Seconds from arrival to exit, the wait outside included.

    A car that has not left counts its time so far plus the rest of the lane at its desired speed.
    Otherwise a plan could look good by never letting a road through.
    """
    if car.exited != NEVER:
        return float((car.exited - car.arrived) * STEP)
    return float((steps - car.arrived) * STEP + (LANE_LENGTH - car.covered) * car.ease)


@compiled
def summarise(lanes: Records, cars: Records, steps: int, totals: NDArray[np.float64]) -> None:
    """Fill a row of zeros for each run with its results, in the order of `traffic.RESULTS`."""
    for run in range(len(totals)):
        seconds, maximum, arrived, entered, exited, longest_queue = 0.0, 0.0, 0, 0, 0, 0
        for lane in range(run * 4 * ROADS, (run + 1) * 4 * ROADS):
            head = lanes[lane].first
            for index in range(lanes[lane].first, lanes[lane].end):
                car = cars[index]
                taken = time_taken(car, steps)
                seconds += taken
                maximum = max(maximum, taken)
                arrived += 1
                entered += car.entered != NEVER
                exited += car.exited != NEVER
                # A queue is longest just after a car has joined it.
                while head <= index and cars[head].entered <= car.arrived:
                    head += 1
                longest_queue = max(longest_queue, index + 1 - head)
        totals[run, 0] = seconds / max(arrived, 1)
        totals[run, 1] = maximum
        totals[run, 2] = arrived
        totals[run, 3] = entered
        totals[run, 4] = exited
        totals[run, 5] = longest_queue
