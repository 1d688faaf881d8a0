"""`python -m benchmarks.performance.busy`: how busy `auto` keeps slots, and at what regret.

The share of time is from a real cluster. One search's regret is mostly luck, so the regrets are
geometric means over seeds on a simulated clock, beside those of a search that is kept narrow.
"""

from __future__ import annotations

import argparse
import statistics
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from benchmarks.performance.clock import ClockLab
from benchmarks.performance.measuring import Cluster, Line, cluster, spread
from benchmarks.performance.uneven import sleeper
from scenopt.policy import Policy
from scenopt.results import Findings
from scenopt.spec import ProjectSpec
from scenopt.spec.overrides import parse_settings, with_overrides

UNEVEN = Path(__file__).with_name("uneven")
_SLOTS_A_WORKER = 16
_ASYNCHRONOUS = {"search.asynchronous": True}
_NARROW = {"search.asynchronous": False, "search.width": 1}
_SCENARIOS = {
    "scenarios.count": 24,
    "scenarios.ranges": {"demand": {"type": "float", "low": 0, "high": 1}},
    "scenarios.variables": ["demand"],
    "search.total_budget": 3000,
}


def constant(name: str, value: float) -> dict[str, float]:
    """The settings that give one of the model's constants another value."""
    return {f"parameters.{name}.{end}": value for end in ("low", "high")}


@dataclass(frozen=True)
class Row:
    """A project, and the share of the slots' time that it should use."""

    name: str
    title: str
    settings: dict[str, Any] = field(default_factory=dict)
    target: float | None = None
    slots: int = 32


ROWS = [
    Row("even", "Sigma 0.3, 600 runs", {"search.budget": 600} | constant("sigma", 0.3), 0.6),
    Row("scenarios", "Sigma 1, 24 scenarios, 3,000 runs", _SCENARIOS, 0.65),
    Row("stragglers", "Sigma 1, 3,000 runs", {"search.budget": 3000}),
    Row(
        "asynchronous",
        "Asynchronous, sigma 1, 3,000 runs",
        {"search.budget": 3000} | _ASYNCHRONOUS,
        0.85,
    ),
    Row(
        "asynchronous-scenarios",
        "Asynchronous, sigma 1, 24 scenarios, 3,000 runs",
        _SCENARIOS | _ASYNCHRONOUS,
    ),
    Row(
        "large",
        "Asynchronous, sigma 1, 20,000 runs of 2 s",
        {"search.budget": 20_000} | _ASYNCHRONOUS | constant("mean_seconds", 2),
        0.75,
        slots=256,
    ),
]


def regret_of(findings: Findings) -> float:
    """The true regret of the recommendation, or of the policy over all demands."""
    if findings.policy:
        policy, demands = Policy(findings.policy), [(at + 0.5) / 100 for at in range(100)]
        return statistics.fmean(
            sleeper.regret(policy.decide({"demand": d})["x"], d) for d in demands
        )
    best = findings.scenarios[0].best
    return sleeper.regret(best.params["x"]) if best else float("inf")


def on_clock(settings: Mapping[str, Any], slots: int, seed: int) -> tuple[float, float]:
    """The share of the slots' time and the regret, on a simulated clock."""
    document = tomllib.loads((UNEVEN / "project.toml").read_text("utf-8"))
    spec = ProjectSpec.parse(with_overrides(document, {**settings, "seed": seed}))
    lab = ClockLab(spec, sleeper.awake, slots)
    findings = lab.study()
    return lab.busy, regret_of(findings)


def on_cluster(warm: Cluster, settings: Mapping[str, Any], slots: int, seed: int) -> float:
    """The share of the slots' time that the runs slept, from submission to stored result."""
    timed = warm.run({**settings, "seed": seed}, UNEVEN)
    slept = sum((run.results or {})["seconds"] for run in warm.rig.client.runs(timed.id))
    return float(slept / slots / timed.seconds)


def warm_up(warm: Cluster, slots: int) -> None:
    """Start every slot's process, and let the master load its linear algebra."""
    settings = {"search.optimizer": "random", "search.width": 2 * slots, "search.replications": 1}
    warm.run(settings | {"search.budget": 4 * slots} | constant("sigma", 0), UNEVEN)
    warm.run({"search.budget": 30} | constant("mean_seconds", 0), UNEVEN)


def shares(rows: Sequence[Row] = ROWS, rounds: int = 1, **settings: Any) -> Iterator[Line]:
    """Each row on a real cluster."""
    for slots, alike in groupby(rows, lambda row: row.slots):
        with cluster(slots // _SLOTS_A_WORKER, _SLOTS_A_WORKER) as warm:
            warm_up(warm, slots)
            for row in alike:
                busy = [on_cluster(warm, row.settings | settings, slots, n) for n in range(rounds)]
                figure = spread(busy, ".0%") if rounds > 1 else f"{busy[0]:.0%}"
                met = row.target and statistics.median(busy) >= row.target
                target = f"{row.target:.0%}" if row.target else ""
                yield Line(
                    f"{row.title}: of {slots} slots busy",
                    figure,
                    target,
                    bool(met) if target else None,
                )


def regrets(rows: Sequence[Row], seeds: range, *, narrow: bool, **settings: Any) -> Iterator[Line]:
    """Each row on the simulated clock, and if asked the same project kept narrow."""
    made: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        given = row.settings | settings
        for title, each in [(row.title, given), *[("  narrow", given | _NARROW)] * narrow]:
            if (key := repr(sorted(each.items()))) not in made:
                made[key] = [on_clock(each, row.slots, seed) for seed in seeds]
            busy, found = zip(*made[key], strict=True)
            figure = f"regret {statistics.geometric_mean(found):.2g}"
            figure += f" ({min(found):.2g} to {max(found):.2g})"
            yield Line(f"{title}: simulated", f"{figure}, {spread(busy, '.0%')} busy")


def main() -> None:
    """Print a line for each row."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[row.name for row in ROWS])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--rounds", type=int, default=1, help="on the cluster; 0 for none")
    parser.add_argument("--seeds", type=int, default=6, help="on the simulated clock; 0 for none")
    parser.add_argument("--no-narrow", action="store_true", help="leave out the narrow searches")
    given = parser.parse_args()
    rows = [row for row in ROWS if not given.only or row.name in given.only]
    settings = parse_settings(given.set)
    for line in shares(rows, given.rounds, **settings) if given.rounds else ():
        print(line, flush=True)
    narrow = not given.no_narrow
    for line in regrets(rows, range(given.seeds), narrow=narrow, **settings) if given.seeds else ():
        print(line, flush=True)


if __name__ == "__main__":
    main()
