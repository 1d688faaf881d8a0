"""`python -m benchmarks.search`: `auto` beside its peers, on the same budgets of runs."""

from __future__ import annotations

import argparse
import json
import time
from pathlib import Path

import numpy as np
from scipy.stats import gmean, mannwhitneyu

from benchmarks.search.methods import PEERS, Method, auto, peers_for
from benchmarks.search.problems import TASKS, Task

Scores = dict[str, list[float]]
"""Each method's score with each seed."""

FLOOR = 1e-4
"""A gap counts as at least this share of the optimal value, so that none is zero."""


def contest(task: Task, methods: dict[str, Method], seeds: range, cache: Path | None) -> Scores:
    """Run each method with each seed and score what it recommends."""
    scores: Scores = {}
    for name, method in methods.items():
        for seed in seeds:
            saved = cache / f"{task.name} {name} {seed}.json" if cache and name != "auto" else None
            if saved and saved.exists():
                record = json.loads(saved.read_text())
            else:
                began = time.process_time()
                params = method(task, seed)
                seconds = time.process_time() - began
                record = {"params": params, "score": task.score(params), "seconds": seconds}
                if saved:
                    saved.write_text(json.dumps(record))
            scores.setdefault(name, []).append(record["score"])
    return scores


def mean_gaps(task: Task, scores: Scores) -> dict[str, float]:
    """The mean distance from the optimum, or where that is unknown from the best score seen."""
    best = min(map(min, scores.values())) if task.optimum is None else task.optimum
    floor = FLOOR * max(abs(best), 1)
    return {name: max(float(np.mean(values)) - best, floor) for name, values in scores.items()}


def verdict(scores: Scores, gaps: dict[str, float]) -> str:
    """A loss if any peer is better by a one-sided Mann-Whitney test at 5%."""
    peers = [values for name, values in scores.items() if name != "auto"]
    if any(mannwhitneyu(v, scores["auto"], alternative="less").pvalue < 0.05 for v in peers):
        return "loss"
    return "best" if gaps["auto"] == min(gaps.values()) else "tie"


def main() -> None:
    """Print the mean optimality gaps as a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(TASKS), help=", ".join(TASKS))
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peers' results")
    arguments = parser.parse_args()
    if arguments.cache:
        arguments.cache.mkdir(parents=True, exist_ok=True)
    peers = list(PEERS)
    print("| Problem | Runs | auto |", " | ".join(peers), "| auto is |")
    print("| --- " * (len(peers) + 4) + "|")
    table, verdicts = [], []
    for name in arguments.problems:
        task = TASKS[name]()
        methods = {"auto": auto, **peers_for(task)}
        scores = contest(task, methods, range(1, arguments.seeds + 1), arguments.cache)
        table.append(gaps := mean_gaps(task, scores))
        verdicts.append(verdict(scores, gaps))
        cells = [f"{gaps[method]:.3g}" if method in gaps else "" for method in ("auto", *peers)]
        print(f"| {name} | {task.budget} |", " | ".join(cells), f"| {verdicts[-1]} |", flush=True)
    ratios = [[gaps["auto"] / gaps[peer] for gaps in table if peer in gaps] for peer in peers]
    cells = [f"{gmean(values):.2f}" if values else "" for values in ratios]
    print("| auto's gap over the peer's, geometric mean | | |", " | ".join(cells), "| |")
    print(f"\nBest or tied on {len(verdicts) - verdicts.count('loss')} of {len(verdicts)}.")


if __name__ == "__main__":
    main()
