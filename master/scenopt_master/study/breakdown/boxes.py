"""A few conditions that describe some marked scenarios.

A box is narrowed one condition at a time, as in PRIM (Friedman and Fisher, 1999). Where the
scenarios are a sample, each condition has to pass a permutation test of the best one that the
search could have found, as in conditional inference trees (Hothorn, Hornik and Zeileis, 2006).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenopt.results.breakdown import Bound
from scenopt.results.figures import value_text
from scenopt_master.aggregator.rules.splits import Mask, plainest_between
from scenopt_master.seeds import generator

_MOST_CONDITIONS = 3
_MOST_CUTS = 19
_MOST_LABELS = 12
_PERMUTATIONS = 199
_LEVEL = 0.025
_LEAST_GAIN = 0.05
"""What a further condition has to add to the F1 score."""
_DESCRIBES = 0.6
"""The F1 score below which conditions are no description of a table's marked rows."""


@dataclass(frozen=True, slots=True)
class Box:
    """The scenarios that meet some conditions."""

    bounds: list[Bound]
    inside: Mask
    tried: float
    """About how many boxes it is the best of."""

    def in_words(self) -> str:
        """`demand above 1.2 with trauma above 0.2`"""
        first, *others = map(_in_words, self.bounds)
        return f"{first} with {' and '.join(others)}" if others else first


def box_around(rows: Sequence[Mapping[str, Any]], marked: Mask, *, sampled: bool) -> Box | None:
    """None where no conditions set the marked rows apart."""
    inside, bounds, tried = np.ones(len(rows), bool), list[Bound](), 1.0
    while len(bounds) < _MOST_CONDITIONS and marked.any() and not marked[inside].all():
        if not (cuts := list(_cuts(rows, inside))):
            break
        masks = np.array([mask[inside] for _, mask in cuts], dtype=float)
        masks -= masks.mean(axis=1, keepdims=True)
        masks /= np.linalg.norm(masks, axis=1, keepdims=True)
        scores = masks @ marked[inside]
        bound, mask = cuts[int(scores.argmax())]
        if _f1(inside & mask, marked) < _f1(inside, marked) + _LEAST_GAIN:
            break
        if sampled:
            repeated = np.tile(marked[inside], (_PERMUTATIONS, 1))
            shuffled = generator(0, "boxes").permuted(repeated, axis=1)
            as_good = (masks @ shuffled.T).max(axis=0) >= scores.max() - 1e-9
            if as_good.sum() + 1 > _LEVEL * (_PERMUTATIONS + 1):
                break
        inside, tried = inside & mask, tried * len(cuts)
        bounds.append(bound)
    if not bounds or (not sampled and _f1(inside, marked) < _DESCRIBES):
        return None
    return Box(_merged(bounds), inside, tried)


def _f1(inside: Mask, marked: Mask) -> float:
    """The harmonic mean of PRIM's density and coverage."""
    return float(2 * (inside & marked).sum() / (inside.sum() + marked.sum()))


def _cuts(rows: Sequence[Mapping[str, Any]], inside: Mask) -> Iterator[tuple[Bound, Mask]]:
    """The conditions that divide the rows inside."""
    for name in rows[0]:
        cells = [row.get(name) for row in rows]
        if any(isinstance(cell, str) for cell in cells):
            counts = Counter(c for c, there in zip(cells, inside, strict=True) if there)
            # A column with another text in every row names them, and describes none.
            labels = list(counts) if 1 < len(counts) <= _MOST_LABELS else []
            for label in labels if len(counts) < inside.sum() or len(counts) == 2 else ():
                mask = np.array([cell == label for cell in cells])
                yield Bound(variable=name, values=[label]), mask
                if len(labels) > 2:
                    rest = [each for each in labels if each != label]
                    yield Bound(variable=name, values=rest), np.array([c in rest for c in cells])
            continue
        values = np.array(cells, dtype=float)
        levels = np.unique(values[inside & np.isfinite(values)])
        gaps = np.linspace(0, len(levels) - 2, min(max(len(levels) - 1, 0), _MOST_CUTS))
        for at in map(round, gaps):
            cut = plainest_between(float(levels[at]), float(levels[at + 1]))
            yield Bound(variable=name, low=cut), values > cut
            yield Bound(variable=name, high=cut), values <= cut


def _merged(bounds: Sequence[Bound]) -> list[Bound]:
    """One for each variable. A later condition on it is the narrower."""
    merged: dict[str, dict[str, Any]] = {}
    for bound in bounds:
        merged.setdefault(bound.variable, {}).update(bound.model_dump(exclude_none=True))
    return [Bound(**each) for each in merged.values()]


def _in_words(bound: Bound) -> str:
    if bound.values is not None:
        return f"{bound.variable} {' or '.join(map(value_text, bound.values))}"
    ends = [("above", bound.low), ("up to", bound.high)]
    said = [f"{word} {end:,.12g}" for word, end in ends if end is not None]
    return f"{bound.variable} {' and '.join(said)}"
