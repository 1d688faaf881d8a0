"""Does a search of 100 runs, given 200 earlier ones, do as well as one of 250 runs without?

python -m benchmarks.experiments.history [--seeds FROM TO] [--kinds KIND...] [CASE...]
"""

from __future__ import annotations

import argparse
import asyncio
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from benchmarks import families
from benchmarks.direct import DirectLab
from scenopt import Run
from scenopt.spec import ProjectSpec
from scenopt_master.study import study

CASES = {
    f"{family.__name__}-{size}": (family, size)
    for family, size in [
        (families.bowl, 4),
        (families.scaled, 6),
        (families.valley, 3),
        (families.stock, 4),
        (families.wells, 3),
        (families.limited, 4),
    ]
}
KINDS = ("none, 100", "none, 250", "a search", "at random", "one parameter new", "model changed")
Row = dict[str, Any]


class Trial:
    """One problem of a family."""

    def __init__(self, case: str, seed: int) -> None:
        family, self._size = CASES[case]
        self._seed, self._family = seed, family
        self._problem = family(np.random.default_rng([seed, self._size]), self._size)

    def _simulator(self, problem: families.Problem) -> Callable[[Run], Row]:
        def simulate(run: Run) -> Row:
            x = np.array(list(run.params.values()))
            own = np.random.default_rng([run.seed, zlib.crc32(x.tobytes())])
            results = problem.run(x, run.rng, own)
            return results if isinstance(results, dict) else {"y": results}

        return simulate

    def _search(self, seed: int, search: Row, held: Row | None = None) -> tuple[float, list[Row]]:
        """The true gap of what is recommended, and every run as a row."""
        parameters = {f"x{at}": {"type": "float", "low": 0, "high": 1} for at in range(self._size)}
        parameters |= {n: {"type": "float", "low": v, "high": v} for n, v in (held or {}).items()}
        document = {
            "seed": seed,
            "simulation": {"python": "benchmark:simulate"},
            "parameters": parameters,
            "objective": {"minimize": "y"},
        }
        spec = ProjectSpec.parse(document | self._problem.document | {"search": search})
        lab = DirectLab(spec, self._simulator(self._problem))
        best = asyncio.run(study(spec, lab)).scenarios[0].best
        assert best and lab.runs <= search["budget"]
        runs = ((key, each) for key, each in lab.known.items() if isinstance(each, dict))
        rows = [orjson.loads(key[1]) | results | {"seed": key[2]} for key, results in runs]
        return self._problem.gap(np.array(list(best.params.values()))), rows

    def _random_rows(self, problem: families.Problem) -> list[Row]:
        rng, simulate = np.random.default_rng([self._seed, 1]), self._simulator(problem)
        points = ({f"x{at}": rng.random() for at in range(self._size)} for _ in range(200))
        return [p | simulate(Run(p, seed=int(rng.integers(2**31)))) for p in points]

    def gap(self, kind: str) -> float:
        """The true gap of the answer, with earlier runs of this kind."""
        if kind.startswith("none"):
            return self._search(self._seed, {"budget": int(kind.split()[1])})[0]
        if kind == "at random":
            rows = self._random_rows(self._problem)
        elif kind == "model changed":
            rng = np.random.default_rng([self._seed, self._size, 1])
            rows = self._random_rows(self._family(rng, self._size))
        else:
            held = {"x0": 0.5} if kind == "one parameter new" else None
            rows = self._search(self._seed + 10**6, {"budget": 200}, held)[1]
        return self._search(self._seed, {"budget": 100, "history": {"rows": rows}})[0]


def main() -> None:
    """Print the geometric mean of the true gap, for each case and kind of earlier runs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1010))
    parser.add_argument("--kinds", nargs="+", default=KINDS[:4], choices=KINDS)
    given = parser.parse_args()
    print(f"| Problem | {' | '.join(given.kinds)} |\n" + "| --- " * (len(given.kinds) + 1) + "|")
    logs = []
    for case in given.cases:
        trials = [Trial(case, seed) for seed in range(*given.seeds)]
        gaps = [[max(each.gap(kind), 1e-4) for kind in given.kinds] for each in trials]
        logs += list(np.log(gaps))
        means = np.exp(np.log(gaps).mean(axis=0))
        print(f"| {case} | {' | '.join(f'{mean:.2g}' for mean in means)} |", flush=True)
    ratios = np.array(logs) - np.array(logs)[:, [min(1, len(given.kinds) - 1)]]
    errors = ratios.std(axis=0) / np.sqrt(len(ratios))
    cells = (f"{np.exp(m):.2f} ± {e:.0%}" for m, e in zip(ratios.mean(axis=0), errors, strict=True))
    print(f"| Ratio to the second column | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
