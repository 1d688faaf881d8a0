"""Our rules beside optimal trees of plain thresholds: `python -m benchmarks.policy.trees`.

Both choose among the same configurations, from the same true costs, so only the rule differs.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
from pystreed import STreeDInstanceCostSensitiveClassifier

from benchmarks.papers import print_table
from benchmarks.policy.contest import our_study
from benchmarks.policy.problems import PROBLEMS
from scenopt import Policy
from scenopt.space import Floats
from scenopt_master.aggregator.conditions import Description
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.rules.tree import fit_tree

NAMES = ("traffic", "newsvendor", "drift", "regimes", "irrelevant", "sizing")
FITTED, TRIED = 600, 600
DEPTH = 4
PLAIN_TESTS = 80
"""The optimal tree chooses from about so many tests."""


def _plain_tests(description: Description) -> Floats:
    """(conditions, tests) Thresholds at quantiles, and each value of a category."""
    count = PLAIN_TESTS // len(description.numbers)
    edges = np.quantile(description.values[:FITTED], np.arange(1, count + 1) / (count + 1), axis=0)
    tests = [description.values <= edge for edge in edges]
    for category, labels in zip(description.categories, description.labels.T, strict=True):
        tests.append(labels[:, None] == np.array(category.values, dtype=object))
    return np.hstack(tests).astype(np.intc)


def compare(name: str, seed: int) -> list[str]:
    """A row of the table."""
    findings, _ = our_study(PROBLEMS[name](seed), 1000, {})
    problem = PROBLEMS[name](seed)
    problem.scored = FITTED + TRIED, problem.scored[1]
    everyone = np.arange(FITTED + TRIED)
    members = Policy(findings.policy or {}).configurations
    cost = np.array([problem.costs(each, everyone.tolist()) for each in members]).T
    regret = cost - cost.min(axis=1, keepdims=True)
    regret /= regret.mean(axis=0).min()
    description = Description(list(problem.conditions), problem.unseen)
    fitted = description.holding(description.values[:FITTED], description.labels[:FITTED])

    start = time.process_time()
    root = fit_tree(fitted, regret[:FITTED], np.full(FITTED, 1 / FITTED), tuning.TEST_PRICE)
    middle, size = time.process_time(), len(root.columns()) - 1
    tests = _plain_tests(description)
    optimal = STreeDInstanceCostSensitiveClassifier(DEPTH, min(size, 2**DEPTH - 1))
    optimal.fit(tests[:FITTED], regret[:FITTED])
    slower = (time.process_time() - middle) / (middle - start)
    losses = [
        f"{regret[everyone, choices][FITTED:].mean():.3f}"
        for choices in (root.choose(description, everyone), optimal.predict(tests))
    ]
    return [name, str(len(members)), str(size), *losses, f"{slower:.0f}"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print_table(
        "What a rule loses on new conditions, as a share of what a perfect choice gains",
        ["Problem", "Configurations", "Tests", "Ours", "Optimal tree", "Its time over ours"],
        [compare(name, options.seed) for name in options.problems],
    )


if __name__ == "__main__":
    main()
