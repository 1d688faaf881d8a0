"""`python -m benchmarks.search.coverage`: how often a 95% interval holds the true mean."""

from __future__ import annotations

import argparse
from collections.abc import Callable

import numpy as np

from benchmarks.search.methods import searched
from benchmarks.search.problems import Results, Task, box
from scenopt.spec import Params

Noise = Callable[[np.random.Generator, float], float]
"""Draws an error of mean zero, given the true value."""

NOISES: dict[str, Noise] = {
    "normal": lambda rng, _: rng.normal(),
    "heavy tails": lambda rng, _: rng.standard_t(3),
    "skewed": lambda rng, _: rng.gamma(2) - 2,
    "growing with the value": lambda rng, value: rng.normal(0, 0.2 + value),
}
SEARCHES = (("auto", 60), ("auto", 200), ("random", 1000))


def bowl(params: Params) -> float:
    """The true mean."""
    return float(10 * ((params["x0"] - 0.3) ** 2 + (params["x1"] - 0.6) ** 2))


def covers(noise: Noise, optimizer: str, budget: int, seed: int) -> bool:
    """Whether one search's interval holds the true mean of the candidate that it recommends."""

    def simulate(params: Params, run_seed: int) -> Results:
        rng = np.random.default_rng([run_seed, round(1e12 * params["x0"])])
        return {"loss": bowl(params) + noise(rng, bowl(params))}

    best = searched(Task("bowl", box(2, 0, 1), simulate, budget), seed, optimizer=optimizer).best
    if best is None or best.objective.ci95 is None:
        return False
    return best.objective.ci95[0] <= bowl(best.params) <= best.objective.ci95[1]


def main() -> None:
    """Print the coverage for each kind of noise, and overall."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--searches", type=int, default=102, help="for each kind of noise")
    count, covered = parser.parse_args().searches, list[bool]()
    for name, noise in NOISES.items():
        seeds = range(len(covered), len(covered) + count)
        covered += [covers(noise, *SEARCHES[seed % len(SEARCHES)], seed) for seed in seeds]
        print(f"{name}: {sum(covered[-count:])} of {count}", flush=True)
    print(f"all: {sum(covered)} of {len(covered)}, {np.mean(covered):.1%}")


if __name__ == "__main__":
    main()
