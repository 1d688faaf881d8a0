"""Bekker and Olivier (2008), section 4, beside the interchange example.

python -m benchmarks.papers.interchange
"""

from __future__ import annotations

import tomllib
from functools import partial
from itertools import combinations

from interchange import JUNCTIONS, simulate

from benchmarks.papers import EXAMPLES, interval, on_fresh_seeds, optimum, paired_test, print_table

PROJECT = tomllib.loads((EXAMPLES / "interchange" / "paper.toml").read_text(encoding="utf-8"))
PEAK = PROJECT["scenarios"]["rows"][0]
REPLICATIONS = 50

PUBLISHED = {
    "real timings": PROJECT["baseline"]["params"],
    "the paper's PBIL": {
        "cycle": 171,
        "paarl_green": 63,
        "bellville_green": 63,
        "cape_town_green": 114,
        "durbanville_green": 89,
        "paarl_offset": 96,
        "bellville_offset": 76,
        "cape_town_offset": 57,
        "durbanville_offset": 12,
    },
}
TABLE_5 = {
    "real timings": ["100.7 ± 0.6", "3,291 ± 2"],
    "the paper's PBIL": ["63.5 ± 1.3", "3,750 ± 5"],
}
MEASURES = {
    "time_of_departed": "Time of those who left (s)",
    "vehicles": "Vehicles",
    "time_in_system": "Time of all (s)",
}


def main() -> None:
    """Print tables 4 to 7, and how much they depend on the number of lanes."""
    plans = PUBLISHED | {
        "our PBIL": optimum("interchange/pbil.toml"),
        "our auto": optimum("interchange/paper.toml"),
    }
    print_table(
        "Table 4: timings in seconds, at junctions P, B, C and D",
        ["Plan", "Cycle", "Greens", "Offsets"],
        [
            [name, plan["cycle"]]
            + [[plan[f"{j}_{time}"] for j in JUNCTIONS] for time in ("green", "offset")]
            for name, plan in plans.items()
        ],
    )

    results = {n: on_fresh_seeds(simulate, plan, PEAK, REPLICATIONS) for n, plan in plans.items()}
    print_table(
        f"Table 5: {REPLICATIONS} replications of 1,800 s",
        ["Plan", "Paper: time (s)", "Paper: vehicles", *MEASURES.values()],
        [
            [name, *TABLE_5.get(name, ["", ""]), *(interval(ours[m], 1) for m in MEASURES)]
            for name, ours in results.items()
        ],
    )
    print_table(
        "Tables 6 and 7: paired t-tests (paper, first row: 37.3 ± 5.34 s, -459 ± 5.16 vehicles)",
        ["Difference", *MEASURES.values()],
        [
            [f"{a} - {b}", *(paired_test(results[a][m], results[b][m], 1) for m in MEASURES)]
            for a, b in combinations(results, 2)
        ],
    )

    rows = []
    for lanes in (3, 4, 5):
        for name, plan in PUBLISHED.items():
            ours = on_fresh_seeds(partial(simulate, lanes=lanes), plan, PEAK, REPLICATIONS)
            rows.append([lanes, name, *(interval(ours[m], 1) for m in MEASURES)])
    print_table(
        "The published plans by number of lanes", ["Lanes", "Plan", *MEASURES.values()], rows
    )


if __name__ == "__main__":
    main()
