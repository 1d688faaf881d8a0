"""Table 6.2 of Restivo (2006) with our policies: `python -m benchmarks.traffic_day`.

Each seed has its own studies, and so its own policies, and its own days of arrivals, which all
contenders share. The thesis's searches take minutes the first time and are then cached.
"""

from __future__ import annotations

import argparse
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from statistics import mean

import numpy as np
from scipy.stats import wilcoxon

from benchmarks.papers import EXAMPLES, interval, paired_test, print_table
from benchmarks.policy.studies import policies
from benchmarks.traffic_figures import draw_days
from scenopt import Controller, Policy

# isort: split
from traffic import GREENS, OFFSETS, PARAMETERS, STEPS_PER_SECOND
from traffic_rush import CHANGEOVER, WEEKDAY, Day, Plan, Profile, simulate_day

Decide = Callable[[dict[str, float], int], Plan]

DAYS: dict[str, Profile] = {
    "weekday": WEEKDAY,
    # The two days below are kinder to a fixed plan. On this one the evening rush comes from the
    # east, so one uneven split suits both rushes.
    "commute": {
        hour: (east, north, west, south) if 16 <= hour <= 22 else (north, east, south, west)
        for hour, (north, east, south, west) in WEEKDAY.items()
    },
    # And on this one an even split can carry either rush.
    "mild": {
        hour: (min(north, 20), east, south, min(west, 20))
        for hour, (north, east, south, west) in WEEKDAY.items()
    },
}
TRAINING_SEED = 0  # the days that are reported have seeds from 1
DAYS_A_SEED = 5
SINGLE, COMPLETE, KMEANS, OURS = "single", "complete", "k-means", "auto"
CONTROLLED = " + controller"


def best_static(profile: Profile) -> Plan:
    """The best fixed plan for this very profile, which no policy is allowed to see.

    From the best of a coarse grid, it takes the best change of any one parameter, over that
    parameter's whole range, until none helps.
    """
    project = tomllib.loads((EXAMPLES / "traffic" / "project.toml").read_text("utf-8"))
    ranges = [project["parameters"][name] for name in PARAMETERS]

    @cache
    def average(values: tuple[int, ...]) -> float:
        plan = dict(zip(PARAMETERS, values, strict=True))
        return simulate_day(fixed(plan), TRAINING_SEED, profile).results["average"]

    def line(values: tuple[int, ...], index: int) -> Iterator[tuple[int, ...]]:
        bounds = ranges[index]
        for value in range(bounds["low"], bounds["high"] + 1, bounds.get("step", 1)):
            yield (*values[:index], value, *values[index + 1 :])

    waves = [(0, 0, 0), (5, 5, 0), (2, 2, 4), (8, 8, 6), (2, 8, 0), (8, 2, 0)]
    grid = product((5, 6, 7), waves, (28, 40, 60, 80))
    best = min(((*[green] * len(GREENS), *wave, cycle) for green, wave, cycle in grid), key=average)
    before = None
    while best != before:
        before = best
        for index in range(len(PARAMETERS)):
            best = min((best, *line(best, index)), key=average)
    return dict(zip(PARAMETERS, best, strict=True))


def fixed(plan: Plan) -> Decide:
    return lambda measured, minute: plan


def direct(policy: Policy) -> Decide:
    """Follow every measurement, as in the thesis."""
    return lambda measured, minute: policy.decide(measured)


def controlled(policy: Policy) -> Decide:
    controller = Controller(policy, smoothing=5, hysteresis=0.05, min_dwell=10)  # minutes
    return lambda measured, minute: controller.update(measured, minute).params


def compare(
    profile: Profile, static: Plan, studied: Mapping[int, Mapping[str, Policy]], changeover: int
) -> dict[str, list[Day]]:
    """Each contender's days, seed after seed. Every policy runs with and without the controller."""
    days: dict[str, list[Day]] = {}
    for (seed, found), number in product(studied.items(), range(DAYS_A_SEED)):
        contenders = {SINGLE: fixed(static)}
        for name, key in (COMPLETE, "complete"), (KMEANS, "kmeans"), (OURS, "auto"):
            contenders[name] = direct(found[key])
            contenders[name + CONTROLLED] = controlled(found[key])
        for name, decide in contenders.items():
            day = simulate_day(decide, seed + 1000 * number, profile, changeover)
            days.setdefault(name, []).append(day)
    return days


def column(days: Sequence[Day], result: str) -> list[float]:
    """The mean of each seed's days."""
    values = [len(day.changes) if result == "changes" else day.results[result] for day in days]
    return [mean(values[at : at + DAYS_A_SEED]) for at in range(0, len(values), DAYS_A_SEED)]


def report(title: str, days: Mapping[str, Sequence[Day]]) -> None:
    """Print the table, then our policy against the others."""
    averages = {name: column(each, "average") for name, each in days.items()}
    print_table(
        title,
        ["Policy", "Average (s)", "Maximum (s)", "Longest queue", "Changes", "Average by seed"],
        [
            [
                name,
                interval(averages[name], 1),
                *(
                    interval(column(each, key), 0)
                    for key in ("maximum", "longest_queue", "changes")
                ),
                " ".join(f"{value:.0f}" for value in averages[name]),
            ]
            for name, each in days.items()
        ],
    )
    rivals = SINGLE, COMPLETE, COMPLETE + CONTROLLED, KMEANS
    for ours, rival in product((OURS, OURS + CONTROLLED), rivals):
        gaps = np.subtract(averages[ours], averages[rival])
        # A few policies jam, so the gaps are too skewed to trust the t-test alone.
        print(
            f"{ours} minus {rival}: {paired_test(averages[ours], averages[rival], 1)}; lower in "
            f"{np.sum(gaps < 0)} of {len(gaps)}, signed-rank p = {wilcoxon(gaps).pvalue:.2g}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--days", nargs="+", choices=DAYS, default=["weekday"])
    parser.add_argument(
        "--changeover",
        type=float,
        default=CHANGEOVER / STEPS_PER_SECOND,
        help="seconds without any green at a change of plan (%(default)s)",
    )
    parser.add_argument("--figures", type=Path, default=Path(), help="the folder to draw in")
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("an interval needs at least 2 seeds")
    options.figures.mkdir(parents=True, exist_ok=True)

    studied = {seed: policies(seed) for seed in range(1, options.seeds + 1)}
    for name in options.days:
        static = best_static(DAYS[name])
        days = compare(DAYS[name], static, studied, round(options.changeover * STEPS_PER_SECOND))
        print(
            f"The single plan: greens {[static[key] for key in GREENS]}, "
            f"offsets {[static[key] for key in OFFSETS]}, cycle {static['cycle']} s"
        )
        report(f"The {name} profile: means and 95% intervals over {options.seeds} seeds", days)
        figure = options.figures / f"traffic-{name}.png"
        draw_days(
            {key: days[key][0] for key in (SINGLE, COMPLETE, KMEANS, OURS + CONTROLLED)}, figure
        )
        print(f"Drew seed 1 in {figure}\n")


if __name__ == "__main__":
    main()
