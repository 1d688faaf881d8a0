"""From starting a command to its exit."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.performance.measuring import CORES, PROJECT, Line, spread

ROUNDS = 7


def commands() -> Iterator[Line]:
    """The three commands take turns. The first round, which fills caches, is left out."""
    scenopt = str(Path(sys.executable).with_name("scenopt"))
    tiny = ["--set", "search.optimizer=auto", "--set", "search.budget=100", "--workers", str(CORES)]
    timed = {
        "`scenopt run`, 100 empty runs": ([scenopt, "run", str(PROJECT), *tiny], 3.0),
        "`scenopt --help`": ([scenopt, "--help"], 0.3),
    }
    optuna = [sys.executable, "-c", "import optuna"]
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"SCENOPT_DATA_DIR": folder, "SCENOPT_CACHE_DIR": f"{folder}/cache"}
        env.pop("PYTHONDONTWRITEBYTECODE", None)

        def seconds(command: list[str]) -> float:
            started = time.perf_counter()
            subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
            return time.perf_counter() - started

        every = [*(command for command, _ in timed.values()), optuna]
        rounds = [[seconds(command) for command in every] for _ in range(ROUNDS + 1)][1:]
    *ours, peer = zip(*rounds, strict=True)
    for (name, (_, target)), times in zip(timed.items(), ours, strict=True):
        middle = statistics.median(times)
        ratio = f"{middle / statistics.median(peer):.1f} times `import optuna`"
        yield Line(name, f"{spread(times, '.2f')} s, {ratio}", f"{target:g} s", middle <= target)
    yield Line('  `python -c "import optuna"`', f"{spread(peer, '.2f')} s")
