"""The traffic example's vector kernel beside a scalar one: `python -m benchmarks.traffic_kernel`.

Both make the same runs, from parameters to results, taking turns so that they meet the same load.
"""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np
from llvmlite.binding import get_host_cpu_name

from benchmarks.papers import print_table
from scenopt import Run

# isort: split
import traffic

from benchmarks import traffic_scalar

Results = list[dict[str, float]]


@dataclass(frozen=True)
class KernelFigures:
    """CPU milliseconds a run at one batch size."""

    batch: int
    scalar_ms: float
    vector_ms: float
    identical: bool
    """Whether every result equals that of the scalar kernel given all the runs at once."""

    @property
    def speedup(self) -> float:
        return self.scalar_ms / self.vector_ms


def random_runs(count: int, seed: int = 0) -> list[Run]:
    """Runs with plans drawn from the example's whole search space, each in its own scenario."""
    rng = np.random.default_rng(seed)
    return [
        Run(
            {name: int(rng.integers(1, 10)) for name in traffic.GREENS}
            | {name: int(rng.integers(10)) for name in traffic.OFFSETS}
            | {"cycle": 2 * int(rng.integers(10, 41))},
            scenario_seed=int(rng.integers(2**31)),
            seed=int(rng.integers(2**31)),
        )
        for _ in range(count)
    ]


def simulate_scalar(runs: Sequence[Run]) -> Results:
    """`traffic.simulate_batch` with the scalar kernel."""
    return traffic.simulate_with(traffic_scalar.drive, runs)


def _timed(
    simulate: Callable[[Sequence[Run]], Results], runs: Sequence[Run], batch: int
) -> tuple[float, Results]:
    started = time.process_time()
    results = [row for at in range(0, len(runs), batch) for row in simulate(runs[at : at + batch])]
    return 1000 * (time.process_time() - started) / len(runs), results


def measure(
    batches: Sequence[int] = (1, 2, 16, 512), runs: int = 512, rounds: int = 5
) -> list[KernelFigures]:
    """The median of `rounds` timings of each kernel at each batch size, compilation left out."""
    work = random_runs(runs)
    expected = simulate_scalar(work)
    traffic.simulate_batch(work)
    figures = []
    for batch in batches:
        scalar, vector, identical = [], [], True
        for _ in range(rounds):
            scalar.append(_timed(simulate_scalar, work, batch)[0])
            milliseconds, results = _timed(traffic.simulate_batch, work, batch)
            vector.append(milliseconds)
            identical &= results == expected
        figures.append(KernelFigures(batch, median(scalar), median(vector), identical))
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=512)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    figures = measure((1, 2, 16, options.runs), options.runs, options.rounds)
    target = os.environ.get("NUMBA_CPU_NAME") or get_host_cpu_name()
    print_table(
        f"CPU time for one traffic run, compiled for {target}",
        ["Runs a call", "Scalar", "Vector", "Speed-up", "Results"],
        [
            [
                each.batch,
                f"{each.scalar_ms:.3f} ms",
                f"{each.vector_ms:.3f} ms",
                f"{each.speedup:.1f}x",
                "identical" if each.identical else "DIFFERENT",
            ]
            for each in figures
        ],
    )
    if not all(each.identical for each in figures):
        raise SystemExit("The kernels disagree.")


if __name__ == "__main__":
    main()
