"""Does a large project cost more for each run than a small one?"""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterator

from benchmarks.performance.measuring import PROJECT, Cluster, Line, cluster, p99_of, spread
from benchmarks.rig import until

MILLION = 1_000_000


def runs() -> Iterator[Line]:
    """One scenario in which every candidate is new, which is the most to remember."""
    with cluster() as warm:
        warm.run({"search.budget": 5000})
        small = [warm.run({"search.budget": MILLION // 10, "seed": seed}) for seed in range(3)]
        large = warm.run({"search.budget": MILLION})
        ratio = statistics.median(timed.rate for timed in small) / large.rate
        yield Line(
            "Time for a run, 1,000,000 runs over 100,000", f"{ratio:.2f}", "1.2", ratio <= 1.2
        )
        peak = warm.master_peak_mb()
        yield Line("  master's peak memory", f"{peak:.0f} MB", "500 MB", peak < 500)


def restart() -> Iterator[Line]:
    """One search is killed three times, from its millionth run on."""
    with cluster() as warm:
        yield from _restart(warm)


def _recover(warm: Cluster, project: str) -> tuple[float, float]:
    """Seconds from a new master's start until it answers, and until the search has gone on."""
    client = warm.rig.client
    warm.rig.kill(warm.master)
    started = time.perf_counter()
    warm.master = warm.rig.start_master()
    stored = client.status(project).runs
    answering = time.perf_counter() - started
    # Workloads that were open at the crash finish without the search, so look past them.
    until(lambda: time.sleep(0.1) or client.status(project).runs > stored + 10_000)  # type: ignore[func-returns-value]
    return answering, time.perf_counter() - started


def _restart(warm: Cluster) -> Iterator[Line]:
    client = warm.rig.client
    project = client.submit(PROJECT, {"search.budget": 2 * MILLION}).id
    with warm.probing(f"/v1/projects/{project}") as delays:
        next(status for status in client.stream(project) if status.runs >= MILLION)
    yield p99_of("Status route under full load", delays)

    answering, searching = zip(*(_recover(warm, project) for _ in range(3)), strict=True)
    figure = f"searching again after {spread(searching, '.1f')} s"
    figure += f", answering after {statistics.median(answering):.1f} s"
    yield Line("SIGKILL at a million runs", figure, "5 s", statistics.median(searching) < 5)
    client.cancel(project)

    peak, path = warm.master_peak_mb(), warm.rig.folder / "runs.csv"
    yield Line("  master's peak memory after it", f"{peak:.0f} MB", "500 MB", peak < 500)
    warm.rig.kill(warm.master)
    warm.master = warm.rig.start_master()
    client.status(project)
    before, started = warm.master_peak_mb(), time.perf_counter()
    client.save_runs(project, path)
    seconds, size = time.perf_counter() - started, path.stat().st_size / 2**20
    grown = warm.master_peak_mb() - before
    figure = f"{size:.0f} MB in {seconds:.0f} s, with {grown:.0f} MB more memory"
    yield Line("  export as CSV", figure, "streams", grown < size / 4)


def scenarios() -> Iterator[Line]:
    """300 runs a scenario, with transfer, aggregation by regret and validation."""
    settings = {"search.budget": 300, "scenarios.variables": ["demand"]}
    with cluster() as warm:
        warm.run(settings | {"scenarios.count": 10})
        few, many = (warm.run(settings | {"scenarios.count": count}) for count in (100, 1000))
        ratio, peak = few.rate / many.rate, warm.master_peak_mb()
    yield Line("Time for a run, 1,000 scenarios over 100", f"{ratio:.2f}", "1.2", ratio <= 1.2)
    yield Line("  master's peak memory", f"{peak:.0f} MB", "500 MB", peak < 500)
