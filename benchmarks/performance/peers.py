"""Trials a second of other tools on the empty simulation. Each runs in a process of its own."""

from __future__ import annotations

import multiprocessing
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

NAMES = [f"x{index}" for index in range(8)]


def _objective(trial: Any) -> float:
    return float(sum(trial.suggest_float(name, 0, 1) for name in NAMES))


def _rate(study: Any, trials: int) -> float:
    started = time.perf_counter()
    study.optimize(_objective, n_trials=trials)
    return trials / (time.perf_counter() - started)


def _optuna_study(redis_url: str | None = None) -> Any:
    import optuna
    from optuna.storages.journal import JournalRedisBackend, JournalStorage

    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna.create_study(
        study_name="empty",
        storage=JournalStorage(JournalRedisBackend(redis_url)) if redis_url else None,
        sampler=optuna.samplers.RandomSampler(),
        load_if_exists=True,
    )


def optuna_in_memory() -> float:
    """One process, nothing stored."""
    return _rate(_optuna_study(), 5000)


def _share_of_journal(redis_url: str, trials: int, ready: Any) -> None:
    study = _optuna_study(redis_url)
    ready.wait()
    _rate(study, trials)
    ready.wait()


def optuna_on_redis(redis_url: str, trials: int = 500) -> float:
    """Two processes on one journal, timed from when both are ready until both are done."""
    _optuna_study(redis_url)
    ready = multiprocessing.Barrier(3)
    for _ in range(2):
        multiprocessing.Process(target=_share_of_journal, args=(redis_url, trials, ready)).start()
    ready.wait(60)
    started = time.perf_counter()
    ready.wait(600)
    return 2 * trials / (time.perf_counter() - started)


def rustuna_in_memory() -> float:
    """One process, nothing stored."""
    import rustuna

    return _rate(rustuna.create_study(sampler=rustuna.samplers.RandomSampler()), 50_000)


def ray_tune(trials: int = 100) -> float:
    """Two reused actors, timed from the first trial's result to the last."""
    with tempfile.TemporaryDirectory() as home:
        # Without this file Ray asks cloud metadata servers who it is, even with statistics off.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        os.environ.update(
            HOME=home, RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"
        )
        import ray
        from ray import tune

        ray.init(num_cpus=2, num_gpus=0, include_dashboard=False, _temp_dir=home)
        results = tune.Tuner(
            lambda config: {"cost": sum(config.values()), "at": time.time()},
            param_space={name: tune.uniform(0, 1) for name in NAMES},
            tune_config=tune.TuneConfig(num_samples=trials, reuse_actors=True),
            run_config=tune.RunConfig(storage_path=home, verbose=0),
        ).fit()
        times = [result.metrics["at"] for result in results]
        ray.shutdown()
    return float((trials - 1) / (max(times) - min(times)))


if __name__ == "__main__":
    peers: list[Callable[..., float]] = [
        optuna_in_memory,
        optuna_on_redis,
        rustuna_in_memory,
        ray_tune,
    ]
    print({peer.__name__: peer for peer in peers}[sys.argv[1]](*sys.argv[2:]))
