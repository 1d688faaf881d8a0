"""`python -m benchmarks.families`: `auto` on generated problems whose true mean is known.

These are what `auto` is developed on. Each family draws a new problem from each seed, so seeds
that were never run are problems that it was never tuned on.
"""

from __future__ import annotations

import argparse
import asyncio
import json
import math
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtr, ndtri

from benchmarks.direct import DirectLab
from scenopt import Run
from scenopt.space import Floats
from scenopt.spec import ProjectSpec
from scenopt_master.lab import scenarios_of
from scenopt_master.search import search

Rng = np.random.Generator


@dataclass
class Problem:
    """A simulation of a point of the unit cube, and by how much a point's mean misses the best."""

    gap: Callable[[Floats], float]
    run: Callable[[Floats, Rng, Rng], float | dict[str, float]]
    """From a generator that candidates share, and one that they do not."""
    document: dict[str, Any] = field(default_factory=dict)


def _quadratic(rng: Rng, size: int, condition: float) -> Callable[[Floats], float]:
    """A rotated bowl whose value in the middle of the cube is 1."""
    centre, turn = rng.uniform(0.15, 0.85, size), np.linalg.qr(rng.normal(size=(size, size)))[0]
    weights = np.geomspace(1, condition, size)
    weights /= weights @ (turn @ (0.5 - centre)) ** 2 + 0.02 * weights.mean()
    return lambda x: float(weights @ (turn @ (x - centre)) ** 2)


def _above_least(mean: Callable[[Floats], float], start: Floats) -> Callable[[Floats], float]:
    least = minimize(mean, start, bounds=[(0, 1)] * len(start)).fun
    return lambda x: mean(x) - least


def bowl(rng: Rng, size: int) -> Problem:
    """Additive noise."""
    gap = _quadratic(rng, size, 30)
    return Problem(gap, lambda x, _, own: gap(x) + 0.1 * own.normal())


def scaled(rng: Rng, size: int) -> Problem:
    """An ill-conditioned bowl, with noise in proportion to the value."""
    gap = _quadratic(rng, size, 300)
    return Problem(gap, lambda x, _, own: (gap(x) + 0.002) * own.lognormal(0, 0.1))


def skewed(rng: Rng, size: int) -> Problem:
    """A cone, with severe noise in proportion to the value."""
    square = _quadratic(rng, size, 10)
    return Problem(
        lambda x: square(x) ** 0.6, lambda x, _, own: (square(x) ** 0.6 + 0.02) * own.lognormal()
    )


def valley(rng: Rng, size: int) -> Problem:
    """A curved valley with steep walls."""
    centre = rng.uniform(0.25, 0.75, size)

    def gap(x: Floats) -> float:
        z = 5 * (x - centre)
        return float(20 * ((z[1:] - z[:-1] - 0.5 * z[:-1] ** 2) ** 2).sum() + z @ z)

    return Problem(gap, lambda x, _, own: gap(x) * (1 + 0.03 * own.normal()) + 0.1 * own.normal())


def gorge(rng: Rng, size: int) -> Problem:
    """A narrow curved valley between walls a million times higher, and a little noise."""
    centre, sides = rng.uniform(0.2, 0.8, size), rng.choice([-1, 1], size)

    def gap(x: Floats) -> float:
        z = 10 * sides * (x - centre)
        return float(150 * ((z - 1.5 * np.roll(z, 1) - np.roll(z, 1) ** 2)[1:] ** 2).sum() + z @ z)

    return Problem(gap, lambda x, _, own: gap(x) * own.lognormal(0, 0.03))


def stock(rng: Rng, size: int) -> Problem:
    """Newsvendors who share a store. Common seeds help, but each seed has its own optimum."""
    demand, short = rng.uniform(0.05, 0.3, size), rng.uniform(2, 9, size)

    def store(x: Floats) -> float:
        return float(x.sum() + 2 * x.sum() ** 2 / size)

    return Problem(
        _above_least(lambda x: store(x) + float(short @ (demand * np.exp(-x / demand))), demand),
        lambda x, common, _: store(x) + float(short @ (common.exponential(demand) - x).clip(0)),
    )


def stages(rng: Rng, size: int) -> Problem:
    """The longest of some chains of random tasks, each of which costs more to hurry."""
    chains, price = rng.random((6, size)) < 0.4, rng.uniform(0.5, 2, size)
    times = rng.gamma(1.5, size=(3000, size))

    def cost(x: Floats, draws: Floats) -> float:
        length = 0.03 + 8 * x
        return float(((draws * length) @ chains.T).max(axis=1).mean() + price @ (1 / length))

    return Problem(
        _above_least(lambda x: cost(x, times), np.full(size, 0.2)),
        lambda x, common, _: cost(x, times[common.integers(3000, size=1)]),
    )


def queues(rng: Rng, size: int) -> Problem:
    """Waits that soar, and scatter more, as capacity nears the load."""
    load, price = rng.uniform(0.1, 0.5, size), rng.uniform(10, 40, size)

    def waits(x: Floats) -> Floats:
        return np.asarray(1 / np.logaddexp(0, 30 * (x - load)).clip(0.1) * 15)

    return Problem(
        _above_least(lambda x: float(price @ x + waits(x).sum()), load + 0.2),
        lambda x, common, own: float(
            price @ x + waits(x) @ (common.gamma(4, 0.125, size) + own.gamma(4, 0.125, size))
        ),
    )


def overload(rng: Rng, size: int) -> Problem:
    """Whole servers. With a few too few a backlog grows all day, and with a few more none waits."""
    work, wages = rng.uniform(2, 12, size), rng.uniform(1, 3, size)
    price, hours = rng.uniform(3, 30), rng.uniform(20, 100)

    def parts(x: Floats) -> tuple[Floats, Floats]:
        servers = 1 + np.round(24 * x)
        busy = np.minimum(work / servers, 0.93)
        # Sakasegawa's approximation of the wait in an M/M/c queue.
        waits = busy ** (np.sqrt(2 * servers + 2) - 1) / (servers * (1 - busy))
        return wages * servers, price * (waits + hours * (work / servers - busy))

    def run(x: Floats, common: Rng, own: Rng) -> float:
        paid, waits = parts(x)
        spread = np.exp(0.4 * (common.normal(size=size) + own.normal(size=size)) - 0.16)
        return float(paid.sum() + waits @ spread)

    least = np.add(*parts(np.linspace(0, 1, 25)[:, None])).min(axis=0).sum()
    axis = {"type": "float", "low": 0, "high": 1, "step": 1 / 24, "size": size}
    return Problem(
        lambda x: float(np.add(*parts(x)).sum() / least - 1), run, {"parameters": {"x": axis}}
    )


def shared(rng: Rng, size: int) -> Problem:
    """A lopsided valley whose noise is all the seed's: a large offset, and a slight shift."""
    centre, turn = rng.uniform(0.2, 0.6, size), np.linalg.qr(rng.normal(size=(size, size)))[0]
    steep = rng.uniform(3, 12, size)

    def cost(x: Floats, shift: Floats) -> float:
        z = steep * (turn @ (x - centre))
        return float((shift * np.exp(-z) + z - 1).sum())

    return Problem(
        lambda x: cost(x, np.ones(size)),
        lambda x, common, _: cost(x, common.gamma(20, 0.05, size)) + 3 * common.normal(),
    )


def wells(rng: Rng, size: int) -> Problem:
    """Wells of different depth and width."""
    centres, depths = rng.uniform(0.1, 0.9, (5, size)), np.array([3, 2.4, 2, 1.5, 1.5])
    widths = rng.uniform(0.1, 0.25, (5, size)) * math.sqrt(size)

    def gap(x: Floats) -> float:
        return float(3 - (depths * np.exp(-(((x - centres) / widths) ** 2).sum(axis=1))).max())

    return Problem(gap, lambda x, _, own: gap(x) + 0.15 * own.normal())


def rugged(rng: Rng, size: int) -> Problem:
    """A bowl under ripples, which follow the axes in half of the problems."""
    centre, pace = rng.uniform(0.2, 0.8, size), rng.uniform(25, 50)
    turn = np.linalg.qr(rng.normal(size=(size, size)))[0] if rng.random() < 0.5 else np.eye(size)

    def gap(x: Floats) -> float:
        z = turn @ (x - centre)
        return float(np.mean(10 * z**2 + 0.4 * (1 - np.cos(pace * z))))

    return Problem(gap, lambda x, _, own: gap(x) + 0.02 * own.normal())


def sparse(rng: Rng, size: int) -> Problem:
    """Four parameters matter, and the response levels off."""
    square, active = _quadratic(rng, 4, 10), rng.permutation(size)[:4]
    return Problem(
        lambda x: math.tanh(square(x[active])),
        lambda x, _, own: math.tanh(square(x[active])) + 0.05 * own.normal(),
    )


def disaster(rng: Rng, size: int) -> Problem:
    """Protection has a price, and makes a rare and costly event rarer."""
    cost, odds, steep = rng.uniform(100, 600), rng.uniform(0.1, 0.3), rng.uniform(5, 9)
    rest, noise, shared = _quadratic(rng, size, 3), rng.choice([0, 1]), rng.random() < 0.5

    def usual(x: Floats) -> float:
        return float(15 * x[0] + 3 * rest(x) * (size > 1))

    def run(x: Floats, common: Rng, own: Rng) -> float:
        struck = (common if shared else own).random() < odds * math.exp(-steep * x[0])
        return float(usual(x) + cost * struck + noise * own.normal())

    def mean(x: Floats) -> float:
        return usual(x) + cost * odds * math.exp(-steep * x[0])

    return Problem(_above_least(mean, np.full(size, 0.5)), run)


def passes(rng: Rng, size: int) -> Problem:
    """A yield that is nearly 0 over most of the cube, and a baseline that sometimes passes."""
    centre, way = rng.uniform(0.25, 0.75, size), rng.normal(size=size)
    baseline = {"params": {"x": (centre + 0.2 * way / np.linalg.norm(way)).tolist()}}

    def chance(x: Floats) -> float:
        return float(expit(2 - 95 * (x - centre) @ (x - centre)))

    return Problem(
        lambda x: chance(centre) - chance(x),
        lambda x, common, _: -float(common.random() < chance(x)),
        {"baseline": baseline},
    )


def margin(rng: Rng, size: int) -> Problem:
    """A yield that is written as a comparison."""
    square = _quadratic(rng, size, 10)
    return Problem(
        lambda x: float(ndtr(1) - ndtr(1 - 10 * square(x))),
        lambda x, _, own: 10 * square(x) + own.normal(),
        {"objective": {"maximize": "y < 1"}},
    )


def counts(rng: Rng, size: int) -> Problem:
    """Events that are counted."""
    square = _quadratic(rng, size, 10)
    return Problem(lambda x: 2 * square(x), lambda x, _, own: own.poisson(0.3 + 2 * square(x)))


def service(rng: Rng, size: int) -> Problem:
    """The cheapest point that is late in at most one run of twenty. A breach is dear."""
    price, need = rng.uniform(1, 3, size), rng.uniform(0.2, 0.5, size)

    def late(x: Floats) -> float:
        return float(1 - ndtr((x - need) / 0.1).prod())

    limit = {"type": "ineq", "fun": lambda x: 0.05 - late(x)}
    least = minimize(lambda x: price @ x, need + 0.1 * ndtri(0.99), constraints=limit).fun
    cost = " + ".join(f"{each} * x[{at}]" for at, each in enumerate(price))
    return Problem(
        lambda x: float(price @ x / least - 1 + 10 * max(late(x) - 0.05, 0)),
        lambda x, common, _: float((common.normal(need, 0.1) > x).any()),
        {"objective": {"minimize": cost, "constraints": ["y <= 0.05"]}},
    )


def limited(rng: Rng, size: int) -> Problem:
    """A noisy cost under a noisy limit on a wait."""
    price, work = rng.uniform(1, 3, size), rng.uniform(0.5, 1.5, size)

    def wait(x: Floats) -> float:
        return float(np.mean(work / (0.05 + x)))

    limit = {"type": "ineq", "fun": lambda x: 2.5 - wait(x)}
    start, bounds = np.full(size, 0.5), [(0, 1)] * size
    least = minimize(lambda x: price @ x, start, bounds=bounds, constraints=limit).fun
    return Problem(
        lambda x: float(price @ x / least - 1 + 2 * max(wait(x) - 2.5, 0)),
        lambda x, common, own: {
            "y": float(price @ x) + 0.1 * own.normal(),
            "wait": wait(x) * common.gamma(50, 0.02),
        },
        {"objective": {"minimize": "y", "constraints": ["wait <= 2.5"]}},
    )


def wall(rng: Rng, size: int) -> Problem:
    """A wrapper returns a fixed penalty beyond a plane close to the optimum."""
    centre, way, noise = rng.uniform(0.3, 0.7, size), rng.normal(size=size), rng.choice([0, 0.02])

    def gap(x: Floats) -> float:
        beyond = way @ (x - centre) > 0.05 * np.linalg.norm(way)
        return 1e12 if beyond else float(10 * (x - centre) @ (x - centre))

    return Problem(gap, lambda x, _, own: min(gap(x) + noise * own.normal(), 1e12))


def exact(rng: Rng, size: int) -> Problem:
    """No noise at all."""
    gap = valley(rng, size).gap
    return Problem(gap, lambda x, *_: gap(x))


CASES: list[tuple[Callable[[Rng, int], Problem], int, int]] = [
    *[(bowl, 2, 100), (bowl, 12, 400), (bowl, 25, 500), (scaled, 5, 300), (scaled, 15, 500)],
    *[(skewed, 5, 500), (skewed, 10, 2500), (valley, 4, 300), (valley, 10, 400)],
    *[(gorge, 9, 400)],
    *[(stock, 3, 200), (stock, 16, 400), (stages, 12, 400), (queues, 3, 200), (queues, 10, 400)],
    *[(shared, 1, 200), (shared, 2, 300), (stock, 1, 300)],
    *[(wells, 3, 200), (wells, 6, 400), (rugged, 8, 500), (sparse, 20, 300), (exact, 8, 300)],
    *[(disaster, 1, 400), (disaster, 3, 600), (passes, 4, 400), (margin, 6, 300), (counts, 4, 400)],
    *[(service, 3, 600), (limited, 8, 400), (wall, 4, 150)],
    *[(overload, 1, 80), (overload, 3, 300), (overload, 6, 600)],
]
"""A family, its number of parameters and its budget."""


def gap_of(
    family: Callable[[Rng, int], Problem],
    size: int,
    budget: int,
    seed: int,
    width: int | None = None,
) -> float:
    """The true gap of what `auto` recommends for one problem of a family."""
    problem = family(np.random.default_rng([seed, size]), size)

    def simulate(run: Run) -> dict[str, float]:
        x = np.array(run.params["x"])
        own = np.random.default_rng([run.seed, zlib.crc32(x.tobytes())])
        results = problem.run(x, run.rng, own)
        return results if isinstance(results, dict) else {"y": results}

    spec = ProjectSpec.parse(
        {
            "seed": seed,
            "simulation": {"python": "benchmark:simulate"},
            "parameters": {"x": {"type": "float", "low": 0, "high": 1, "size": size}},
            "objective": {"minimize": "y"},
            "search": {"budget": budget, "width": width},
        }
        | problem.document
    )
    best = asyncio.run(search(spec, DirectLab(spec, simulate), scenarios_of(spec))).result.best
    return problem.gap(np.array(best.params["x"])) if best else math.inf


def main() -> None:
    """Print each case's geometric mean gap, and its ratio to that of a saved run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="families, or cases such as bowl-12")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 3), metavar=("FROM", "TO"))
    parser.add_argument("--width", type=int, help="search.width; 1 keeps no runs in flight")
    parser.add_argument("--save", type=Path)
    parser.add_argument("--against", type=Path)
    given = parser.parse_args()
    before = json.loads(given.against.read_text()) if given.against else {}
    found: dict[str, float] = {}
    ratios = []
    for family, size, budget in CASES:
        case = f"{family.__name__}-{size}"
        if given.only and not {case, family.__name__} & set(given.only):
            continue
        began, seeds = time.process_time(), range(*given.seeds)
        gaps = {
            f"{case} {seed}": max(gap_of(family, size, budget, seed, given.width), 1e-4)
            for seed in seeds
        }
        found |= gaps
        line = f"{case:12} {np.exp(np.log([*gaps.values()]).mean()):9.3g}"
        if gaps.keys() <= before.keys():
            ratios.append(np.mean([math.log(gap / before[key]) for key, gap in gaps.items()]))
            line += f" x{math.exp(ratios[-1]):5.2f}"
        each = " ".join(f"{gap:.2g}" for gap in gaps.values())
        print(f"{line} {(time.process_time() - began) / len(gaps):4.1f} s  {each}", flush=True)
    if ratios:
        print(f"geometric mean of the ratios: {math.exp(np.mean(ratios)):.2f}")
    if given.save:
        given.save.write_text(json.dumps(found))


if __name__ == "__main__":
    main()
