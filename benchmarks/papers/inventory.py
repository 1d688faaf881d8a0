"""Bekker and Olivier (2008), section 3, beside the inventory example.

python -m benchmarks.papers.inventory
"""

from __future__ import annotations

from itertools import product

import numpy as np
from inventory import simulate

from benchmarks.papers import interval, on_fresh_seeds, optimum, paired_test, print_table

CONDITIONS = {"arrival_rate": 2, "lead_time": 1.5}
PUBLISHED = {"reorder_point": 97, "reorder_quantity": 57}
WEEKS = 10_000


def main() -> None:
    """Print table 1, and our optima beside the paper's."""
    theirs = on_fresh_seeds(simulate, PUBLISHED, CONDITIONS, WEEKS)
    print_table(
        "Table 1: the rule (97, 57)",
        ["Measure", "Paper", f"Ours, {WEEKS:,} weeks"],
        [
            ["Service level (%)", "95.05 ± 0.17", interval(theirs["service_level"])],
            ["Mean stock", "63 ± 3.90", interval(theirs["mean_stock"])],
            ["Orders a day", "3.57 ± 0.14", interval(theirs["orders_per_day"])],
        ],
    )

    rules = {"the paper": PUBLISHED}
    for project, seed in product(["inventory/pbil", "inventory/paper"], [1, 2, 3]):
        rules[f"{project}, seed {seed}"] = optimum(f"{project}.toml", seed)
    rows = []
    for name, params in rules.items():
        ours = on_fresh_seeds(simulate, params, CONDITIONS, WEEKS)
        equation_5 = 1000 * (95 - np.mean(ours["service_level"])) ** 2 + np.mean(ours["cost"])
        rows.append(
            [
                name,
                tuple(params.values()),
                interval(ours["service_level"]),
                interval(ours["cost"], 1),
                f"{equation_5:,.0f}",
                paired_test(ours["service_level"], theirs["service_level"]),
                paired_test(ours["cost"], theirs["cost"], 1),
            ]
        )
    header = ["Found by", "Rule", "Service (%)", "Cost a day", "Equation 5"]
    print_table(
        f"Optima, on the same {WEEKS:,} fresh weeks",
        [*header, "Service minus (97, 57)", "Cost minus (97, 57)"],
        rows,
    )


if __name__ == "__main__":
    main()
