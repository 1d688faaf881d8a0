"""Table 6.1 of Restivo 2006: his four methods and `auto` on three kinds of traffic.

    python -m benchmarks.thesis_table [--seeds 5] [--budget 5000]

The objective is the longest time that a car spends in the city. Each recommendation is scored on
the same fresh seeds. Our roads are not his, so compare the order and the ratios, not the seconds.
"""

from __future__ import annotations

import argparse
import asyncio
import importlib
import itertools
import tomllib
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.direct import DirectLab
from benchmarks.papers import EXAMPLES, interval, on_fresh_seeds, paired_test, print_table
from scenopt.spec import ProjectSpec
from scenopt_master.lab import scenarios_of
from scenopt_master.search import search

TRAFFIC = {
    "low": {"north": 5, "east": 5, "south": 5, "west": 5},
    "migration": {"north": 10, "east": 10, "south": 10, "west": 50},
    "high": {"north": 50, "east": 50, "south": 50, "west": 50},
}
METHODS: dict[str, dict[str, Any]] = {
    "random": {},
    "hill_climbing": {"stride": 0},
    "annealing": {"stride": 0, "temperature": 100, "decrement": 0.5},
    "genetic": {"stride": 0, "population": 50},
    "auto": {},
}
"""With the settings of section 6.1.1."""
PUBLISHED = {
    "low": (40.4, 35.2, 34.2, 36.2),
    "migration": (203.8, 161.6, 166.8, 154.7),
    "high": (249.6, 251.7, 244.1, 235.6),
}
"""Seconds, in the order of `METHODS`."""
SCORING_REPLICATIONS = 200


def longest_stay(traffic: str, method: str, seed: int, budget: int) -> float:
    """Search once, and score what is recommended."""
    model = importlib.import_module("traffic")
    example = tomllib.loads((EXAMPLES / "traffic/project.toml").read_text(encoding="utf-8"))
    spec = ProjectSpec.parse(
        {
            "seed": seed,
            "simulation": example["simulation"],
            "parameters": example["parameters"],
            "objective": {"minimize": "maximum"},
            "scenarios": {"rows": [TRAFFIC[traffic]]},
            "search": {"optimizer": method, "options": METHODS[method], "budget": budget},
        }
    )
    found = asyncio.run(search(spec, DirectLab(spec, model.simulate_batch), scenarios_of(spec)[0]))
    if found.result.best is None:
        raise SystemExit(f"{method} on {traffic} traffic: {found.result.error}")
    params = found.result.best.params
    results = on_fresh_seeds(model.simulate, params, TRAFFIC[traffic], SCORING_REPLICATIONS)
    return float(np.mean(results["maximum"]))


def main() -> None:
    """Print a table for each kind of traffic."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--budget", type=int, default=5000)
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("an interval needs at least 2 seeds")
    jobs = itertools.product(TRAFFIC, METHODS, range(1, arguments.seeds + 1), [arguments.budget])
    with ProcessPoolExecutor() as pool:
        stays = np.array(list(pool.map(longest_stay, *zip(*jobs, strict=True))))
    header = ["method", "seconds", "of random", "minus auto", "thesis, seconds", "of random"]
    for traffic, ours in zip(TRAFFIC, stays.reshape(len(TRAFFIC), len(METHODS), -1), strict=True):
        published = PUBLISHED[traffic]
        rows = [
            [
                method,
                interval(seconds, 1),
                f"{seconds.mean() / ours[0].mean():.2f}",
                *(
                    [paired_test(seconds, ours[-1], 1), his, f"{his / published[0]:.2f}"]
                    if his
                    else []
                ),
            ]
            for method, seconds, his in itertools.zip_longest(METHODS, ours, published)
        ]
        print_table(f"{traffic} traffic, {arguments.budget:,} runs", header, rows)


if __name__ == "__main__":
    main()
