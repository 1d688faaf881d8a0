"""A decision tree learned to minimise regret rather than to count mistakes.

It is grown greedily, and then each test is refitted with the rest of the tree held fixed, as in
tree alternating optimization (Carreira-Perpinan and Tavallali 2018). Tests that do not clearly pay
are pruned, which keeps irrelevant variables out.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenopt.policy.rules import OneOf
from scenopt.space import Floats
from scenopt_master.aggregator.conditions import Description
from scenopt_master.aggregator.gains import Choices, certain_gain, chosen, is_gain
from scenopt_master.aggregator.panel import Evidence
from scenopt_master.aggregator.rules.splits import Rows, Test, cuts, holds, orderings, roundings

_TERM_PRICE = 0.02
"""Each further variable in a sum must raise what a test gains by this share."""
_FURTHER_TERM = 0.3
"""Where tests have a price, each further variable in a sum costs this share of it."""
_DEEPEST = 12


@dataclass(slots=True)
class Node:
    """A leaf that names a column of the costs, or else a test with its two branches."""

    column: int
    branch: tuple[Test, Node, Node] | None = None

    def choose(self, description: Description, rows: Rows) -> Choices:
        """The column for each of the rows."""
        choices = np.full(len(rows), self.column, dtype=np.intp)
        if self.branch and len(rows):
            test, then, otherwise = self.branch
            side = holds(test, description, rows)
            choices[side] = then.choose(description, rows[side])
            choices[~side] = otherwise.choose(description, rows[~side])
        return choices

    def columns(self) -> list[int]:
        """The column of each leaf, in reading order."""
        if self.branch is None:
            return [self.column]
        return self.branch[1].columns() + self.branch[2].columns()

    def complexity(self) -> float:
        """How much there is to read, in plain tests."""
        if self.branch is None:
            return 0
        test, then, otherwise = self.branch
        terms = 1 if isinstance(test, OneOf) else len(test.terms)
        return 1 + _FURTHER_TERM * (terms - 1) + then.complexity() + otherwise.complexity()

    def variables(self) -> set[str]:
        """The names that its tests read."""
        if self.branch is None:
            return set()
        test, then, otherwise = self.branch
        names = {test.name} if isinstance(test, OneOf) else {name for name, _ in test.terms}
        return names | then.variables() | otherwise.variables()

    def entries(self, index_of: dict[int, int], position: int = 0) -> list[dict[str, Any]]:
        """The nodes as a policy file lists them, when this one is at `position`."""
        if self.branch is None:
            return [{"configuration": index_of[self.column]}]
        test, then, otherwise = self.branch
        entry: dict[str, Any]
        if isinstance(test, OneOf):
            entry = {"variable": test.name, "one_of": list(test.values)}
        else:
            terms = [{"variable": name, "weight": weight} for name, weight in test.terms]
            entry = {"sum": terms, "at_most": test.threshold}
        first = then.entries(index_of, position + 1)
        entry |= {"then": position + 1, "else": position + 1 + len(first)}
        return [entry, *first, *otherwise.entries(index_of, entry["else"])]


def learn_tree(evidence: Evidence) -> Node:
    """The tree that picks a cheap candidate for each row of the evidence, whose costs are noisy."""
    return fit_tree(evidence.description, evidence.cost, evidence.weights)


def fit_tree(
    description: Description,
    cost: Floats,
    weights: Floats,
    price: float | None = None,
    root: Node | None = None,
    *,
    dense: bool = True,
) -> Node:
    """With a `price`, the costs are taken as exact, and each test must save that.

    Only rows that are `dense` show what rounding a threshold would lose.
    """
    learner = _Learner(description, cost, weights, price)
    rows, root = np.arange(len(cost)), root or Node(0)
    for _ in range(2):
        learner.grow(root, rows, 4 * cost.shape[1])
        learner.refit(root, rows)
        learner.prune(root, rows)
        learner.refit(root, rows)
    learner.prune(root, rows)
    if price is not None and dense:
        learner.round(root, rows)
    return root


class _Learner:
    def __init__(
        self, description: Description, cost: Floats, weights: Floats, price: float | None
    ) -> None:
        self.description, self.weights = description, weights
        # More rows offer more cuts, and so more chances for noise to pass a test.
        self.confidence = 1 - min(0.04, 5 / len(cost))
        regret = cost - cost.min(axis=1, keepdims=True)
        self.regret = regret / (regret.mean() or 1.0)
        self.price = None if price is None else price / (regret.mean() or 1.0)

    def pays(self, rows: Rows, old: Choices, new: Choices, terms: float, *evidence: float) -> bool:
        """Whether new choices are worth so many more terms. `evidence` goes to `is_gain`."""
        regret, weights = self.regret[rows], self.weights[rows]
        if self.price is None:
            return is_gain(regret, weights, old, new, *evidence)
        return bool(weights @ (chosen(regret, old) - chosen(regret, new)) > terms * self.price)

    def cheapest(self, rows: Rows) -> int:
        return int((self.weights[rows] @ self.regret[rows]).argmin())

    def grow(self, root: Node, rows: Rows, most_leaves: int) -> None:
        """Split the leaf with the most regret, again and again."""

        def entry(leaf: Node, rows: Rows, depth: int) -> tuple[float, Node, Rows, int]:
            leaf.column = self.cheapest(rows)
            return float(self.weights[rows] @ self.regret[rows, leaf.column]), leaf, rows, depth

        open_leaves = [entry(*leaf) for leaf in self._leaves(root, rows, 0)]
        count = len(open_leaves)
        while open_leaves and count < most_leaves:
            worst = max(range(len(open_leaves)), key=lambda at: open_leaves[at][0])
            regret, leaf, rows, depth = open_leaves.pop(worst)
            if regret > 0 and depth < _DEEPEST and (test := self._most_telling(rows)):
                side = holds(test, self.description, rows)
                leaf.branch = (test, Node(0), Node(0))
                open_leaves.append(entry(leaf.branch[1], rows[side], depth + 1))
                open_leaves.append(entry(leaf.branch[2], rows[~side], depth + 1))
                count += 1

    def _leaves(self, node: Node, rows: Rows, depth: int) -> list[tuple[Node, Rows, int]]:
        if node.branch is None:
            return [(node, rows, depth)]
        test, then, otherwise = node.branch
        side = holds(test, self.description, rows)
        return self._leaves(then, rows[side], depth + 1) + self._leaves(
            otherwise, rows[~side], depth + 1
        )

    def _most_telling(self, rows: Rows) -> Test | None:
        """The test that best separates rows by which columns suit them.

        The regret that a test saves at once would be short-sighted here: it may be nothing, and
        the next test save all.
        """
        if len(rows) < 4:
            return None
        weights = self.weights[rows]
        suits = np.exp(-self.regret[rows] / (self.regret[rows, self.cheapest(rows)].mean() * 2))
        suits -= suits.mean(axis=1, keepdims=True)
        suits -= np.average(suits, axis=0, weights=weights)
        weighted = suits * weights[:, None]
        lean = weighted @ np.linalg.eigh(suits.T @ weighted)[1][:, -1]
        values = np.column_stack([weighted, weights, np.ones(len(rows))])
        best, found = 0.0, None
        for ordering in orderings(self.description, rows, lean):
            below, above, sums = cuts(ordering, values)
            fits = (sums[:, -1] >= 2) & (sums[:, -1] <= len(rows) - 2)
            if fits.any():
                balance = np.maximum(sums[:, -2] * (weights.sum() - sums[:, -2]), 1e-300)
                gains = fits * (sums[:, :-2] ** 2).sum(axis=1) / balance
                gains *= 1 - 3 * _TERM_PRICE * (ordering.complexity - 1)
                if gains[at := int(gains.argmax())] > best:
                    best, found = gains[at], (ordering, float(below[at]), float(above[at]))
        return found[0].cut(*found[1:]) if found else None

    def refit(self, node: Node, rows: Rows) -> None:
        """From the root down, replace each test by the best one given the branches below it."""
        if node.branch is None:
            node.column = self.cheapest(rows) if len(rows) else node.column
            return
        test, then, otherwise = node.branch
        first, second = (child.choose(self.description, rows) for child in (then, otherwise))
        matters = first != second
        if matters.sum() > 1:
            test = self._best_between(rows[matters], first[matters], second[matters]) or test
        side = holds(test, self.description, rows)
        extra = self.weights[rows] * (
            chosen(self.regret[rows], first) - chosen(self.regret[rows], second)
        )
        if extra[side].sum() > extra[~side].sum():
            then, otherwise = otherwise, then
        node.branch = (test, then, otherwise)
        self.refit(then, rows[side])
        self.refit(otherwise, rows[~side])

    def _best_between(self, rows: Rows, first: Choices, second: Choices) -> Test | None:
        """The test that sends rows to the cheaper of two choices. A sum must earn its place."""
        regret, weights = self.regret[rows], self.weights[rows]
        lean = weights * (chosen(regret, first) - chosen(regret, second))
        by_complexity: dict[float, tuple[float, Test, Choices]] = {}
        for ordering in orderings(self.description, rows, lean):
            below, above, sums = cuts(ordering, lean)
            if len(sums):
                at = int(np.abs(2 * sums - lean.sum()).argmax())
                contrast = float(2 * sums[at] - lean.sum())
                if abs(contrast) > by_complexity.get(ordering.complexity, (0.0,))[0]:
                    side = (ordering.positions <= below[at]) == (contrast < 0)
                    test = ordering.cut(float(below[at]), float(above[at]))
                    by_complexity[ordering.complexity] = (
                        abs(contrast),
                        test,
                        np.where(side, first, second),
                    )
        best = None
        for terms, (contrast, test, choices) in sorted(by_complexity.items(), key=lambda e: e[0]):
            if best is None or (
                contrast > best[0]
                and self.pays(rows, best[2], choices, _FURTHER_TERM * (terms - best[3]), 0.9)
            ):
                best = contrast, test, choices, terms
        return best[1] if best else None

    def round(self, node: Node, rows: Rows) -> None:
        """Give each threshold the fewest digits that lose next to nothing."""
        if node.branch is None:
            return
        test, then, otherwise = node.branch
        exact = node.choose(self.description, rows)
        for plainer in roundings(test):
            node.branch = plainer, then, otherwise
            if not self.pays(rows, node.choose(self.description, rows), exact, 0.15):
                break
        side = holds(node.branch[0], self.description, rows)
        self.round(then, rows[side])
        self.round(otherwise, rows[~side])

    def prune(self, root: Node, rows: Rows) -> None:
        choices = root.choose(self.description, rows)
        self._prune(root, rows, certain_gain(self.regret, self.weights, choices))

    def _prune(self, node: Node, rows: Rows, certain: float) -> None:
        """From the leaves up, replace a test by a leaf or by a branch that does about as well."""
        if node.branch is None:
            return
        test, then, otherwise = node.branch
        side = holds(test, self.description, rows)
        self._prune(then, rows[side], certain)
        self._prune(otherwise, rows[~side], certain)
        current = node.choose(self.description, rows)
        for simpler in (Node(self.cheapest(rows)), then, otherwise):
            choices = simpler.choose(self.description, rows)
            terms = node.complexity() - simpler.complexity()
            if not self.pays(rows, choices, current, terms, self.confidence, certain):
                node.column, node.branch = simpler.column, simpler.branch
                return
