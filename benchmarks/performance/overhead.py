"""Cost for each run: beside other tuners, beside a bare pool, and across many slots."""

from __future__ import annotations

import importlib.util
import multiprocessing
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.performance.measuring import CORES, Line, cluster, spread
from benchmarks.performance.project.bare_models import busy
from scenopt import Run

ROUNDS = 3
_OFF_THE_NETWORK = ("unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")


def _peer(name: str, *arguments: str, prefix: tuple[str, ...] = ()) -> float:
    command = [*prefix, sys.executable, "-m", "benchmarks.performance.peers", name, *arguments]
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split()[-1])


def throughput() -> Iterator[Line]:
    """An empty simulation with 8 parameters under random search."""
    ours, memory, journal = [], [], []
    with cluster() as warm:
        warm.run({"search.budget": 5000})
        for seed in range(ROUNDS):
            ours.append(warm.run({"search.budget": 100_000, "seed": seed}).rate)
            memory.append(_peer("optuna_in_memory"))
            journal.append(_peer("optuna_on_redis", f"{warm.rig.settings['redis_url']}/{seed + 1}"))
    yield Line("Empty simulation, runs a second, each durable", spread(ours, ",.0f"))
    for name, rates, target in (("in memory", memory, 2), ("on Redis, 2 processes", journal, 50)):
        ratios = [a / b for a, b in zip(ours, rates, strict=True)]
        figure = f"{spread(ratios, '.1f')} times its {statistics.median(rates):,.0f}"
        yield Line(
            f"  against Optuna {name}", figure, f"{target}x", statistics.median(ratios) >= target
        )
    for name, package, peer, prefix in (
        ("Rustuna in memory", "rustuna", "rustuna_in_memory", ()),
        ("Ray Tune", "ray", "ray_tune", _OFF_THE_NETWORK),
    ):
        if importlib.util.find_spec(package):
            rate = _peer(peer, prefix=prefix)
            figure = f"{statistics.median(ours) / rate:,.2f} times its {rate:,.1f}"
        else:
            figure = "not installed: pip install '.[performance]'"
        yield Line(f"  against {name}", figure)


def efficiency() -> Iterator[Line]:
    """The same busy runs through the cluster and through `multiprocessing.Pool.map`."""
    with cluster() as warm, multiprocessing.get_context("spawn").Pool(CORES) as pool:
        for seconds, budget, target in ((0.05, 1000, 0.95), (0.001, 15_000, 0.8)):
            row = {"seconds": seconds}
            settings = {"simulation.python": "bare_models:busy", "scenarios.rows": [row]}
            warm.run(settings | {"search.budget": 40})
            ratios = []
            for seed in range(ROUNDS):
                ours = warm.run(settings | {"search.budget": budget, "seed": seed})
                runs = [Run(run.params, scenario=row) for run in warm.rig.client.runs(ours.id)]
                started = time.perf_counter()
                pool.map(busy, runs, chunksize=max(1, round(0.05 / seconds)))
                ratios.append((time.perf_counter() - started) / ours.seconds)
            measure = f"Efficiency against a bare pool at {seconds * 1000:g} ms a run"
            met = statistics.median(ratios) >= target
            yield Line(measure, spread(ratios, ".1%"), f"{target:.0%}", met)


def slots() -> Iterator[Line]:
    """Runs that sleep for a second, on one slot and on 64. Every workload is one run."""
    timings = []
    for workers, each, rounds in ((1, 1, 10), (4, 16, 100)):
        count = workers * each
        settings = {"simulation.python": "bare_models:asleep", "search.width": 4 * count}
        with cluster(workers, each) as warm:
            warm.run(settings | {"search.budget": 3 * count})
            timings.append(warm.run(settings | {"search.budget": rounds * count}))
    one, many = timings
    share = many.rate / (64 * one.rate)
    figure = f"{share:.1%} ({many.rate:.1f} runs a second against {one.rate:.3f})"
    yield Line("Share of linear speed at 64 slots", figure, "90%", share >= 0.9)
    cost = many.master_seconds / many.runs
    yield Line(
        "  master's time for a workload", f"{cost * 1000:.1f} ms, so {1 / cost:,.0f} a second"
    )
