"""The shop of the inventory example."""

import inventory
import numpy as np
import pytest

from scenopt import Run

PAPER = {"arrival_rate": 2, "lead_time": 1.5}


def means(reorder_point, reorder_quantity, replications):
    params = {"reorder_point": reorder_point, "reorder_quantity": reorder_quantity}
    runs = [inventory.simulate(Run(params, scenario=PAPER, seed=n)) for n in range(replications)]
    return {name: np.mean([results[name] for results in runs]) for name in runs[0]}


def test_a_week_worked_out_on_paper():
    # 100 units until hour 2, 40 until 4, none until the delivery at 5, and 50 until 10. Then 20
    # until the delivery at 38, which comes after the last customer, and 70 until 40. The second
    # customer loses 10 units and does not cause a second order.
    results = inventory.trade([2, 4, 10], [60, 50, 30], [3, 1, 28], 40, 50)
    mean_stock = (100 * 2 + 40 * 2 + 50 * 5 + 20 * 28 + 70 * 2) / 40
    assert results == pytest.approx(
        {
            "cost": 10 * mean_stock + 100 * 2 / 5,
            "service_level": 100 * 130 / 140,
            "mean_stock": mean_stock,
            "orders_per_day": 2 / 5,
        }
    )


def test_a_week_without_customers_has_full_service_and_no_orders():
    results = inventory.trade([], [], [], 200, 50)
    assert (results["service_level"], results["cost"]) == (100, 1000)


def test_the_papers_rule_gives_about_the_papers_figures():
    results = means(97, 57, 2000)
    assert results["service_level"] == pytest.approx(95.05, abs=0.75)
    assert results["mean_stock"] == pytest.approx(63, abs=4.5)
    assert results["orders_per_day"] == pytest.approx(3.57, abs=0.14)


def test_conditions_follow_the_scenario_seed_alone():
    def conditions(scenario_seed, seed):
        params = {"reorder_point": 50, "reorder_quantity": 50}
        results = inventory.simulate(Run(params, scenario_seed=scenario_seed, seed=seed))
        return [results[name] for name in PAPER]

    assert conditions(1, seed=1) == conditions(1, seed=2) != conditions(2, seed=1)
