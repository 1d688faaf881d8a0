"""What the dashboard's heaviest summaries cost at ten thousand runs and at a million.

python -m benchmarks.dashboard
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
import orjson
from pydantic import BaseModel

from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.dashboard.candidates import candidate_table
from scenopt_master.dashboard.landscape import landscape
from scenopt_master.dashboard.sample import sample_runs, with_latest
from scenopt_master.seeds import Stream
from scenopt_master.store.projects import ProjectRecord, RevisionRecord
from scenopt_master.store.runs import Settlement
from scenopt_master.store.store import Store

SPEC = ProjectSpec.parse(
    {
        "simulation": {"python": "model:simulate"},
        "parameters": {f"x{at}": {"type": "float", "low": 0, "high": 1} for at in range(8)},
        "objective": {"minimize": "cost"},
    }
)
REPLICATIONS = 5
FRESH = 40, 30
"""So many candidates are given so many fresh runs, as by an evaluation."""


def stored_project(store: Store, runs: int) -> ProjectRecord:
    """A project of one scenario, with random candidates whose cost is ten times `x0` plus noise."""
    project = ProjectRecord(f"runs{runs}", "", "filled", 1, 0.0)
    store.projects.add(project, RevisionRecord(0, 0, {}, SPEC.document(), 0.0))
    rng, space = np.random.default_rng(0), Space.of(SPEC)
    while project.runs < runs:
        settlement = Settlement(project, workloads=["filled"])
        for params in space.decode(
            space.sample(rng, min(runs - project.runs, 50_000) // REPLICATIONS)
        ):
            text = orjson.dumps(params)
            for replication, noise in enumerate(rng.normal(size=REPLICATIONS).tolist()):
                settlement.add(0, replication, text, {"cost": 10 * params["x0"] + noise})
        store.runs.settle([settlement])
    return project


def add_fresh_runs(store: Store, project: ProjectRecord) -> None:
    """The costliest rows of the table of candidates are those with an interval."""
    rng, space, (candidates, runs) = np.random.default_rng(1), Space.of(SPEC), FRESH
    settlement = Settlement(project, workloads=["fresh"])
    for params in space.decode(space.sample(rng, candidates)):
        for at, noise in enumerate(rng.normal(size=runs).tolist(), Stream.CONFIRMATION):
            settlement.add(0, at, orjson.dumps(params), {"cost": 10 * params["x0"] + noise})
    store.runs.settle([settlement])


def search(store: Store, project: ProjectRecord) -> BaseModel:
    """What the tab Search asks for."""
    return landscape(SPEC, *sample_runs(store, project, 0), [])


def candidates(store: Store, project: ProjectRecord) -> BaseModel:
    """What the tab Candidates asks for."""
    sample, total = sample_runs(store, project, 0)
    return candidate_table(SPEC, with_latest(store, project, 0, sample), total, [])


def main() -> None:
    """Print the least CPU time of five tries, and the size of the answer."""
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        projects = {runs: stored_project(store, runs) for runs in (10_000, 1_000_000)}
        for project in projects.values():
            add_fresh_runs(store, project)
        for view in (search, candidates):
            least = []
            for runs, project in projects.items():
                seconds = []
                for _ in range(5):
                    started = time.process_time()
                    size = len(view(store, project).model_dump_json())
                    seconds.append(time.process_time() - started)
                least.append(min(seconds))
                cost = f"{1000 * least[-1]:.0f} ms, {size / 1000:.0f} kB"
                print(f"{view.__name__}, {runs:>9,} runs: {cost}")
            print(f"100 times the runs take {least[1] / least[0]:.1f} times as long")
        store.close()


if __name__ == "__main__":
    main()
