"""Martinelli, Nicosia and Valigi (2000), section 5, beside the kanban example.

python -m benchmarks.papers.kanban
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from kanban import LINE, line_with, observed_mix
from kanban_control import (
    Allocation,
    Controller,
    allocations,
    basic,
    control,
    neighbours,
    time_local,
)
from kanban_inputs import Inputs
from kanban_network import Network
from kanban_path import SamplePath

from benchmarks.papers import interval, paired_test, print_table, run_example
from scenopt import Policy, Result

ALLOCATIONS = allocations(8, 5)
SYMMETRIC = (1, 2, 2, 2, 1)
PHASES = [
    line_with({"to_3": 0.05, "to_4": 0.05, "to_5": 0.9}),
    line_with({"to_3": 0.9, "to_4": 0.05, "to_5": 0.05}),
    line_with({"to_3": 0.05, "to_4": 0.9, "to_5": 0.05}),
]
SEEDS = range(1, 6)

TABLE_1 = [169, 168, 288, 204, 170, 176, 289, 205, 167, 5]
TABLE_2 = {169: 51.67, 168: 31.67, 204: 10, 176: 3.3, 170: 1.67, 242: 1.67}


class Trials(NamedTuple):
    """One controller over all seeds. The arrays are indexed by seed, phase and interval."""

    ids: np.ndarray
    throughputs: np.ndarray
    cpu_seconds: float


def ranking(network: Network, customers: int) -> dict[Allocation, float]:
    """The 20 allocations that lead after 10,000 customers, in their order after a long run."""

    def best(candidates: Sequence[Allocation], count: int) -> dict[Allocation, float]:
        inputs = Inputs.draw(network, np.random.default_rng(count), count)
        throughput = {a: SamplePath(network, a).follow(inputs) for a in candidates}
        return dict(sorted(throughput.items(), key=lambda item: -item[1]))

    return best([*list(best(ALLOCATIONS, 10_000))[:20], SYMMETRIC], customers)


def controllers(policy: Policy) -> dict[str, Callable[[], Controller]]:
    """How to make each controller afresh."""

    def by_policy(observed: Inputs, _: Allocation) -> Allocation:
        return tuple(policy.decide(observed_mix(observed))["buffers"])

    return {
        "no control": lambda: lambda _, current: current,
        "basic": lambda: basic(LINE, ALLOCATIONS),
        "time-local, global": lambda: time_local(LINE, lambda _: ALLOCATIONS),
        "time-local, local": lambda: time_local(LINE, neighbours),
        "Scenopt policy": lambda: by_policy,
    }


def try_out(make: Callable[[], Controller], phases: Sequence[Network]) -> Trials:
    """Control 30,000 customers in 60 intervals, from the symmetric allocation, for each seed."""
    began = time.process_time()
    steps = [
        step
        for seed in SEEDS
        for step in control(phases, make(), SYMMETRIC, seed, intervals=60 // len(phases))
    ]
    shape = (len(SEEDS), len(phases), -1)
    return Trials(
        np.reshape([ALLOCATIONS.index(step.allocation) for step in steps], shape),
        np.reshape([step.throughput for step in steps], shape),
        time.process_time() - began,
    )


def overall(throughputs: np.ndarray) -> np.ndarray:
    """The throughput over the last axis, whose intervals each serve as many customers."""
    return np.asarray(1 / np.mean(1 / throughputs, axis=-1))


def show_ranking(ranked: dict[Allocation, float], replay: Result) -> None:
    """Table 1, and the winner of the parallel reconstruction."""
    print_table(
        "Table 1: the leading allocations after a million customers",
        ["Rank", "Paper (L1)", "Ours", "Allocation", "Throughput"],
        [
            *(
                [rank, theirs, ALLOCATIONS.index(ours), ours, f"{ranked[ours]:.4f}"]
                for rank, (theirs, ours) in enumerate(zip(TABLE_1, ranked, strict=False), 1)
            ),
            ["", "", ALLOCATIONS.index(SYMMETRIC), SYMMETRIC, f"{ranked[SYMMETRIC]:.4f}"],
        ],
    )
    if best := replay.scenarios[0].best:
        winner = ALLOCATIONS.index(tuple(best.params["buffers"]))
        print(f"From trace.csv (500 customers) the cluster chose {winner} in {replay.runs} runs.\n")


def show_steady(trials: dict[str, Trials]) -> None:
    """Figure 2 and table 2."""
    reference = trials["time-local, global"]
    print_table(
        "Figure 2: steady routing, 30,000 customers",
        ["Controller", "Throughput", "CPU time against global (paper: 3% for local)"],
        [
            [
                name,
                interval(overall(trial.throughputs[:, 0]), 4),
                f"{trial.cpu_seconds / reference.cpu_seconds:.1%}",
            ]
            for name, trial in trials.items()
        ],
    )
    counts = Counter(reference.ids.ravel().tolist())
    shares = {n: 100 * count / reference.ids.size for n, count in counts.items()}
    print_table(
        "Table 2: how often the global scheme used each allocation (%)",
        ["Allocation", "Paper", "Ours"],
        [
            *([n, theirs, f"{shares.get(n, 0):.1f}"] for n, theirs in TABLE_2.items()),
            ["others", 0, f"{sum(share for n, share in shares.items() if n not in TABLE_2):.1f}"],
        ],
    )


def show_changing(trials: dict[str, Trials], rankings: Sequence[dict[Allocation, float]]) -> None:
    """Figure 3, and the text beside it."""
    leaders = [[ALLOCATIONS.index(a) for a in list(ranked)[:2]] for ranked in rankings]

    def by_thousand(trial: Trials) -> np.ndarray:
        return overall(trial.throughputs.reshape(len(SEEDS), -1, 2))

    def whole(trial: Trials) -> np.ndarray:
        return overall(trial.throughputs.reshape(len(SEEDS), -1))

    rows = [
        [
            name,
            *(interval(phase, 3) for phase in overall(trial.throughputs).T),
            f"{np.mean(by_thousand(trial) > by_thousand(trials['no control'])):.0%}",
            # A phase's first interval runs on a choice made before the phase began.
            ", ".join(
                f"{np.isin(trial.ids[:, phase, 1:], best).mean():.0%}"
                for phase, best in enumerate(leaders)
            ),
        ]
        for name, trial in trials.items()
    ]
    print_table(
        "Figure 3: routing changes after 10,000 and 20,000 customers",
        [
            "Controller",
            *(f"Mostly to node {node}" for node in (5, 3, 4)),
            "Thousands ahead of no control",
            "Best two chosen (paper: 100%, 70%, 90%)",
        ],
        rows,
    )
    difference = paired_test(
        whole(trials["Scenopt policy"]), whole(trials["time-local, global"]), 4
    )
    print(f"Scenopt policy minus the global scheme, over all three: {difference}")


def main() -> None:
    """Print every comparison."""
    rankings = [ranking(LINE, 1_000_000), *(ranking(phase, 300_000) for phase in PHASES[1:])]
    replay, study = run_example("kanban/replay.toml"), run_example("kanban")
    show_ranking(rankings[0], replay)
    print(f"The Scenopt policy was made beforehand, from {study.runs:,} runs.\n")
    makers = controllers(Policy.from_dict(study.policy or {}))
    show_steady({name: try_out(make, [LINE]) for name, make in makers.items()})
    show_changing({name: try_out(make, PHASES) for name, make in makers.items()}, rankings)


if __name__ == "__main__":
    main()
