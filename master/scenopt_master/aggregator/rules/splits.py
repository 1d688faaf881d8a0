"""The tests that a decision tree may ask, and the search for a good one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenopt.policy.rules import AtMost, OneOf
from scenopt.space import Floats
from scenopt_master.aggregator.conditions import Description

Test = AtMost | OneOf
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

_MOST_TERMS = 4
"""A longer sum is no longer something that a person reads."""


def holds(test: Test, description: Description, rows: Rows) -> Mask:
    """Where a test holds, computed as a policy does."""
    if isinstance(test, OneOf):
        at = [category.name for category in description.categories].index(test.name)
        wanted = set(test.values)
        return np.array([label in wanted for label in description.labels[rows, at]], dtype=bool)
    return _sum(test.terms, description, rows) <= test.threshold


def _sum(terms: tuple[tuple[str, float], ...], description: Description, rows: Rows) -> Floats:
    names = [number.name for number in description.numbers]
    total = np.zeros(len(rows))
    for name, weight in terms:
        total += weight * description.values[rows, names.index(name)]
    return total


@dataclass(frozen=True, slots=True)
class Ordering:
    """A way to line rows up, so that every cut through the line is a test."""

    positions: Floats
    terms: tuple[tuple[str, float], ...] = ()
    category: str = ""
    labels: NDArray[np.object_] | None = None

    @property
    def complexity(self) -> float:
        """How many variables its tests read, and a half more unless the weights are round."""
        return (len(self.terms) or 1) + 0.5 * any(w != _rounded(w, 1) for _, w in self.terms)

    def cut(self, below: float, above: float) -> Test:
        """The test that tells positions up to `below` from those from `above` on."""
        if self.labels is None:
            return AtMost(self.terms, plainest_between(below, above))
        # Categories never seen fail the test, so they had better join the larger side.
        side = self.positions <= below
        side = side if 2 * side.sum() <= len(side) else ~side
        return OneOf(self.category, tuple(sorted(set(self.labels[side]))))


def orderings(description: Description, rows: Rows, lean: Floats) -> Iterator[Ordering]:
    """Promising orderings, the simplest first. `lean` says which way each row pulls, how hard."""
    for at, number in enumerate(description.numbers):
        yield Ordering(description.values[rows, at], ((number.name, 1.0),))
    for at, category in enumerate(description.categories):
        labels = description.labels[rows, at]
        _, codes = np.unique(labels, return_inverse=True)
        means = np.bincount(codes, lean) / np.bincount(codes)
        ranks = means.argsort(kind="stable").argsort().astype(float)
        yield Ordering(ranks[codes], category=category.name, labels=labels)
    for terms in _sums(description, rows, lean):
        yield Ordering(_sum(terms, description, rows), terms)


def cuts(ordering: Ordering, values: Floats) -> tuple[Floats, Floats, Floats]:
    """For each cut: the positions on either side of it, and the sum of `values` below it."""
    order = ordering.positions.argsort(kind="stable")
    line = ordering.positions[order]
    gaps = np.flatnonzero(line[1:] > line[:-1])
    return line[gaps], line[gaps + 1], values[order].cumsum(axis=0)[gaps]


def _sums(
    description: Description, rows: Rows, lean: Floats
) -> Iterator[tuple[tuple[str, float], ...]]:
    """Sums of the two, three and four variables that best predict the sign of `lean`."""
    values = description.values[rows]
    varying = np.flatnonzero(np.ptp(values, axis=0) > 0)
    if len(varying) < 2 or len(rows) < 12 or not lean.min() < 0 < lean.max():
        return
    scales = np.array([description.numbers[at].scale for at in varying])
    points = (values[:, varying] - values[:, varying].mean(axis=0)) / scales
    slopes = _logistic(points, lean)
    ranked = np.argsort(-np.abs(slopes) * points.std(axis=0), kind="stable")
    for count in range(2, min(_MOST_TERMS, len(varying), len(rows) // 6) + 1):
        kept = ranked[:count]
        weights = slopes[kept] if count == len(varying) else _logistic(points[:, kept], lean)
        weights = weights / scales[kept]
        if weights[0]:
            names = [description.numbers[at].name for at in varying[kept]]
            for digits in (1, 2):
                rounded = [_rounded(weight / weights[0], digits) for weight in weights]
                yield tuple(zip(names, rounded, strict=True))


def roundings(test: Test) -> Iterator[Test]:
    """The test with its threshold to ever more digits, and last as it is."""
    if isinstance(test, AtMost):
        for digits in range(1, 5):
            yield AtMost(test.terms, _rounded(test.threshold, digits))
    yield test


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _logistic(points: Floats, lean: Floats) -> Floats:
    """The slopes of a logistic regression in which a row weighs what a mistake on it costs.

    A tree needs some thousand of these tiny fits, where a library's overhead would dominate.
    """
    design = np.column_stack([points, np.ones(len(points))])
    weights = np.abs(lean) / np.abs(lean).mean()
    ridge = 0.05 * np.eye(design.shape[1])
    coefficients = np.zeros(design.shape[1])
    for _ in range(6):
        chance = 0.5 + 0.5 * np.tanh(design @ coefficients / 2)
        gradient = design.T @ (weights * ((lean > 0) - chance)) - ridge @ coefficients
        curvature = (design.T * (weights * chance * (1 - chance))) @ design + ridge
        coefficients += np.linalg.solve(curvature, gradient)
    return coefficients[:-1]


def plainest_between(below: float, above: float) -> float:
    """The number with the fewest digits in the middle half of a gap."""
    middle, reach = below / 2 + above / 2, above / 4 - below / 4
    if reach > 0:
        coarsest = -math.ceil(math.log10(max(abs(below), abs(above)))) - 1
        for digits in range(coarsest, coarsest + 17):
            plain = round(middle, digits) + 0.0
            if abs(plain - middle) <= reach and plain < above:
                return plain
    return below
