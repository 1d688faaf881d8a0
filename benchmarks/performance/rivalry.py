"""`python -m benchmarks.performance.rivalry`: seconds to a given regret, beside Optuna.

Both have 32 workers for the same sleeping model and the same budget. Each is judged by the true
regret of what it would recommend at the time, and has reached a regret when that first falls to it.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from benchmarks.performance.busy import UNEVEN, warm_up
from benchmarks.performance.measuring import Cluster, Line, cluster
from benchmarks.performance.uneven import sleeper

SLOTS, BUDGET = 32, 1000
REGRETS = (0.1, 0.03, 0.01)
_CONSTANTS = {"mean_seconds": 0.5, "sigma": 1.0, "noise": 0.1}
_SAMPLERS = {"TPE": ("TPESampler", {}), "CMA-ES": ("CmaEsSampler", {"popsize": SLOTS})}

Trace = list[tuple[float, float]]
"""Seconds, and the regret of the recommendation from then on."""


def optuna_trace(name: str, seed: int) -> Trace:
    """A study in memory with a thread for each worker. It recommends its best trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    kind, arguments = _SAMPLERS[name]
    study = optuna.create_study(sampler=getattr(optuna.samplers, kind)(seed=seed, **arguments))
    ended, started = [], time.perf_counter()

    def objective(trial: Any) -> float:
        x = [trial.suggest_float(f"x{at}", 0, 1) for at in range(6)]
        results = sleeper.outcome(_CONSTANTS | {"x": x}, seed * BUDGET + trial.number)
        time.sleep(results["seconds"])
        ended.append((time.perf_counter() - started, results["cost"], sleeper.regret(x)))
        return results["cost"]

    study.optimize(objective, n_trials=BUDGET, n_jobs=SLOTS)
    trace: Trace = []
    least = math.inf
    for seconds, cost, regret in sorted(ended):
        if cost < least:
            trace, least = [*trace, (seconds, regret)], cost
    return trace


def our_trace(warm: Cluster, seed: int, *, asynchronous: bool) -> Trace:
    """The best so far as the API shows it, asked for four times a second from the submission."""
    trace: Trace = []
    client, started = warm.rig.client, time.perf_counter()
    settings = {"seed": seed, "search.budget": BUDGET, "search.asynchronous": asynchronous}
    project = client.submit(UNEVEN, settings).id
    while not trace or trace[-1][1] > min(REGRETS):
        time.sleep(0.25)
        result = client.result(project)
        if result.scenarios and (best := result.scenarios[0].best):
            trace.append((time.perf_counter() - started, sleeper.regret(best.params["x"])))
        if result.status not in ("queued", "running"):
            return trace
    client.cancel(project)
    return trace


def _median_seconds(traces: Sequence[Trace], regret: float) -> float:
    firsts = [next((at for at, found in each if found <= regret), math.inf) for each in traces]
    return statistics.median(firsts)


def _in_own_process(name: str, seed: int) -> Trace:
    command = [sys.executable, "-m", __spec__.name, "--optuna", name, str(seed)]
    trace: Trace = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return trace


def rivalry(seeds: int = 5) -> Iterator[Line]:
    """The contenders take turns, seed by seed. Figures are medians over the seeds."""
    traces: dict[str, list[Trace]] = {name: [] for name in ("asynchronous", "default", *_SAMPLERS)}
    with cluster(2, SLOTS // 2) as warm:
        warm_up(warm, SLOTS)
        for seed in range(seeds):
            for name, made in traces.items():
                if name in _SAMPLERS:
                    made.append(_in_own_process(name, seed))
                else:
                    made.append(our_trace(warm, seed, asynchronous=name == "asynchronous"))
    for regret in REGRETS:
        seconds = {name: _median_seconds(made, regret) for name, made in traces.items()}
        figure = ", ".join(
            f"{name} {f'{each:.1f} s' if each < math.inf else 'never'}"
            for name, each in seconds.items()
        )
        ours, theirs = seconds["asynchronous"], min(seconds[name] for name in _SAMPLERS)
        met = ours < math.inf and ours <= theirs / 2
        yield Line(f"Time to a regret of {regret}", figure, "half of Optuna's", met)


def main() -> None:
    """Print a line for each regret."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--optuna", nargs=2, metavar=("SAMPLER", "SEED"), help="print one trace")
    given = parser.parse_args()
    if given.optuna:
        print(json.dumps(optuna_trace(given.optuna[0], int(given.optuna[1]))))
        return
    for line in rivalry(given.seeds):
        print(line, flush=True)


if __name__ == "__main__":
    main()
