"""What the dashboard's heaviest summary costs at ten thousand runs and at a million.

python -m benchmarks.dashboard
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
import orjson

from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.dashboard.landscape import landscape
from scenopt_master.dashboard.sample import sample_runs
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


def main() -> None:
    """Print the least CPU time of five tries, and the size of the answer."""
    with tempfile.TemporaryDirectory() as folder:
        store, least = Store(Path(folder)), []
        for runs in (10_000, 1_000_000):
            project, seconds = stored_project(store, runs), []
            for _ in range(5):
                started = time.process_time()
                answer = landscape(SPEC, *sample_runs(store, project, 0), []).model_dump_json()
                seconds.append(time.process_time() - started)
            least.append(min(seconds))
            print(f"{runs:>9,} runs: {1000 * least[-1]:.0f} ms, {len(answer) / 1000:.0f} kB")
        print(f"100 times the runs take {least[1] / least[0]:.1f} times as long")
        store.close()


if __name__ == "__main__":
    main()
