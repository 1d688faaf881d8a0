"""A bakery decides each morning how many loaves to bake. Put your own model in its place."""

from __future__ import annotations

import random

from scenopt import Run

DAYS = 30
COST, PRICE = 1.0, 3.0


def simulate(run: Run) -> dict[str, float]:
    # What you cannot control comes from the scenario: its seed, or its row of a table.
    demand = random.Random(run.scenario_seed).uniform(40, 160)

    # Chance comes from run.rng or run.seed, so that the same run gives the same answer.
    customers = run.rng.poisson(demand, DAYS)

    loaves = run.params["loaves"]
    sold = customers.clip(max=loaves)
    return {
        "profit": PRICE * sold.mean() - COST * loaves,
        "served": sold.sum() / customers.sum(),
        "demand": demand,
    }
