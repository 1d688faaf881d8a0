"""A group of LOOK elevators in SimPy: one process for each car, and one for the arrivals."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Generator, Iterable
from typing import Any, NamedTuple

import simpy
from elevator_building import DOWN, LOBBY, UP, Building, Control, Passenger

IDLE = 0
Steps = Generator[simpy.Event, Any, None]
Stop = tuple[int, int]
"""A floor, and the direction in which a car will leave it."""


class Entry(NamedTuple):
    """One line of the event log."""

    time: float
    car: int
    event: str
    floor: int


class Group:
    """The halls with their buttons, and the dispatcher that wakes idle cars."""

    def __init__(
        self, building: Building, control: Control, log: list[Entry] | None = None
    ) -> None:
        for floor in control.parking_floors:
            if floor is not None and not 0 <= floor < building.floors:
                raise ValueError(f"cannot park on floor {floor} of 0 to {building.floors - 1}")
        self.env = simpy.Environment()
        self.building = building
        self.control = control
        self.log = log
        self.waiting: defaultdict[Stop, deque[Passenger]] = defaultdict(deque)
        self.lit: dict[int, set[int]] = {UP: set(), DOWN: set()}
        self.cars = [Car(self, number) for number in range(building.cars)]

    def carry(self, passengers: Iterable[Passenger]) -> None:
        """Run until everybody has been delivered and the cars are at rest."""
        self.env.process(self._arrive(passengers))
        self.env.run()

    def _arrive(self, passengers: Iterable[Passenger]) -> Steps:
        for passenger in passengers:
            yield self.env.timeout(max(0.0, passenger.arrives - self.env.now))
            self.waiting[passenger.origin, passenger.direction].append(passenger)
            self.call(passenger.origin, passenger.direction)

    def call(self, floor: int, direction: int) -> None:
        """Get into a car that is stopping here, or else press the button."""
        for car in self.cars:
            if car.admits(floor, direction):
                car.rouse(direction)
                self.lit[direction].discard(floor)
                return
        self.lit[direction].add(floor)
        self.dispatch()

    def dispatch(self) -> None:
        """Ask each idle car where it would stop first, either way, and send the nearest first."""
        if not (self.lit[UP] or self.lit[DOWN]):
            return
        offers = [
            (abs(stop[0] - car.floor), car.number, direction, stop)
            for car in self.cars
            if car.direction == IDLE
            for direction in (UP, DOWN)
            if (stop := car.look(direction))
        ]
        for distance, number, direction, stop in sorted(offers):
            if self.cars[number].direction == IDLE and self._may_go(stop, distance):
                self.cars[number].rouse(direction)

    def _may_go(self, stop: Stop, distance: int) -> bool:
        rivals = [abs(stop[0] - car.floor) for car in self.cars if car.heading() == stop]
        rule = self.control.double_dispatch
        if not rivals or rule == "always":
            return True
        # Under every rule, a car opens for a call on its own floor.
        return distance < min(rivals) and (distance == 0 or rule == "if_closer")


class Car:
    """One elevator. While it has a direction, it behaves as if it were the only one."""

    def __init__(self, group: Group, number: int) -> None:
        self.group = group
        self.env = group.env
        self.number = number
        self.floor = LOBBY
        """Between floors, the one that it is coming to."""
        self.direction = IDLE
        self.riders: dict[int, list[Passenger]] = {}
        """By destination."""
        self.room = group.building.capacity
        self.floors_travelled = 0
        self._motion = IDLE
        self._stopping = False
        self._pausing = False
        self._process = self.env.process(self._work())

    def look(self, direction: int) -> Stop | None:
        """LOOK: the nearest request that goes this way, or else the farthest call that does not."""
        lit, here = self.group.lit, self.floor * direction
        passing = not self.room and self.group.control.full_cars_pass
        along = self.riders if passing else (*self.riders, *lit[direction])
        if ahead := [floor * direction for floor in along if floor * direction >= here]:
            return min(ahead) * direction, direction
        if ahead := [floor * direction for floor in lit[-direction] if floor * direction >= here]:
            return max(ahead) * direction, -direction
        return None

    def heading(self) -> Stop | None:
        """The next stop of a car that is on its way to one."""
        return None if self._stopping or self.direction == IDLE else self.look(self.direction)

    def admits(self, floor: int, direction: int) -> bool:
        """Whether a person on that floor can get in before the door has closed."""
        if not (self._stopping and self.floor == floor and self.room):
            return False
        return direction == self.direction or not self._committed()

    def rouse(self, direction: int) -> None:
        """Give the car a direction, and cut short its rest or the closing of its door."""
        self.direction = direction
        if self._pausing:
            self._pausing = False
            self._process.interrupt()

    def _work(self) -> Steps:
        while True:
            stop = self.heading()
            if stop is None:
                yield from self._idle()
            elif stop[0] != self.floor:
                yield self._move(self.direction)
            else:
                yield from self._serve(stop[1])
                # Leave at once, or a full car would open again for those it left behind.
                if self._committed():
                    yield self._move(self.direction)
                else:
                    self.direction = IDLE

    def _idle(self) -> Steps:
        """Rest and park until the dispatcher gives the car a direction."""
        self.direction = IDLE
        self.group.dispatch()
        floors = self.group.control.parking_floors
        parking = floors[self.number] if self.number < len(floors) else None
        while self.direction == IDLE and parking is not None and self.floor != parking:
            yield self._move(UP if parking > self.floor else DOWN)
        if self.direction == IDLE and self._motion:
            self._motion = IDLE
            self._note("halt")
            yield self.env.timeout(self.group.building.acceleration_time)
        if self.direction == IDLE:
            yield from self._pause(None)

    def _move(self, direction: int) -> simpy.Event:
        """Go one floor. From rest that takes a start, and from the other way a stop as well."""
        building = self.group.building
        seconds = building.floor_time
        if self._motion != direction:
            seconds += building.acceleration_time * abs(direction - self._motion)
            self._motion = direction
            self._note("start")
        self.floor += direction
        self.floors_travelled += 1
        return self.env.timeout(seconds)

    def _serve(self, direction: int) -> Steps:
        """Stop, open, let people out and in, and close."""
        group, building = self.group, self.group.building
        self._stopping = True
        self.direction = direction
        leaving = self.riders.pop(self.floor, [])
        self.room += len(leaving)
        if not self._committed() and self.floor in group.lit[-direction]:
            self.direction = -direction
        if self.room:
            group.lit[self.direction].discard(self.floor)
        group.dispatch()

        braking = building.acceleration_time if self._motion else 0.0
        self._motion = IDLE
        yield self.env.timeout(braking + building.door_time)
        self._note("open")
        for passenger in leaving:
            yield self.env.timeout(passenger.pace)
            passenger.leaves = self.env.now
            self._note("out")
        while True:
            yield from self._board()
            if (yield from self._pause(group.control.door_wait)):
                began = self.env.now
                if (yield from self._pause(building.door_time)):
                    break
                self._note("reopen")
                yield self.env.timeout(self.env.now - began)
        self._note("closed")
        self._stopping = False

    def _board(self) -> Steps:
        while self.room and (queue := self.group.waiting[self.floor, self.direction]):
            passenger = queue.popleft()
            passenger.boards = self.env.now
            self.riders.setdefault(passenger.destination, []).append(passenger)
            self.room -= 1
            self._note("in")
            if queue and not self.room:
                self.group.call(self.floor, self.direction)
            yield self.env.timeout(passenger.pace)

    def _committed(self) -> bool:
        """Whether anybody in the car, at its door or further on needs it to keep its direction."""
        if self.riders or (self._stopping and self.group.waiting[self.floor, self.direction]):
            return True
        calls = (*self.group.lit[UP], *self.group.lit[DOWN])
        return any((floor - self.floor) * self.direction > 0 for floor in calls)

    def _pause(self, seconds: float | None) -> Generator[simpy.Event, Any, bool]:
        """Wait that long, or for ever. False if the car was roused first."""
        self._pausing = True
        try:
            yield self.env.event() if seconds is None else self.env.timeout(seconds)
        except simpy.Interrupt:
            return False
        self._pausing = False
        return True

    def _note(self, event: str) -> None:
        if self.group.log is not None:
            self.group.log.append(Entry(self.env.now, self.number, event, self.floor))
