"""Four signalised junctions on a one-way ring over a motorway, in the morning peak.

The volumes, headways and distances are from section 4 of Bekker and Olivier (2008).
"""

from typing import Any

import numpy as np
from interchange_ring import Ring, Signals, Vehicles, drive

from scenopt import Run

JUNCTIONS = ("paarl", "bellville", "cape_town", "durbanville")
"""In driving order. Each is named after the road that enters the ring there."""

PEAK_TRIPS = np.array([[520, 0, 600], [420, 870, 210], [1480, 0, 850], [380, 1000, 1130]])
"""Table 2: vehicles an hour from each road that pass one, two or three signals.

The exit to a town lies just before the junction at which that town's road enters.
"""

LANES = 4
LINK_METRES = np.array([80, 130, 80, 130])
"""From each junction to the next."""
VEHICLE_METRES = 5
METRES_PER_SECOND = 50 / 3.6

MINIMUM_GREEN = 7
WARM_UP = 300
END = WARM_UP + 1800


def simulate(run: Run, lanes: int = LANES) -> dict[str, float]:
    """Measure half an hour of traffic under one signal plan."""
    volumes = run.scenario or draw_volumes(run.scenario_seed)
    signals = signals_of(run.params)
    if min(signals.green.min(), signals.cycle - signals.green.max()) < MINIMUM_GREEN:
        return {"infeasible": True}
    vehicles = draw_vehicles(volumes, run.rng)
    crossings = drive(ring_of(lanes), signals, vehicles, END)
    return measure(vehicles.arrival, crossings.left) | volumes


def draw_volumes(scenario_seed: int) -> dict[str, float]:
    """Vehicles an hour on each road, from 30% to 110% of its morning peak."""
    shares = np.random.default_rng(scenario_seed).uniform(0.3, 1.1, len(JUNCTIONS))
    return dict(zip(JUNCTIONS, np.rint(shares * PEAK_TRIPS.sum(axis=1)).tolist(), strict=True))


def ring_of(lanes: int) -> Ring:
    """The roads, with so many lanes at every stop line."""
    return Ring(
        lanes=lanes,
        room=lanes * (LINK_METRES // VEHICLE_METRES),
        travel=np.rint(LINK_METRES / METRES_PER_SECOND).astype(np.int64),
    )


def signals_of(params: dict[str, Any]) -> Signals:
    """The nine timing variables as arrays in driving order."""
    return Signals(
        cycle=params["cycle"],
        green=np.array([params[f"{junction}_green"] for junction in JUNCTIONS]),
        offset=np.array([params[f"{junction}_offset"] for junction in JUNCTIONS]),
    )


def draw_vehicles(volumes: dict[str, float], rng: np.random.Generator) -> Vehicles:
    """Poisson arrivals on each road, which turn in the proportions of table 2."""
    counts = rng.poisson([volumes[junction] * END / 3600 for junction in JUNCTIONS])
    arrivals, signals = [], []
    for count, trips in zip(counts, PEAK_TRIPS, strict=True):
        arrivals.append(np.sort(rng.uniform(0, END, count)))
        turn = rng.uniform(0, trips.sum(), count)
        signals.append(1 + (turn >= trips[0]) + (turn >= trips[0] + trips[1]))
    return Vehicles(counts, np.concatenate(arrivals), np.concatenate(signals))


def measure(arrival: np.ndarray, left: np.ndarray) -> dict[str, float]:
    """Results for the time after the warm-up. `left` is infinite for a vehicle still inside."""
    departed = (left > WARM_UP) & (left <= END)
    seconds_inside = left.clip(WARM_UP, END) - arrival.clip(WARM_UP, END)
    return {
        # Little's law counts the vehicles that never get out. Without them, starving a road
        # would look like an improvement.
        "time_in_system": seconds_inside.sum() / max(np.count_nonzero(arrival > WARM_UP), 1),
        "time_of_departed": (left - arrival)[departed].mean() if departed.any() else np.nan,
        "vehicles": np.count_nonzero(departed),
        "left_inside": np.count_nonzero(left > END),
    }
