"""Bartz-Beielstein, Preuss and Markon, sections 5.4 and 5.6, beside the S-ring example.

python -m benchmarks.papers.sring

It also draws figures 5.5 and 5.6 into docs/images/.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sring_exact import exact_waiting_sites
from sring_model import ORDERS, Ring, controller, simulate

from benchmarks.papers import EXAMPLES, interval, on_fresh_seeds, optimum, paired_test, print_table
from scenopt.spec import Params

IMAGES = EXAMPLES.parent / "docs" / "images"
GREEDY = {"policy": "greedy"}
STEPS = 1_000_000
RATES = np.arange(1, 20) / 20
TIGHT_CAPACITIES = (5, 10, 20)
CAPACITIES = (*TIGHT_CAPACITIES, 40, 0)
CONGESTED = 1000
"""Mean customers waiting. Below a rate of 0.9, only queues that keep growing come near this."""

Curves = dict[str, dict[str, list[float]]]
"""A value at each of RATES, by controller and variant."""


def main() -> None:
    """Print the comparisons and draw the figures."""
    _small_ring()
    optimized = optimum("sring/paper.toml")
    _policies(optimized)
    controllers = {"Default: all weights 1": {"weights": [1.0] * 40}, "Optimized at 0.3": optimized}
    _update_orders(controllers)
    _capacities(controllers)


def _small_ring() -> None:
    exact = exact_waiting_sites(Ring(0.3, sites=3, cars=2), controller(3, GREEDY))
    scenario = {"arrival_rate": 0.3, "sites": 3, "cars": 2, "steps": STEPS}
    simulated = on_fresh_seeds(simulate, GREEDY, scenario, 20)["waiting_sites"]
    print_table(
        "Example 1: Q for 3 sites, 2 cars, p = 0.3, greedy",
        ["Paper", "Our Markov chain", "Our simulation, 20 runs of a million steps"],
        [["0.2325", f"{exact:.6f}", interval(simulated, 5)]],
    )


def _policies(optimized: Params) -> None:
    policies: dict[str, Params] = {
        name: {"policy": name} for name in ("greedy", "random", "balance")
    }
    policies["perceptron from the (10+50)-ES"] = optimized
    scenario = {"arrival_rate": 0.3, "steps": 200_000}
    q = {
        name: on_fresh_seeds(simulate, params, scenario, 20)["waiting_sites"]
        for name, params in policies.items()
    }
    print_table(
        "Q for 20 sites, 6 cars, p = 0.3, on 20 fresh runs of 200,000 steps",
        ["Policy", "Q", "Minus greedy"],
        [[name, interval(q[name]), paired_test(q[name], q["greedy"])] for name in policies],
    )


def _update_orders(controllers: Mapping[str, Params]) -> None:
    curves = _sweep(controllers, {order: {"order": order} for order in ORDERS}, "waiting_sites")
    _draw(curves, "Update order", "Sites with a customer (Q)", "linear", "sring-update-orders.png")
    rows = []
    for name, by_order in curves.items():
        values = np.array(list(by_order.values()))
        spread = np.ptp(values, axis=0)
        at_03 = (f"{q:.2f}" for q in values[:, RATES.tolist().index(0.3)])
        rows.append([name, *at_03, f"{spread.max():.2f} at p = {RATES[spread.argmax()]}"])
    print_table("Figure 5.5: Q at p = 0.3", ["Controller", *ORDERS, "Widest spread"], rows)


def _capacities(controllers: Mapping[str, Params]) -> None:
    variants = {str(capacity or "unlimited"): {"capacity": capacity} for capacity in CAPACITIES}
    curves = _sweep(controllers, variants, "waiting_customers")
    _draw(curves, "Capacity", "Customers waiting", "log", "sring-capacities.png")
    print_table(
        f"Figure 5.6: the arrival rate from which over {CONGESTED:,} customers wait",
        ["Controller", *(f"Capacity {capacity}" for capacity in TIGHT_CAPACITIES)],
        [
            [name, *(f"{_turning_point(params, capacity):.3f}" for capacity in TIGHT_CAPACITIES)]
            for name, params in controllers.items()
        ],
    )


def _turning_point(params: Params, capacity: int) -> float:
    low, high = 0.0, 1.0
    while high - low > 0.001:
        rate = (low + high) / 2
        congested = _long_run(params, rate, {"capacity": capacity})["waiting_customers"] > CONGESTED
        low, high = (low, rate) if congested else (rate, high)
    return high


def _long_run(params: Params, rate: float, variant: dict[str, Any]) -> dict[str, float]:
    scenario = variant | {"arrival_rate": rate, "steps": STEPS}
    return {name: run for name, (run,) in on_fresh_seeds(simulate, params, scenario, 1).items()}


def _sweep(
    controllers: Mapping[str, Params], variants: Mapping[str, dict[str, Any]], result: str
) -> Curves:
    return {
        name: {
            label: [_long_run(params, rate, variant)[result] for rate in RATES]
            for label, variant in variants.items()
        }
        for name, params in controllers.items()
    }


def _draw(curves: Curves, legend: str, quantity: str, scale: str, file: str) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for panel, (name, variants) in zip(panels, curves.items(), strict=True):
        for (label, values), marker in zip(variants.items(), "os^v.", strict=False):
            panel.plot(RATES, values, marker=marker, markersize=4, linewidth=1, label=label)
        panel.set(title=name, xlabel="Arrival rate", yscale=scale)
        panel.grid(alpha=0.3)
    panels[0].set_ylabel(quantity)
    figure.legend(*panels[0].get_legend_handles_labels(), title=legend, loc="outside right center")
    IMAGES.mkdir(parents=True, exist_ok=True)
    figure.savefig(IMAGES / file, dpi=100)


if __name__ == "__main__":
    main()
