"""Simulations that do nothing but take a known time."""

import time
from typing import Any


def empty(run: Any) -> dict[str, float]:
    """No work at all."""
    return {"cost": sum(run.params.values()), "demand": run.scenario_seed % 100}


def busy(run: Any) -> dict[str, float]:
    """Burns `seconds` of processor time, so whatever the service takes from the cores shows."""
    done = time.process_time() + run.scenario["seconds"]
    while time.process_time() < done:
        sum(range(200))
    return empty(run)


def asleep(run: Any) -> dict[str, float]:
    """Takes a second and no processor, so two cores can stand in for many."""
    time.sleep(1)
    return empty(run)
