"""What the measurements share: a warm cluster, a timed project, and a line of the table."""

from __future__ import annotations

import statistics
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.rig import TOKEN, Process, Rig, until
from scenopt.results import ProjectStatus

CORES = 2
PROJECT = Path(__file__).with_name("project")


@dataclass(frozen=True)
class Line:
    """One figure. `met` is None where there is no target."""

    measure: str
    figure: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "missed", None: ""}[self.met]
        return f"| {self.measure} | {self.figure} | {self.target} | {verdict} |"


@dataclass(frozen=True)
class Timed:
    """A finished project, timed by the master from its submission to its stored result."""

    id: str
    runs: int
    seconds: float
    master_seconds: float
    """The processor time that the master took meanwhile."""

    @property
    def rate(self) -> float:
        return self.runs / self.seconds


@dataclass
class Cluster:
    """The real path: REST, the synced store, Redis over TCP, RQ and worker processes."""

    rig: Rig
    master: Process

    def run(self, overrides: Mapping[str, Any], project: Path = PROJECT) -> Timed:
        """Run a project to its end."""
        before = self.master_seconds()
        status = self.rig.client.submit(project, overrides)
        *_, status = self.rig.client.stream(status.id)
        return self.timed(status, self.master_seconds() - before)

    @staticmethod
    def timed(status: ProjectStatus, master_seconds: float) -> Timed:
        if status.status != "finished" or not status.ended_at or status.failed_runs:
            raise RuntimeError(f"the benchmark's project went wrong: {status}")
        seconds = (status.ended_at - status.created_at).total_seconds()
        return Timed(status.id, status.runs, seconds, master_seconds)

    def master_seconds(self) -> float:
        return float(sum(psutil.Process(self.master.pid).cpu_times()[:2]))

    def master_peak_mb(self) -> float:
        """The most memory that the master has ever held, as Linux counts it."""
        lines = Path(f"/proc/{self.master.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024

    def master_tree_mb(self) -> float:
        """The memory of the master and its processes, with what they share counted once."""
        master = psutil.Process(self.master.pid)
        members = [master, *master.children(recursive=True)]
        return float(sum(member.memory_full_info().pss for member in members) / 2**20)

    @contextmanager
    def probing(self, route: str) -> Iterator[list[float]]:
        """Ask for a route twenty times a second, and collect how long each answer took."""
        delays: list[float] = []
        over = threading.Event()

        def probe() -> None:
            with httpx.Client(headers={"Authorization": f"Bearer {TOKEN}"}) as http:
                while not over.wait(0.05):
                    asked = time.perf_counter()
                    http.get(self.rig.url + route).raise_for_status()
                    delays.append(time.perf_counter() - asked)

        thread = threading.Thread(target=probe)
        thread.start()
        try:
            yield delays
        finally:
            over.set()
            thread.join()


@contextmanager
def cluster(workers: int = CORES, slots: int = 1, prefix: Sequence[str] = ()) -> Iterator[Cluster]:
    """A new cluster, with every worker joined. `prefix` is a command to run its services under."""
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        rig.start_redis()
        master = rig.start_master(prefix)
        for _ in range(workers):
            rig.start_worker(slots, prefix)
        until(lambda: rig.client.cluster().slots == workers * slots)
        yield Cluster(rig, master)


def spread(ratios: Sequence[float], form: str) -> str:
    """The median of some rounds, with their range."""
    return f"{statistics.median(ratios):{form}} ({min(ratios):{form}} to {max(ratios):{form}})"


def p99_of(measure: str, delays: Sequence[float]) -> Line:
    """How long requests took, against the target for the API."""
    p99, slowest = statistics.quantiles(delays, n=100, method="inclusive")[-1], max(delays)
    figure = f"{p99 * 1000:.0f} ms of {len(delays):,} requests; the slowest {slowest * 1000:.0f} ms"
    return Line(f"{measure}, p99", figure, "100 ms", p99 < 0.1)
