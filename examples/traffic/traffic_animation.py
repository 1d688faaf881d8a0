"""Draw the crossing as an animation, in one HTML file that needs no network.

python traffic_animation.py --west 30 --policy policy.json --out crossing.html
"""

from __future__ import annotations

import argparse
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from traffic import (
    DIRECTIONS,
    PARAMETERS,
    RESULTS,
    STEPS,
    YELLOW,
    arrivals,
    demand,
    empty_pack,
    results,
    set_lights,
)
from traffic_lanes import (
    ADMITTED,
    INSIDE,
    LANE_LENGTH,
    NEVER,
    POSITION,
    SPEED,
    STEP,
    STOP_LINES,
    Records,
    advance,
)

HERE = Path(__file__).parent
STEPS_PER_FRAME = 2  # the page interpolates between frames


@dataclass(frozen=True)
class Trace:
    """One run in full. Positions and speeds are [step, car], and NaN outside the lane."""

    lanes: Records
    cars: Records
    positions: NDArray[np.float32]
    speeds: NDArray[np.float32]


def trace(plan: Mapping[str, Any], rates: tuple[float, ...], seed: int) -> Trace:
    """Make the run that `simulate` would, stopping after every step to look."""
    lanes, cars = arrivals([seed], [rates], STEPS)
    set_lights(lanes, [plan])
    road, lights = empty_pack()
    positions, speeds = np.full((2, STEPS, len(cars)), np.nan, np.float32)
    for step in range(STEPS):
        advance(road, lights, lanes, cars, step, step + 1, 0)
        for lane, first in enumerate(lanes["first"].tolist()):
            inside, end = int(road[0, INSIDE, lane]), first + int(road[0, ADMITTED, lane])
            positions[step, end - inside : end] = road[1 : inside + 1, POSITION, lane]
            speeds[step, end - inside : end] = road[1 : inside + 1, SPEED, lane]
    return Trace(lanes, cars, positions, speeds)


def animate(plans: Mapping[str, Mapping[str, Any]], rates: tuple[float, ...], seed: int) -> str:
    """A page that plays the same arrivals under each named plan, side by side."""
    data = {
        "step": float(STEP),
        "steps": STEPS,
        "stepsPerFrame": STEPS_PER_FRAME,
        "yellow": YELLOW,
        "stopLines": STOP_LINES,
        "laneLength": float(LANE_LENGTH),
        "demand": dict(zip(DIRECTIONS, rates, strict=True)),
        "panels": [panel(name, plan, trace(plan, rates, seed)) for name, plan in plans.items()],
    }
    # Escaped, a plan's name cannot close the script element that holds it.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return (HERE / "traffic_animation.html").read_text("utf-8").replace("{{data}}", text)


def panel(name: str, plan: Mapping[str, Any], run: Trace) -> dict[str, Any]:
    def describe(index: int) -> dict[str, Any]:
        car, track = run.cars[index], run.positions[:, index]
        return {
            "arrived": int(car["arrived"]),
            "entered": int(car["entered"]) if car["entered"] != NEVER else STEPS + 1,
            "length": round(float(car["length"]), 1),
            "decimetres": np.rint(10 * track[~np.isnan(track)][::STEPS_PER_FRAME])
            .astype(int)
            .tolist(),
        }

    return {
        "name": name,
        "plan": {key: plan[key] for key in PARAMETERS},
        "results": dict(zip(RESULTS, results(run.lanes, run.cars, STEPS)[0], strict=True)),
        "lanes": [
            {key: lane[key].tolist() for key in ("cycle", "opens", "green")}
            | {"cars": [describe(index) for index in range(lane["first"], lane["end"])]}
            for lane in run.lanes
        ],
    }


def setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    if name not in PARAMETERS:
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(PARAMETERS)}")
    return name, float(value)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Animate the crossing beside its baseline.")
    for name in DIRECTIONS:
        parser.add_argument(f"--{name}", type=float, default=12, help="cars a minute (12)")
    parser.add_argument("--policy", type=Path, help="show the plan that this policy.json picks")
    parser.add_argument(
        "--set", type=setting, action="append", metavar="NAME=VALUE", help="show a changed plan"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("crossing.html"))
    options = parser.parse_args(arguments)

    from scenopt import Policy
    from scenopt.errors import PolicyError

    scenario = {name: getattr(options, name) for name in DIRECTIONS}
    baseline = tomllib.loads((HERE / "project.toml").read_text("utf-8"))["baseline"]
    plans = {baseline["name"]: baseline["params"]}
    try:
        if options.policy:
            plans["policy"] = Policy.load(options.policy).decide(scenario)
        if options.set:
            plans["your plan"] = plans.get("policy", baseline["params"]) | dict(options.set)
        options.out.write_text(animate(plans, demand(scenario, 0), options.seed), "utf-8")
    except (OSError, ValueError, PolicyError) as error:
        parser.error(str(error))
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    main()
