"""The families: a kind of result, on one scenario or for a policy. Each seed is a new problem."""

from __future__ import annotations

import math
import random
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.calibration import noises
from benchmarks.calibration.noises import Response
from scenopt import Run
from scenopt.spec import Params, ProjectSpec

_LOADS = 16
"""A drawn scenario has one of so many loads, each as likely, so that a policy's truth is a sum."""


@dataclass(frozen=True)
class Problem:
    """A project, its simulation and what is true of it."""

    spec: ProjectSpec
    response: Response
    distance: Callable[[Params, float], float]
    """Of a candidate from the optimum, under a load."""
    loads: list[tuple[float, float]]
    """Every load that can occur, with its weight."""
    common: float
    """The share of the noise's variance that candidates on one seed have in common."""

    def simulate(self, run: Run) -> dict[str, float]:
        """One run."""
        load = run.scenario.get("load", run.scenario_seed % _LOADS / (_LOADS - 1))
        shared, own = random.Random(run.seed), random.Random(f"{run.seed} {run.params}")
        z, w = (
            math.sqrt(self.common) * shared.gauss() + math.sqrt(1 - self.common) * own.gauss()
            for _ in range(2)
        )
        return self.response.draw(self.distance(run.params, load), z, w) | {"load": load}


@dataclass(frozen=True)
class Family:
    """A generator of problems, and how many of them the full calibration studies."""

    name: str
    kind: Callable[[np.random.Generator], Response]
    studies: int
    policy: bool = False
    clean: bool = False
    """Nothing is wrong with its studies, so that every warning is a false alarm."""
    across: bool = False
    """The worst rows of a table count, and not the mean of all."""

    def problem(self, seed: int, optimizer: str = "auto") -> Problem:
        """The problem of a seed."""
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        response = self.kind(rng)
        make = _policy if self.policy else _single
        document, distance, loads = make(rng, response.scale, self.clean)
        if self.across:
            rows = [{"load": load, "days": days} for load, days in loads]
            tail = {"across": "worst"} if rng.random() < 0.5 else {"across": "cvar", "level": 0.7}
            document["scenarios"] = {"rows": rows, "variables": ["load"], "weight": "days"} | tail
        document["search"]["optimizer"] = optimizer
        document |= {"simulation": {"python": "a:b"}, "objective": response.objective}
        spec = ProjectSpec.parse(document | {"seed": seed})
        return Problem(spec, response, distance, loads, float(rng.choice([0, 0.5, 0.9, 1])))


_Shape = tuple[dict[str, Any], Callable[[Params, float], float], list[tuple[float, float]]]


def _single(rng: np.random.Generator, scale: int, clean: bool) -> _Shape:
    """A bowl in one to three parameters. A baseline is at its bottom, near it or far away."""
    names = [f"x{at}" for at in range(rng.integers(1, 4))]
    centre = rng.uniform(0.25, 0.75, len(names))
    document: dict[str, Any] = {
        "parameters": {name: {"type": "float", "low": 0, "high": 1} for name in names},
        "search": {"budget": scale * int(rng.choice([100, 200] if clean else [60, 100, 150]))},
    }
    far = np.where(centre < 0.5, 0.99, 0.01)
    places = [None, far] if clean else [None, centre, centre + 0.1 * np.sign(far - centre), far]
    if (place := places[rng.integers(len(places))]) is not None:
        params = dict(zip(names, place.round(6).tolist(), strict=True))
        if rng.random() < 0.8:
            document["baseline"] = {"params": params}
        else:
            document["search"]["start"] = [params]

    def distance(params: Params, _: float) -> float:
        return float(np.mean(([params[name] for name in names] - centre) ** 2) / 0.75**2)

    return document, distance, [(0.0, 1.0)]


def _policy(rng: np.random.Generator, scale: int, clean: bool) -> _Shape:
    """One whole parameter, whose optimum follows the load or, in a quarter of the problems, not."""
    slope = 4 * (clean or rng.random() < 0.75)
    document: dict[str, Any] = {
        "parameters": {"n": {"type": "int", "low": 0, "high": 8}},
        "scenarios": {"count": 6, "variables": ["load"]},
        "search": {"budget": 30 * scale},
        "aggregation": {"max_configurations": 3},
    }
    loads = [(at / (_LOADS - 1), 1.0) for at in range(_LOADS)]
    if rng.random() < 0.5:
        loads = [
            (float(rng.random()), float(rng.integers(1, 5))) for _ in range(rng.integers(3, 8))
        ]
        rows = [{"load": load, "days": days} for load, days in loads]
        document["scenarios"] = {"rows": rows, "variables": ["load"], "weight": "days"}
    if rng.random() < 0.6:
        document["baseline"] = {"params": {"n": 0 if clean else int(rng.choice([1, 4]))}}

    def distance(params: Params, load: float) -> float:
        return float((params["n"] - 4 - slope * (load - 0.5)) ** 2 / 36)

    return document, distance, loads


_KINDS = {
    "normal": noises.normal,
    "skewed": noises.skewed,
    "rare-event": noises.rare_event,
    "pass-fail": noises.pass_or_fail,
    "count": noises.counts,
    "chance-constrained": noises.chance_constrained,
    "mean-constrained": noises.limited_wait,
    "crashing": noises.crashing,
    "tail": noises.tail,
}
FAMILIES = [
    Family("clean", noises.normal, 60, clean=True),
    *(Family(name, kind, 60) for name, kind in _KINDS.items()),
    Family("policy-clean", noises.normal, 40, policy=True, clean=True),
    *(Family(f"policy-{name}", kind, 40, policy=True) for name, kind in _KINDS.items()),
    *(Family(f"across-{n}", _KINDS[n], 40, policy=True, across=True) for n in ("normal", "skewed")),
]
