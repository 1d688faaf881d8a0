"""How good is the answer on the budget that `scenopt check` proposes, and on a quarter of it?

Run: python -m benchmarks.budgets
"""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.direct import DirectLab
from scenopt.space import Floats
from scenopt.spec import Params, ProjectSpec
from scenopt_cli.budgeting import MOST_PAIRS, measure_noise, propose
from scenopt_master.study import study

SEEDS = range(11, 16)
DEMANDS = np.array([40, 70])


class Problem(NamedTuple):
    """On the unit cube."""

    dimensions: int
    mean: Callable[[Floats], Floats]
    run: Callable[[Floats, np.random.Generator], float]
    least: float = 0.0


def bowl(x: Floats) -> Floats:
    size = x.shape[-1]
    terms = (x - np.linspace(0.2, 0.7, size)) ** 2 * np.linspace(1, 3, size)
    return np.asarray(terms.sum(axis=-1))


def valley(x: Floats) -> Floats:
    y = 4 * x - 2
    terms = 100 * (y[..., 1:] - y[..., :-1] ** 2) ** 2 + (1 - y[..., :-1]) ** 2
    return np.asarray(np.log1p(terms.sum(axis=-1)))


def newsvendor(x: Floats) -> Floats:
    return np.asarray((200 * x - 3 * DEMANDS * (1 - np.exp(-200 * x / DEMANDS))).sum(axis=-1))


def newsvendor_run(x: Floats, rng: np.random.Generator) -> float:
    return float((200 * x - 3 * np.minimum(200 * x, rng.exponential(DEMANDS))).sum())


def noisy(dimensions: int, mean: Callable[[Floats], Floats], deviation: float) -> Problem:
    """Candidates share none of this noise, even on one seed."""

    def run(x: Floats, rng: np.random.Generator) -> float:
        own = np.random.default_rng([int(rng.integers(2**31)), int(x.sum() * 1e9)])
        return float(mean(x) + deviation * own.normal())

    return Problem(dimensions, mean, run)


PROBLEMS = {
    "Bowl, 3 parameters, no noise": noisy(3, bowl, 0),
    "Bowl, 3, little noise": noisy(3, bowl, 0.05),
    "Bowl, 3, much noise": noisy(3, bowl, 0.3),
    "Bowl, 6": noisy(6, bowl, 0.15),
    "Newsvendor, 2": Problem(
        2, newsvendor, newsvendor_run, float(newsvendor(DEMANDS * np.log(3) / 200))
    ),
    "Logarithm of Rosenbrock's valley, 3": noisy(3, valley, 0.5),
}


def trial(problem: Problem, seed: int) -> tuple[int, float, float]:
    """The proposal, and the percentage of the gain that it and a quarter of it miss."""
    unit = {"type": "float", "low": 0, "high": 1}
    document = {
        "seed": seed,
        "simulation": {"python": "budgets:simulate"},
        "parameters": {f"x{at}": unit for at in range(problem.dimensions)},
        "objective": {"minimize": "y"},
    }
    typical = np.median(problem.mean(np.random.default_rng(0).random((4000, problem.dimensions))))

    def simulate(params: Params, rng: np.random.Generator) -> dict[str, Any]:
        return {"y": problem.run(np.array(list(params.values())), rng)}

    def missed(budget: int) -> float:
        spec = ProjectSpec.parse(document | {"search": {"budget": budget}})
        found = asyncio.run(study(spec, DirectLab(spec, lambda r: simulate(r.params, r.rng))))
        best = found.scenarios[0].best
        assert best
        reached = problem.mean(np.array(list(best.params.values())))
        return float(100 * (reached - problem.least) / (typical - problem.least))

    def run(_: object, runs: Sequence[tuple[Params, int]]) -> list[dict[str, Any] | None]:
        return [simulate(params, np.random.default_rng([seed, at])) for params, at in runs]

    spec = ProjectSpec.parse(document)
    proposal = propose(spec, measure_noise(spec, run, MOST_PAIRS))
    assert proposal
    return proposal.runs, missed(proposal.runs), missed(proposal.runs // 4)


def main() -> None:
    print("| Problem | Proposed runs | Gain missed | On a quarter of the runs |")
    print("| --- | --- | --- | --- |")
    for name, problem in PROBLEMS.items():
        runs, full, quarter = np.array([trial(problem, seed) for seed in SEEDS]).T
        span = " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (runs.min(), runs.max())))
        print(f"| {name} | {span} | {full.mean():.1f}% | {quarter.mean():.1f}% |", flush=True)


if __name__ == "__main__":
    main()
