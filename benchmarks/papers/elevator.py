"""The post "The Elevator Is Slow" (2024) beside the elevator example.

python -m benchmarks.papers.elevator

The post gives one result: its dispatch rules cost under 5% of mean and of longest latency. This
measures that, and then the policy that Scenopt finds for the building.
"""

from __future__ import annotations

import csv
import tomllib
from statistics import fmean

import numpy as np
from elevator_model import simulate

import scenopt_cli
from benchmarks.papers import EXAMPLES, interval, on_fresh_seeds, paired_test, print_table
from scenopt import Policy

FOLDER = EXAMPLES / "elevator"
POST = tomllib.loads((FOLDER / "project.toml").read_text())["baseline"]["params"]
REPLICATIONS = 40


def main() -> None:
    """Print both comparisons."""
    _dispatch_rules()
    _policy()


def _dispatch_rules() -> None:
    scenario = {"passengers": 500}
    ruled = on_fresh_seeds(simulate, POST, scenario, 30)
    free = on_fresh_seeds(simulate, POST | {"double_dispatch": "always"}, scenario, 30)
    print_table(
        "The post's building and demand, 30 runs of 500 passengers",
        ["Result", "The post's rules", "Every idle car answers", "Difference", "Change"],
        [
            [
                name,
                interval(ruled[name]),
                interval(free[name]),
                paired_test(ruled[name], free[name]),
                f"{fmean(ruled[name]) / fmean(free[name]) - 1:+.1%}",
            ]
            for name in ruled
        ],
    )


def _policy() -> None:
    found = scenopt_cli.run(FOLDER).policy
    if found is None:
        raise SystemExit("the elevator project gave no policy")
    policy = Policy.from_dict(found)
    rows = []
    for row in csv.DictReader((FOLDER / "traffic.csv").read_text().splitlines()):
        pattern = row.pop("pattern")
        scenario = {name: float(value) for name, value in row.items()}
        params = policy.decide(scenario)
        post, door, ours = (
            on_fresh_seeds(simulate, candidate, scenario, REPLICATIONS)
            for candidate in (POST, POST | {"door_wait": params["door_wait"]}, params)
        )
        rows.append(
            [
                f"{pattern}, {row['per_minute']}/min",
                params["parking_floor"] if params["parks"] else "no",
                params["door_wait"],
                *(
                    f"{fmean(post[name]):.1f} to {fmean(ours[name]):.1f}"
                    for name in ("mean_wait", "p95_wait", "mean_journey")
                ),
                paired_test(ours["mean_journey"], post["mean_journey"], 1),
                interval(np.subtract(door["mean_journey"], post["mean_journey"]), 1),
            ]
        )
    header = ["Traffic", "Parks", "Door wait", "Mean wait", "95th percentile", "Journey"]
    print_table(
        f"From the post's control to the policy, in seconds, on {REPLICATIONS} fresh runs",
        [*header, "Change in journey", "From door wait alone"],
        rows,
    )
    print(*policy.rules(), sep="\n")


if __name__ == "__main__":
    main()
