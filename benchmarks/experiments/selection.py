"""Is the true best of ten alternatives in the set that `scenopt evaluate` reports?

python -m benchmarks.experiments.selection [SEEDS]
"""

from __future__ import annotations

import random
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from benchmarks.experiments.studies import findings_of
from scenopt import Run

Noise = Callable[[random.Random, float, int], float]
"""A run's value, from a generator of its own, its true mean and the alternative's number."""


def _normal(own: random.Random, mean: float, _: int) -> float:
    return own.gauss(mean, 1)


@dataclass(frozen=True)
class Case:
    """The first alternative is the best. `shared` is the deviation of what a seed adds to all."""

    means: list[float]
    noise: Noise = _normal
    shared: float = 0.0
    evaluation: dict[str, Any] = field(default_factory=dict)
    scenarios: int = 1


_CLOSE = [1.0, *[1.01] * 9]
_SPREAD = [1 + 0.2 * at for at in range(10)]
CASES = {
    "close": Case(_CLOSE),
    "spread": Case(_SPREAD),
    "spread, common noise": Case(_SPREAD, lambda own, mean, _: own.gauss(mean, 0.2), shared=3),
    "close, the best noisiest": Case(_CLOSE, lambda own, m, at: own.gauss(m, 0.3 if at else 3)),
    "close, lognormal": Case(_CLOSE, lambda own, mean, _: mean * own.lognormvariate(-0.5, 1)),
    "close, the best skewed": Case(
        _CLOSE, lambda own, m, at: own.gauss(m, 0.1) if at else m + 1 - own.expovariate(1)
    ),
    "close, pass or fail": Case([0.1, *[0.11] * 9], lambda own, mean, _: own.random() < mean),
    "close, 5 replications": Case(_CLOSE, evaluation={"replications": 5}),
    "close, to a precision": Case(_CLOSE, evaluation={"replications": 10, "precision": 0.6}),
    "close, 4 scenarios": Case(_CLOSE, evaluation={"replications": 8}, scenarios=4),
}


def trial(name: str, seed: int) -> tuple[bool, int]:
    """Whether the true best is in the set, and the set's size."""
    case = CASES[name]

    def simulate(run: Run) -> dict[str, float]:
        at = run.params["option"]
        own = case.noise(random.Random(10 * run.seed + at), case.means[at], at)
        return {"y": own + (case.shared and random.Random(-run.seed - 1).gauss(0, case.shared))}

    document = {
        "seed": seed,
        "parameters": {"option": {"type": "int", "low": 0, "high": 9}},
        "scenarios": {"count": case.scenarios},
        "evaluation": {"grid": 10} | case.evaluation,
    }
    comparison = findings_of(document, simulate).evaluation
    assert comparison
    return "grid 1" in comparison.best_set, len(comparison.best_set)


def main() -> None:
    """Print a row for each case."""
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("| Means and noise | True best in the set | Mean size of the set |\n| --- | --- | --- |")
    for name in CASES:
        kept, sizes = zip(*(trial(name, seed) for seed in range(seeds)), strict=True)
        print(f"| {name} | {sum(kept)} of {seeds} | {sum(sizes) / seeds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
