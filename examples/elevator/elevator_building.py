"""The building, its controller's settings and the people who use it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import starmap

import numpy as np

UP, DOWN = 1, -1
LOBBY = 0
AMENITY_FLOORS = 2
"""The floors right above the lobby, on which nobody lives."""
DOUBLE_DISPATCH = ("never", "if_closer", "always")


@dataclass(frozen=True, slots=True)
class Building:
    """What is built in. The defaults are those of the post; times are in seconds."""

    floors: int = 20
    cars: int = 2
    capacity: int = 10
    floor_time: float = 1.0
    acceleration_time: float = 1.0
    """Lost each time that a car starts, and each time that it stops."""
    door_time: float = 3.0
    """To open, or to close."""

    def __post_init__(self) -> None:
        if self.floors < AMENITY_FLOORS + 2 or self.cars < 1 or self.capacity < 1:
            raise ValueError(
                f"a building needs at least {AMENITY_FLOORS + 2} floors and a car with room for one"
            )


@dataclass(frozen=True, slots=True)
class Control:
    """What a technician can set. The defaults are the behaviour that the post describes."""

    door_wait: float = 5.0
    """How long the door stays open after the last person has gone through it."""
    parking_floors: tuple[int | None, ...] = ()
    """Where each car goes when it is idle. Without a floor it stays where it is."""
    double_dispatch: str = "never"
    """Whether an idle car sets off for a call that another car is heading for."""
    full_cars_pass: bool = False
    """Whether a full car ignores the buttons in the halls."""

    def __post_init__(self) -> None:
        if self.double_dispatch not in DOUBLE_DISPATCH:
            raise ValueError(
                f"double_dispatch should be one of {', '.join(DOUBLE_DISPATCH)}, "
                f"not {self.double_dispatch!r}"
            )


@dataclass(slots=True)
class Passenger:
    """One trip. The simulation fills in the last two times."""

    arrives: float
    origin: int
    destination: int
    pace: float = 0.5
    """How long this person takes to step in or out."""
    boards: float = float("nan")
    leaves: float = float("nan")

    @property
    def direction(self) -> int:
        """The button that this person presses."""
        return UP if self.destination > self.origin else DOWN


@dataclass(frozen=True, slots=True)
class Demand:
    """Poisson arrivals. Each trip joins a residential floor with the lobby or an amenity floor."""

    per_minute: float = 1.0
    up_share: float = 0.5
    amenity_share: float = 0.1
    mean_pace: float = 0.5
    passengers: int = 60

    def __post_init__(self) -> None:
        if self.per_minute <= 0 or self.passengers < 1:
            raise ValueError("per_minute and passengers must be above 0")
        if not (0 <= self.up_share <= 1 and 0 <= self.amenity_share <= 1):
            raise ValueError("up_share and amenity_share must be between 0 and 1")

    def draw(self, floors: int, rng: np.random.Generator) -> list[Passenger]:
        """All passengers of a run, drawn first so that every controller meets the same ones."""
        count = self.passengers
        arrives = rng.exponential(60 / self.per_minute, count).cumsum()
        home = rng.integers(AMENITY_FLOORS + 1, floors, count)
        amenity = rng.integers(1, AMENITY_FLOORS + 1, count)
        away = np.where(rng.random(count) < self.amenity_share, amenity, LOBBY)
        up = rng.random(count) < self.up_share
        pace = self.mean_pace * rng.uniform(0.5, 1.5, count)
        columns = arrives, np.where(up, away, home), np.where(up, home, away), pace
        return list(starmap(Passenger, zip(*(column.tolist() for column in columns), strict=True)))
