"""The post "The Elevator Is Slow" (2024) beside the elevator example.

python -m benchmarks.papers.elevator

The post gives one result: its dispatch rules cost under 5% of mean and of longest latency. This
measures that, and then the policy that Scenopt finds for the building.
"""

from __future__ import annotations

import csv
import tomllib
from statistics import fmean

from elevator_model import simulate

import scenopt_cli
from benchmarks.papers import EXAMPLES, interval, on_fresh_seeds, paired_test, print_table
from scenopt import Policy

FOLDER = EXAMPLES / "elevator"
POST = tomllib.loads((FOLDER / "project.toml").read_text())["baseline"]["params"]
REPLICATIONS = 60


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
        parking = zip(params["parks"], params["parking_floor"], strict=True)
        rows.append(
            [
                f"{pattern}, {row['per_minute']}/min",
                ", ".join(str(floor) if parks else "-" for parks, floor in parking),
                params["door_wait"],
                *(f"{fmean(results['mean_wait']):.1f}" for results in (post, door, ours)),
                paired_test(ours["mean_wait"], post["mean_wait"], 1),
                f"{fmean(post['p95_wait']):.0f} to {fmean(ours['p95_wait']):.0f}",
            ]
        )
    header = ["Traffic", "Parks at", "Door wait", "Post's control", "With that door wait", "Policy"]
    print_table(
        f"Mean wait in seconds, on {REPLICATIONS} fresh runs",
        [*header, "Policy minus post", "95th percentile"],
        rows,
    )


if __name__ == "__main__":
    main()
