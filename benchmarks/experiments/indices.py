"""How near the truth `scenopt sensitivity` comes, and how often its intervals hold it.

python -m benchmarks.experiments.indices [--seeds N] [--budgets N...] [--noise SHARE...] [FAMILY...]

Every seed draws another function of a family. Each is a sum of products of functions of single
inputs, so its indices follow from one-dimensional integrals.
"""

from __future__ import annotations

import argparse
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.experiments.studies import findings_of
from scenopt import Run
from scenopt.space import Floats

Shape = Callable[[Any], Any]
Product = tuple[float, dict[int, Shape]]
"""A coefficient, and the function of each input that is in the product."""


@dataclass(frozen=True)
class Function:
    """Of inputs from 0 to 1. Those with `levels` are choices among so many."""

    size: int
    products: list[Product]
    levels: int = 0

    def __call__(self, x: Any) -> Any:
        total = 0.0
        for value, shapes in self.products:
            for at, shape in shapes.items():
                value = value * shape(x[at])
            total = total + value
        return total

    def exact(self) -> tuple[Floats, Floats, float]:
        """The first-order indices, the total ones, and the variance."""
        grid = (np.arange(6000) + 0.5) / 6000
        weights = np.array([weight for weight, _ in self.products])
        shapes = np.array(
            [
                [own.get(at, np.ones_like)(grid) for _, own in self.products]
                for at in range(self.size)
            ]
        )
        together = shapes @ shapes.transpose(0, 2, 1) / len(grid)
        apart = shapes.mean(axis=2)[:, :, None] * shapes.mean(axis=2)[:, None]

        def given(known: Any) -> float:
            """The variance of the mean, given these inputs."""
            moments = np.where(known[:, None, None], together, apart).prod(axis=0)
            return float(weights @ (moments - apart.prod(axis=0)) @ weights)

        variance, each = given(np.ones(self.size, dtype=bool)), np.eye(self.size, dtype=bool)
        first = np.array([given(one) for one in each]) / variance
        return first, 1 - np.array([given(~one) for one in each]) / variance, variance


def ishigami(_: np.random.Generator) -> Function:
    """Ishigami and Homma's function, with a = 7 and b = 0.1."""

    def sine(u: Any) -> Any:
        return np.sin(np.pi * (2 * u - 1))

    third = {0: sine, 2: lambda u: 1 + 0.1 * (np.pi * (2 * u - 1)) ** 4}
    return Function(3, [(1, third), (7, {1: lambda u: sine(u) ** 2})])


def _sparse(rng: np.random.Generator, size: int, shape: Callable[[], Shape]) -> list[Product]:
    """Main effects of falling size, and interactions of two and three of the leading inputs."""
    order = rng.permutation(size).tolist()
    products = [(0.7**rank, {at: shape()}) for rank, at in enumerate(order[:10])]
    for width in (2, 2, 3):
        some = rng.permutation(order[:5])[:width].tolist()
        products.append((rng.uniform(0.5, 1.5), {at: shape() for at in some}))
    return products


def _wave(rng: np.random.Generator, fastest: float) -> Shape:
    pace, phase = rng.uniform(1, fastest), rng.uniform(0, 7)
    return lambda u: np.sin(pace * u + phase)


def smooth(rng: np.random.Generator) -> Function:
    """Eight inputs with curves and interactions."""
    return Function(8, _sparse(rng, 8, lambda: _wave(rng, 7)))


def many(rng: np.random.Generator) -> Function:
    """Thirty inputs, of which twenty do nothing."""
    return Function(30, _sparse(rng, 30, lambda: _wave(rng, 4)))


def kinked(rng: np.random.Generator) -> Function:
    """Sobol's g-function of six inputs, with its kinks moved."""

    def shape(calm: float, kink: float) -> Shape:
        return lambda u: (4 * np.abs(u - kink) + calm) / (1 + calm)

    calms = rng.permutation([0, 0.5, 2, 5, 20, 99])
    return Function(6, [(1, {at: shape(a, rng.uniform(0.3, 0.7)) for at, a in enumerate(calms)})])


def steps(rng: np.random.Generator) -> Function:
    """Five inputs with thresholds."""

    def shape() -> Shape:
        edge = rng.uniform(0.2, 0.8)
        return lambda u: 1.0 * (u > edge)

    return Function(5, _sparse(rng, 5, shape))


def peaked(rng: np.random.Generator) -> Function:
    """Five inputs that multiply as a queue's waiting does, so one corner holds the variance."""

    def shape(load: float) -> Shape:
        return lambda u: 1 / (1 - load * u)

    loads = rng.permutation([0.93, 0.8, 0.6, 0.3, 0.0]) * rng.uniform(0.95, 1.02)
    return Function(5, [(1, {at: shape(load) for at, load in enumerate(loads)})])


def choices(rng: np.random.Generator) -> Function:
    """Six choices of four values, with random effects."""

    def shape() -> Shape:
        effects = rng.normal(size=4)
        return lambda u: effects[np.asarray(4 * u, dtype=int)]

    return Function(6, _sparse(rng, 6, shape), levels=4)


FAMILIES = {f.__name__: f for f in (ishigami, smooth, many, kinked, steps, peaked, choices)}


def trial(family: str, seed: int, budget: int, noise: float) -> Floats:
    """Rows of the truth, the estimate and its limits: first-order indices, total ones, the noise.

    `noise` is its share of a run's variance. It is skewed, and grows with the first input.
    """
    function = FAMILIES[family](np.random.default_rng([seed, len(family)]))
    first, total, variance = function.exact()
    levels, deviation = function.levels, np.sqrt(variance * noise / (1 - noise))

    def simulate(run: Run) -> dict[str, float]:
        x = [(value + 0.5) / levels if levels else value for value in run.params.values()]
        luck = (random.Random(run.seed).gammavariate(4, 0.5) - 2) if noise else 0.0
        return {"y": float(function(x) + deviation * (0.5 + x[0]) ** 0.5 * luck)}

    kind: dict[str, Any] = {"type": "float", "low": 0, "high": 1}
    kind = {"type": "choice", "values": list(range(levels))} if levels else kind
    parameters = {f"x{at}": kind for at in range(function.size)}
    document = {"seed": seed, "parameters": parameters, "sensitivity": {"budget": budget}}
    found = findings_of(document, simulate)
    assert found.sensitivity and found.sensitivity_report
    indices = found.sensitivity["y"].values()
    estimates = [*(each.first for each in indices), *(each.total for each in indices)]
    estimates.append(found.sensitivity_report.results["y"].noise)
    truths = [*first, *total, noise]
    return np.array([[t, e.mean, *(e.ci95 or ())] for t, e in zip(truths, estimates, strict=True)])


def row(family: str, seeds: range, budget: int, noise: float) -> str:
    """The figures of one family, budget and noise."""
    truth, value, low, high = np.array([trial(family, s, budget, noise) for s in seeds]).T
    held = (low <= truth + 1e-6) & (truth - 1e-6 <= high)
    # An index of 0 is easily covered, so only those that matter count.
    matters, worst = truth[:-1] > 0.02, np.abs(value - truth)[:-1].max(axis=0)
    cells = [
        f"{np.median(worst):.3f}",
        f"{np.mean(worst <= 0.03):.0%}",
        f"{held[:-1][matters].mean():.1%}",
        f"{(high - low)[:-1][matters].mean() / 2:.3f}",
        f"{held[-1].mean():.0%}" if noise else "",
    ]
    return f"| {family} | {noise:.0%} | {budget:,} | {' | '.join(cells)} |"


def main() -> None:
    """Print a row for each family, noise and budget."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--budgets", type=int, nargs="+", default=[300, 2000])
    parser.add_argument("--noise", type=float, nargs="+", default=[0, 0.2])
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    print(
        "| Family | Noise | Runs | Largest error | Within 0.03 | Held | Half-width | Noise held |"
    )
    print("| --- " * 8 + "|")
    for family in given.families:
        for noise in given.noise:
            for budget in given.budgets:
                print(row(family, seeds, budget, noise), flush=True)


if __name__ == "__main__":
    main()
