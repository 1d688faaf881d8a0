"""`python -m benchmarks.performance.release FOLDER`: the empty simulation, beside another release.

FOLDER is a copy of that release's source, as `git worktree add FOLDER 146c360` makes.
"""

from __future__ import annotations

import argparse
import os
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.performance.measuring import Line, cluster, spread

_PROJECTS: dict[str, dict[str, object]] = {
    "random search": {"search.budget": 100_000},
    "`auto`": {"search.budget": 50_000, "search.optimizer": "auto", "search.replications": None},
}


def beside(folder: Path, rounds: int = 3) -> Iterator[Line]:
    """Two warm clusters take turns."""
    path = os.pathsep.join(str(folder / part) for part in ("cli", "master", "shared", "worker"))
    with cluster() as ours, cluster(prefix=("env", f"PYTHONPATH={path}")) as theirs:
        for name, settings in _PROJECTS.items():
            for warm in (ours, theirs):
                warm.run(settings | {"search.budget": 300})
            rates = [
                [warm.run(settings | {"seed": seed}).rate for warm in (ours, theirs)]
                for seed in range(rounds)
            ]
            ratios = [new / old for new, old in rates]
            figure = (
                f"{spread(ratios, '.2f')} times its {statistics.median(r[1] for r in rates):,.0f}"
            )
            met = statistics.median(ratios) >= 1
            yield Line(f"Empty simulation under {name}, against the release", figure, "1x", met)


def main() -> None:
    """Print a line for each optimizer."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    if not (given.folder / "master" / "scenopt_master").is_dir():
        parser.error(f"{given.folder} is not a copy of Scenopt's source")
    for line in beside(given.folder.resolve(), given.rounds):
        print(line, flush=True)


if __name__ == "__main__":
    main()
