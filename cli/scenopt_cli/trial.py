"""Single runs of a project, made as a worker makes them but without a cluster."""

from __future__ import annotations

import shutil
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenopt.bundle import read_project
from scenopt.errors import ProjectError
from scenopt.series import Series
from scenopt.spec import Params, ProjectSpec
from scenopt.wire import Conditions, Report, Workload
from scenopt_cli.bundling import Bundle
from scenopt_master.lab import Scenario
from scenopt_master.seeds import run_seeds
from scenopt_master.settings import MasterSettings
from scenopt_master.study import check, check_history, required_results
from scenopt_worker.cache import Cache
from scenopt_worker.settings import WorkerSettings
from scenopt_worker.simulation import SimulationProcess


@dataclass
class Trial:
    """A valid project whose simulation is ready to be run."""

    spec: ProjectSpec
    sha256: str
    bundle_bytes: int
    folder: Path
    """The unpacked bundle."""
    process: SimulationProcess
    max_result_bytes: int

    def run(self, scenario: Scenario, runs: Sequence[tuple[Params, int]]) -> Report:
        """Run each candidate with the seed of the replication beside it."""
        seeds = run_seeds(self.spec.seed, scenario.id, [replication for _, replication in runs])
        series = Series(self.spec)
        workload = Workload(
            id="trial",
            project=self.spec.name,
            bundle=self.sha256,
            simulation=self.spec.simulation,
            required=required_results(self.spec),
            max_result_bytes=self.max_result_bytes,
            scenarios={scenario.id: Conditions(seed=scenario.seed, row=series.given(scenario.row))},
            arrays=series.arrays,
            runs=[(scenario.id, seed, run[0]) for run, seed in zip(runs, seeds, strict=True)],
        )
        report = self.process.run(workload, threading.Event())
        if report.setup_error:
            raise ProjectError(report.setup_error)
        return report


@contextmanager
def open_trial(project: Path, overrides: Mapping[str, Any]) -> Iterator[Trial]:
    """Bundle and check a project as a master would."""
    master = MasterSettings.load()
    with tempfile.TemporaryDirectory(prefix="scenopt-") as temporary:
        bundle = Bundle.of(project, Path(temporary, "bundle.zip"), master.bundle_limits)
        spec = read_project(bundle.path, overrides, master.table_limits)
        master.check_size(spec)
        check(spec)
        check_history(spec)
        with prepare_trial(bundle, spec) as trial:
            yield trial


@contextmanager
def prepare_trial(
    bundle: Bundle, spec: ProjectSpec, *, inspect_in: Path | None = None
) -> Iterator[Trial]:
    """It shares this machine's workers' cache. A run's folder and output stay in `inspect_in`."""
    master, worker = MasterSettings.load(), WorkerSettings.load()

    def fetch(_: str, target: Path) -> bool:
        shutil.copyfile(bundle.path, target)
        return True

    cache = Cache(worker.cache_dir, worker.cache_mb * 2**20, fetch, worker.scratch_dir)
    with cache.bundle(bundle.sha256) as folder, cache.workspace() as scratch:
        cache.seal(bundle.sha256)
        process = SimulationProcess(
            folder,
            spec.simulation,
            cache=cache.folder,
            scratch=inspect_in or scratch,
            inspected=inspect_in is not None,
        )
        with closing(process):
            size, limit = bundle.path.stat().st_size, int(master.max_result_kb * 1024)
            yield Trial(spec, bundle.sha256, size, folder, process, limit)
