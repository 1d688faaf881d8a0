"""How good and how even the delivered Pareto front is, and whether its intervals hold.

python -m benchmarks.search.fronts [--seeds FROM TO] [--budgets N...] [--noise F] [CASE...]

Each seed makes another instance. Every figure is of the true goals of the delivered points, each
measured by its range on the true front:

    volume    their hypervolume up to 1.1, as a share of that of the true front
    distance  the mean distance from an even sample of the true front to the nearest point (IGD)
    uneven    the coefficient of variation of the distances between nearest neighbours
    crowd     the largest share of the points that lie within 0.1 of one of them
    covered   the share of the 95% intervals that hold the truth
"""

from __future__ import annotations

import argparse
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.experiments.studies import findings_of
from scenopt import Run
from scenopt.space import Floats
from scenopt_master.statistics import non_dominated

Table = dict[str, Any]
UNIT = {"type": "float", "low": 0, "high": 1}


@dataclass(frozen=True)
class Instance:
    """Goals to minimize, of one vector `x`."""

    x: Table
    goals: Callable[[Floats], Floats]
    """The true means, (points, goals)."""
    good: Floats
    """Points among which the true front lies."""
    deviations: Callable[[Floats], Floats]
    """Of one run, given its means."""
    limits: dict[int, float] = field(default_factory=dict)
    """The most that some goals may be."""


def _scaled(
    rng: np.random.Generator, count: int, size: int, shape: Callable[[Floats, Floats], Floats]
) -> Instance:
    """The first axes say where on the front, and the others how far behind it. Units differ."""
    centre, units = rng.uniform(0.2, 0.8, size - count + 1), 10 ** rng.uniform(-1, 3, count)

    def goals(x: Floats) -> Floats:
        return np.asarray(units * shape(x[:, : count - 1], x[:, count - 1 :] - centre))

    along = np.clip(rng.uniform(-0.03, 1.03, (3000, count - 1)), 0, 1)
    good = np.hstack([along, np.tile(centre, (len(along), 1))])
    return Instance(UNIT | {"size": size}, goals, good, lambda _: 0.08 * units)


def zdt(rng: np.random.Generator, number: int) -> Instance:
    """After Zitzler, Deb and Thiele's: convex, concave, and in pieces. The optimum is moved."""

    def shape(along: Floats, off: Floats) -> Floats:
        first, g = along[:, 0], 1 + 9 * (off**2).mean(axis=1)
        ratio = first / g
        h = 1 - (ratio**2 if number == 2 else np.sqrt(ratio))
        return np.column_stack(
            [first, g * (h - (number == 3) * ratio * np.sin(10 * np.pi * first))]
        )

    return _scaled(rng, 2, 6, shape)


def dtlz(rng: np.random.Generator, count: int) -> Instance:
    """Deb, Thiele, Laumanns and Zitzler's second, a part of a sphere, with the optimum moved."""

    def shape(along: Floats, off: Floats) -> Floats:
        ones, angles = np.ones((len(along), 1)), along * np.pi / 2
        sphere = np.hstack([ones, np.cos(angles).cumprod(1)]) * np.hstack([np.sin(angles), ones])
        return np.asarray((1 + 2 * (off**2).sum(axis=1, keepdims=True)) * sphere)

    return _scaled(rng, count, count + 4, shape)


def staffing(rng: np.random.Generator, count: int) -> Instance:
    """Staff at five stations: wages, minutes of waiting, the share who leave, hours of overtime.

    Wages have no noise, and the noise of the others grows with them.
    """
    loads, wages = rng.uniform(1.5, 5, 5), rng.uniform(200, 900, 5)
    shares = rng.dirichlet(np.full(5, 0.7), 3)

    def goals(x: Floats) -> Floats:
        busy = loads / (x + 1)
        strain = busy**3 / (1 + busy**3 / 8)
        others = 40 * strain @ shares[0], 0.1 * np.tanh(strain) @ shares[1], 6 * busy**2 @ shares[2]
        return np.column_stack([x @ wages, *others])[:, :count]

    good = np.indices((8,) * 5).reshape(5, -1).T.astype(np.float64) + 2
    x = {"type": "int", "low": 2, "high": 9, "size": 5}
    return Instance(x, goals, good, lambda means: 0.25 * means * (np.arange(count) > 0))


def limited(rng: np.random.Generator, count: int) -> Instance:
    """The same with a limit on the waiting, which cuts the front in half."""
    free = staffing(rng, count)
    goals = free.goals(free.good)
    limit = float(np.median(goals[non_dominated(goals), 1]))
    return Instance(
        free.x, free.goals, free.good[goals[:, 1] <= limit], free.deviations, {1: limit}
    )


def tipping(rng: np.random.Generator, count: int) -> Instance:
    """DTLZ2 with little noise, where every goal collapses beyond a wavy border near the front."""
    calm = dtlz(rng, count)
    centre, way = calm.good[0, count - 1 :], rng.normal(size=5)
    scales = np.ptp(calm.goals(calm.good), axis=0)

    def goals(x: Floats) -> Floats:
        side = (x[:, count - 1 :] - centre) @ way / np.linalg.norm(way)
        tipped = (side > 0.02) | (np.sin(25 * x[:, : count - 1].sum(axis=1) + 40 * side) > 0.5)
        return np.asarray(calm.goals(x) + np.outer(tipped, scales))

    return Instance(calm.x, goals, calm.good, lambda _: 0.01 * scales)


FAMILIES = {each.__name__: each for each in (zdt, dtlz, staffing, limited, tipping)}
CASES = ["zdt-1", "zdt-2", "zdt-3", "dtlz-3", "dtlz-4", "staffing-2", "staffing-4", "limited-3"]
CASES += ["tipping-2", "tipping-3"]
FIGURES = ("points", "volume", "distance", "uneven", "crowd", "covered")


def trial(case: str, seed: int, search: Table, noise: float = 1.0) -> dict[str, float]:
    """The `FIGURES` of one search. Half the variance of the noise is common to a seed."""
    family, _, number = case.partition("-")
    instance = FAMILIES[family](np.random.default_rng([seed, len(case)]), int(number))
    truth = instance.goals(instance.good)
    truth = truth[non_dominated(truth)]
    names = [f"goal{at}" for at in range(truth.shape[1])]

    def simulate(run: Run) -> Table:
        x = np.array([run.params["x"]], dtype=float)
        means, own = (
            instance.goals(x)[0],
            np.random.default_rng([run.seed, zlib.crc32(x.tobytes())]),
        )
        luck = (run.rng.normal(size=len(names)) + own.normal(size=len(names))) / 2**0.5
        values = means + noise * luck * instance.deviations(means)
        return dict(zip(names, values.tolist(), strict=True))

    objective = {
        "combine": "pareto",
        "goals": [{"minimize": name} for name in names],
        "constraints": [f"{names[at]} <= {most}" for at, most in instance.limits.items()],
    }
    document = {"parameters": {"x": instance.x}, "objective": objective, "search": search}
    front = findings_of(document | {"seed": seed}, simulate).scenarios[0].front
    found = instance.goals(np.array([point.params["x"] for point in front], dtype=float))
    held = [
        each.ci95[0] <= true <= each.ci95[1]
        for point, means in zip(front, found, strict=True)
        for each, true, deviation in zip(
            point.estimates, means, instance.deviations(means), strict=False
        )
        if each.ci95 and noise * deviation
    ]
    for at, most in instance.limits.items():
        found = found[found[:, at] <= most]
    covered = float(np.mean(held)) if held else np.nan
    return {"points": len(front), **_geometry(found, truth), "covered": covered}


def _geometry(found: Floats, truth: Floats) -> dict[str, float]:
    low, ranges = truth.min(axis=0), np.ptp(truth, axis=0)
    found, truth = (found - low) / ranges, (truth - low) / ranges
    # One point for each small cell, so that the sample of the truth is even.
    cells = np.floor(truth * (100 if truth.shape[1] == 2 else 12))
    even = truth[np.unique(cells, axis=0, return_index=True)[1]]
    probes = np.random.default_rng(0).uniform(0, 1.1, (4000, truth.shape[1]))

    def volume(points: Floats) -> float:
        dominated = np.zeros(len(probes), dtype=bool)
        for point in points:
            dominated |= (probes >= point).all(axis=1)
        return float(dominated.mean())

    apart = cdist(found, found)
    nearest = np.sort(apart, axis=1)[:, min(1, len(found) - 1)]
    return {
        "volume": volume(found) / volume(truth),
        "distance": float(cdist(even, found).min(axis=1).mean()),
        "uneven": float(nearest.std() / nearest.mean()),
        "crowd": float((apart < 0.1).mean(axis=1).max()),
    }


def main() -> None:
    """Print a row of a table for each case and budget: the means over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seeds", type=int, nargs=2, default=(2000, 2005))
    parser.add_argument("--budgets", type=int, nargs="+", default=[500])
    parser.add_argument("--noise", type=float, default=1.0, help="as a multiple of the usual")
    parser.add_argument("--optimizer", default="auto")
    given = parser.parse_args()
    print(f"| case | runs | {' | '.join(FIGURES)} | CPU seconds |")
    for budget in given.budgets:
        for case in given.cases:
            search, began = {"budget": budget, "optimizer": given.optimizer}, time.process_time()
            trials = [trial(case, seed, search, given.noise) for seed in range(*given.seeds)]
            means = " | ".join(f"{np.mean([t[name] for t in trials]):.3g}" for name in FIGURES)
            seconds = (time.process_time() - began) / len(trials)
            print(f"| {case} | {budget} | {means} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
