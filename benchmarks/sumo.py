"""Optimize the `sumo` example, and compare it on fresh seeds with the timings SUMO makes itself.

    python -m benchmarks.sumo [--seeds N]

The first run installs SUMO from PyPI, which takes about 500 MB.
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from benchmarks.papers import EXAMPLES, interval, optimum, paired_test, print_table
from scenopt.spec import Params
from scenopt_cli.trial import open_trial
from scenopt_master.lab import scenarios_of
from scenopt_master.seeds import STREAM_LENGTH

REPLICATIONS = 30
FRESH = 10 * STREAM_LENGTH
"""Past the replications of every stage of a study."""

SUMO = "sumo -c corridor.sumocfg --seed {seed}"
ACTUATED = (
    "netconvert -n corridor.nod.xml -e corridor.edg.xml --no-turnarounds "
    f"--tls.default-type actuated -o corridor.net.xml && {SUMO}"
)


def delays(params: Params, command: list[str] | None = None) -> list[float]:
    """Seconds lost by the average car in each fresh replication."""
    overrides: dict[str, Any] = {}
    if command:
        overrides |= {"simulation.command": command, "simulation.templates": ["demand.rou.xml"]}
    with open_trial(EXAMPLES / "sumo", overrides) as trial:
        runs = [(params, FRESH + number) for number in range(REPLICATIONS)]
        report = trial.run(scenarios_of(trial.spec)[0], runs)
    if report.failures:
        raise SystemExit(str(next(iter(report.failures.values()))))
    results: list[Any] = [each for each in report.results if each]
    return [float(each["time_loss"] or 0) + float(each["depart_delay"] or 0) for each in results]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="how many searches to make")
    seeds = range(1, parser.parse_args().seeds + 1)
    # Neither loads the example's signal file: these are the programs that netconvert writes.
    default = delays({}, SUMO.split())
    actuated = delays({}, ["sh", "-c", ACTUATED])
    rows = [
        ["SUMO's default", interval(default, 1), "", ""],
        ["SUMO's actuated", interval(actuated, 1), paired_test(actuated, default, 1), ""],
    ]
    beaten = True
    for seed in seeds:
        params = optimum("sumo", seed)
        found = delays(params)
        beaten &= bool(np.mean(found) < np.mean(default))
        rows.append(
            [
                f"seed {seed}: {', '.join(map(str, params.values()))}",
                interval(found, 1),
                paired_test(found, default, 1),
                paired_test(found, actuated, 1),
            ]
        )
    header = ["Timings", "Delay, s a car", "Less default", "Less actuated"]
    print_table(f"SUMO on {REPLICATIONS} fresh seeds, with 95% intervals", header, rows)
    if not beaten:
        raise SystemExit("a search did not beat SUMO's default timings")


if __name__ == "__main__":
    main()
