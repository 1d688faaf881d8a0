"""What joins the SimPy model to Scenopt: a function from a run to its results."""

from __future__ import annotations

from dataclasses import fields
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np
from elevator_building import Building, Control, Demand
from elevator_group import Group

if TYPE_CHECKING:
    from scenopt import Run


def simulate(run: Run) -> dict[str, float]:
    """Carry one batch of passengers. A wait lasts from arriving until starting to step in."""
    building = Building(**_columns(Building, run.scenario))
    passengers = Demand(**_columns(Demand, run.scenario)).draw(building.floors, run.rng)
    params = run.params
    control = Control(
        door_wait=params["door_wait"],
        parking_floors=tuple(params["parking_floor"]) if params["parks"] else (),
        double_dispatch=params["double_dispatch"],
        full_cars_pass=params["full_cars_pass"],
    )

    group = Group(building, control)
    group.carry(passengers)

    waits = [passenger.boards - passenger.arrives for passenger in passengers]
    return {
        "mean_wait": fmean(waits),
        "p95_wait": float(np.quantile(waits, 0.95)),
        "max_wait": max(waits),
        "mean_journey": fmean(passenger.leaves - passenger.arrives for passenger in passengers),
        "floors_per_passenger": sum(car.floors_travelled for car in group.cars) / len(passengers),
    }


def _columns(table: type[Building | Demand], scenario: dict[str, Any]) -> dict[str, Any]:
    """A scenario may set any field of the building or of the demand."""
    return {field.name: scenario[field.name] for field in fields(table) if field.name in scenario}
