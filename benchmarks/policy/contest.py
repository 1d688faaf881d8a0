"""Our policies beside four rivals', at equal budgets: `python -m benchmarks.policy.contest`.

The methods that are named are run; the others' scores come from `scores.csv`.
"""

from __future__ import annotations

import argparse
import asyncio
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from benchmarks.direct import DirectLab
from benchmarks.policy import standings
from benchmarks.policy.problems import CONTEST, PROBLEMS
from benchmarks.policy.problems.problem import SEEDS, Decide, Problem
from benchmarks.policy.reference import reference
from benchmarks.policy.rivals import RIVALS
from benchmarks.policy.rivals.runs import Runs
from benchmarks.policy.standings import OURS, Scores
from scenopt import Policy
from scenopt.errors import ProjectError
from scenopt.results import Findings
from scenopt.spec import ProjectSpec
from scenopt.spec.overrides import parse_settings, with_overrides
from scenopt_master.study import study

BUDGETS = (300, 1000, 3000, 10_000)


class Entry(NamedTuple):
    """One policy to make."""

    seed: int
    problem: str
    budget: int
    method: str
    overrides: Mapping[str, Any]


def our_study(problem: Problem, budget: int, overrides: Mapping[str, Any]) -> tuple[Findings, int]:
    """A whole project within a total budget, and the runs that it made in all its stages."""
    budgets = {"search.total_budget": budget, "search.budget": budget}
    spec = ProjectSpec.parse(with_overrides(problem.document(), {**budgets, **overrides}))
    lab = DirectLab(spec, problem.simulate_batch if problem.batch else problem.simulate)
    return asyncio.run(study(spec, lab)), lab.runs


@lru_cache(maxsize=1)
def _problem(name: str, seed: int) -> Problem:
    return PROBLEMS[name](seed)


def _make(entry: Entry, problem: Problem) -> tuple[Decide, int]:
    if entry.method == OURS:
        findings, spent = our_study(problem, entry.budget, entry.overrides)
        return Policy.from_dict(findings.policy or {}).decide, spent
    runs = Runs(problem, entry.budget)
    return RIVALS[entry.method](runs), entry.budget - runs.left


def play(entry: Entry) -> tuple[float | None, str]:
    """A policy's score, or None if the project is refused, and a line about it."""
    problem, start = _problem(entry.problem, entry.seed), time.process_time()
    with threadpool_limits(1):
        try:
            decide, spent = _make(entry, problem)
        except ProjectError as error:
            return None, f"refused: {error}"
        seconds = time.process_time() - start
        score, used = problem.score(decide)
    if spent > entry.budget or (used > problem.configurations and not entry.overrides):
        raise RuntimeError(f"{entry} took {spent} runs and {used} configurations")
    return score, f"score {score:.5g}, {used} configurations, {spent} runs, {seconds:.1f} s"


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main() -> None:
    """Run what the command line names, seed after seed, and print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", choices=[OURS, *RIVALS], default=[OURS])
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(CONTEST))
    parser.add_argument("--budgets", nargs="+", type=int, default=BUDGETS)
    parser.add_argument("--seeds", type=_seeds, default=SEEDS, help="such as 3, or 101-105")
    parser.add_argument("--set", action="append", default=[], help="a setting of our projects")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--save", action="store_true", help="store the scores")
    options = parser.parse_args()
    if options.save and (options.set or not set(options.seeds) <= set(SEEDS)):
        parser.error("only the default settings and the benchmark's seeds are stored")

    overrides = parse_settings(options.set)
    entries = [
        Entry(seed, problem, budget, method, overrides)
        for seed in options.seeds
        for problem in options.problems
        for budget in options.budgets
        for method in options.methods
    ]
    scores: Scores = {k: v for k, v in standings.load().items() if k[2] not in options.methods}
    with ProcessPoolExecutor(options.jobs) as pool:
        played = pool.map(play, entries) if options.jobs > 1 else map(play, entries)
        for entry, (score, line) in zip(entries, played, strict=True):
            key = entry.problem, entry.budget, entry.method
            if score is not None:
                regret = reference(entry.problem, entry.seed).regret(score)
                line = f"regret {regret:.3f}, {line}"
                scores.setdefault(key, {})[entry.seed] = score
                if options.save:
                    standings.save({key: {entry.seed: score}})
            print(*key, f"seed {entry.seed}:", line, file=sys.stderr, flush=True)
    standings.print_references(options.problems, options.seeds)
    for budget in options.budgets:
        standings.print_budget(scores, options.problems, budget, options.seeds)


if __name__ == "__main__":
    main()
