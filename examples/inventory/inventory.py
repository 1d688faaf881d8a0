"""A shop that sells one commodity and reorders it when stock runs low.

The model is from section 3 of Bekker and Olivier (2008). Times are in opening hours.
"""

import math

import numpy as np

from scenopt import Run

DAYS = 5
HOURS = 8 * DAYS
OPENING_STOCK = 100
HOLDING_COST = 10  # for one unit and one day
ORDER_COST = 100


def simulate(run: Run) -> dict[str, float]:
    """Trade for a week under one reorder rule, and report the cost and the service level."""
    conditions = run.scenario or draw_conditions(run.scenario_seed)

    # Drawing everything first gives every candidate the same customers, which makes
    # comparisons between candidates far less noisy.
    customers = run.rng.poisson(conditions["arrival_rate"] * HOURS)
    arrivals = np.sort(run.rng.uniform(0, HOURS, customers))
    demands = np.ceil(20 * run.rng.beta(2, 1, customers))
    lead_times = conditions["lead_time"] * run.rng.uniform(2 / 3, 4 / 3, customers)

    results = trade(arrivals.tolist(), demands.tolist(), lead_times.tolist(), **run.params)
    return results | conditions


def draw_conditions(scenario_seed: int) -> dict[str, float]:
    """What the shop cannot control: customers an hour, and the supplier's mean lead time."""
    rng = np.random.default_rng(scenario_seed)
    return {"arrival_rate": rng.uniform(1, 4), "lead_time": rng.uniform(0.5, 2.5)}


def trade(
    arrivals: list[float],
    demands: list[float],
    lead_times: list[float],
    reorder_point: int,
    reorder_quantity: int,
) -> dict[str, float]:
    """Serve the customers in turn. Demand that the stock cannot meet is lost."""
    stock: float = OPENING_STOCK
    unit_hours = stock * HOURS  # each unit is charged to the end, and refunded when it is sold
    delivery = math.inf  # when the outstanding order comes
    orders = 0
    sold = 0.0

    # A last visitor who wants nothing lets in a delivery that comes after the last customer.
    for now, demand, lead_time in zip(
        [*arrivals, HOURS], [*demands, 0], [*lead_times, 0], strict=True
    ):
        if delivery <= now:
            stock += reorder_quantity
            unit_hours += reorder_quantity * (HOURS - delivery)
            delivery = math.inf

        sale = min(stock, demand)
        stock -= sale
        sold += sale
        unit_hours -= sale * (HOURS - now)

        if demand and stock <= reorder_point and delivery == math.inf:
            delivery = now + lead_time
            orders += 1

    mean_stock = unit_hours / HOURS
    return {
        "cost": HOLDING_COST * mean_stock + ORDER_COST * orders / DAYS,
        "service_level": 100 * sold / sum(demands) if demands else 100,
        "mean_stock": mean_stock,
        "orders_per_day": orders / DAYS,
    }
