"""A problem whose regimes are known, with a parameter and two variables that have no effect.

`placebo` has the widest range, so it misleads a method that measures distance between optima.
`pressure` is far larger than the variables that matter, so it misleads a rule that ignores scale.
"""

from __future__ import annotations

import random
from collections.abc import Mapping
from typing import Any

from scenopt import Policy, Run
from scenopt.spec import ProjectSpec
from scenopt.spec.overrides import with_overrides

OPTIMA = ((2.0, 2.0), (5.0, 8.0), (8.0, 3.0), (2.0, 7.0))
"""The best speed and depth in each regime."""
IRRELEVANT = ("pressure", "shift")


def conditions(scenario_seed: int) -> dict[str, Any]:
    """A scenario's variables."""
    draw = random.Random(scenario_seed)
    return {
        "load": draw.random(),
        "ground": draw.choice(["clay", "sand", "rock"]),
        "pressure": draw.uniform(0, 1e6),
        "shift": draw.choice(["day", "night"]),
    }


def regime(given: Mapping[str, Any]) -> int:
    """Three bands of load, with the top one divided by the kind of ground."""
    if given["load"] < 0.6:
        return int(given["load"] >= 0.3)
    return 3 if given["ground"] == "rock" else 2


def simulate(run: Run) -> dict[str, Any]:
    """The squared distance from the regime's optimum, with noise that seeds do not cancel."""
    given = conditions(run.scenario_seed) | run.scenario
    speed, depth = OPTIMA[regime(given)]
    noise = random.Random(f"{run.seed} {run.params['speed']} {run.params['depth']}").gauss(0, 1)
    distance = (run.params["speed"] - speed) ** 2 + (run.params["depth"] - depth) ** 2
    return given | {"cost": 20 + 10 * given["load"] + distance + noise}


def project(overrides: Mapping[str, Any]) -> ProjectSpec:
    """Sixty scenarios of 200 runs each, unless the overrides say otherwise."""
    document = {
        "simulation": {"python": "planted:simulate"},
        "parameters": {
            "speed": {"type": "float", "low": 0, "high": 10},
            "depth": {"type": "float", "low": 0, "high": 10},
            "placebo": {"type": "float", "low": 0, "high": 1000},
        },
        "objective": {"minimize": "cost"},
        "scenarios": {"count": 60, "variables": list(conditions(0))},
        "search": {"budget": 200, "options": {"effort": "light"}},
    }
    return ProjectSpec.parse(with_overrides(document, overrides))


def regimes_of(policy: Policy) -> list[int]:
    """For each configuration, the regime whose optimum is nearest."""
    return [
        min(
            range(len(OPTIMA)),
            key=lambda at: (p["speed"] - OPTIMA[at][0]) ** 2 + (p["depth"] - OPTIMA[at][1]) ** 2,
        )
        for p in policy.configurations
    ]


def accuracy(policy: Policy) -> float:
    """The share of new conditions that get a configuration of their own regime."""
    served = regimes_of(policy)
    fresh = [conditions(2**31 + number) for number in range(2000)]
    return sum(served[policy.choose(given)] == regime(given) for given in fresh) / len(fresh)
