"""What a worker spends around a simulation, beside the plain way of doing the same thing.

    python -m benchmarks.runner

Times are CPU times of this process and its descendants, so other load matters little.
"""

from __future__ import annotations

import multiprocessing
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import psutil

from benchmarks.papers import print_table
from scenopt.spec import Params, Simulation
from scenopt.wire import Conditions, Workload
from scenopt_worker.simulation import SimulationProcess

PARAMS = {f"p{number}": number / 7 for number in range(8)}
MODEL = """
def empty(run): return {"y": 0.5}
def writing(run): return {"y": open("out", "w").write("x")}
"""
EMPTY = Simulation(python="model:empty")
FILES, FILE_BYTES = 5000, 40_000


def empty(params: Params) -> dict[str, float]:
    return {"y": 0.5}


def cpu_seconds() -> float:
    me = psutil.Process()
    return sum(sum(each.cpu_times()[:4]) for each in [me, *me.children(recursive=True)])


def cost(action: Callable[[], object], repeats: int, runs: int = 1) -> float:
    """Microseconds for each run, after one action to warm up."""
    action()
    before = cpu_seconds()
    for _ in range(repeats):
        action()
    return (cpu_seconds() - before) / repeats / runs * 1e6


@contextmanager
def prepared(bundle: Path, simulation: Simulation, runs: int) -> Iterator[Callable[[], None]]:
    """An action that makes one workload."""
    workload = Workload(
        id="w",
        project="p",
        bundle="0" * 64,
        simulation=simulation,
        required=["y"],
        max_result_bytes=1000,
        scenarios={0: Conditions(seed=0, row={})},
        runs=[(0, seed, dict(PARAMS)) for seed in range(runs)],
    )
    process = SimulationProcess(bundle, simulation, cache=bundle.parent, scratch=bundle.parent)

    def action() -> None:
        report = process.run(workload, threading.Event())
        if report.failures or len(report.results) != runs:
            raise SystemExit(str(report))

    with closing(process):
        yield action


def measure(bundle: Path) -> Iterator[tuple[str, float, str, float]]:
    def ours(simulation: Simulation, repeats: int, runs: int) -> float:
        with prepared(bundle, simulation, runs) as action:
            return cost(action, repeats, runs)

    def cold_start() -> None:
        with prepared(bundle, EMPTY, 1) as action:
            action()

    for what, repeats, runs in ("A run among 2,000", 40, 2000), ("A workload of one", 3000, 1):
        with multiprocessing.Pool(1) as pool:
            mapping = partial(pool.map, empty, [dict(PARAMS) for _ in range(runs)])
            plain = cost(mapping, repeats, runs)
        yield what, ours(EMPTY, repeats, runs), "multiprocessing.Pool.map", plain

    plain = cost(partial(subprocess.run, [sys.executable, "-c", ""], check=True), 15)
    yield "Starting a process", cost(cold_start, 15), "python -c ''", plain

    echo = ("echo", "y=1")
    plain = cost(partial(subprocess.run, echo, capture_output=True, check=True), 500)
    yield "A command", ours(Simulation(command=echo), 10, 50), "subprocess.run", plain

    for number in range(FILES):
        (bundle / f"{number}.dat").write_bytes(bytes(FILE_BYTES))

    def copy() -> None:
        shutil.rmtree(shutil.copytree(bundle, bundle.with_name("copy")))

    writing = ours(Simulation(python="model:writing"), 10, 500)
    yield (
        "A run that writes in 200 MB of 5,000 files",
        writing,
        "a copy for each run",
        cost(copy, 2),
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        (bundle := Path(temporary, "bundle")).mkdir()
        (bundle / "model.py").write_text(MODEL)
        rows = [
            [what, f"{ours:,.0f}", peer, f"{plain:,.0f}", f"{ours / plain:.2g}"]
            for what, ours, peer, plain in measure(bundle)
        ]
    header = ["Empty simulation", "Scenopt, µs", "Beside", "µs", "Ratio"]
    print_table("CPU time around a simulation", header, rows)


if __name__ == "__main__":
    main()
