"""What an order does, as a sum of basis functions with normal weights.

Orders matter in a few ways, and each is a group of functions whose variance the data choose:

    trend       each item's position: how early it comes (Spearman's kernel)
    curves      slow cosines of each item's position: a time window, a due date
    places      whether an item has a position: an assignment
    precedence  whether an item comes anywhere before another (Kendall's kernel, Jiao and Vert 2015)
    path        whether two items are neighbours, or one is at an end: a tour from a depot
    ring        the same where the last is next to the first: a closed tour
    succession  whether an item comes just after another: set-up times, one-way streets

A function of these is a few tables, so it takes few operations to search it by moves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from scenopt.space import Floats, Space, orders
from scenopt.space.orders import Ints

GROUPS = 7
TREND, CURVES, PLACES, PRECEDENCE, PATH, RING, SUCCESSION = range(GROUPS)
_WAVES = np.arange(2, 5)
_LONGEST = 30
"""A longer order goes without the groups that have most columns: a search could not learn them."""
_CLIMBS, _TRIED = 12, 96
"""A search of the tables makes so many steps, each the best of so many moves."""


class _Tables(NamedTuple):
    """Each has a first axis of functions."""

    places: Floats
    """By item and position."""
    before: Floats | None
    """By the earlier item and the later."""
    steps: Floats
    """By an item and the next."""
    closing: Floats
    """By the last item and the first."""

    def values(self, sequences: Ints, moves: Ints) -> Floats:
        """(functions, moves) Of each function's own sequence after each move."""
        size, own = len(self.places[0]), np.arange(len(sequences))[:, None]
        tried = sequences[:, moves.T]
        rows = (own[..., None] * size + tried) * size
        values = self.places.take(rows + np.arange(size)[:, None]).sum(axis=1)
        values += self.steps.take(rows[:, :-1] + tried[:, 1:]).sum(axis=1)
        values += self.closing.take(rows[:, -1] + tried[:, 0])
        if self.before is not None:
            # By the present positions, the pairs that a move keeps in order are the same for all.
            before = self.before[own[..., None], sequences[..., None], sequences[:, None]]
            places = orders.inverse(moves)
            earlier = (places[..., None] < places[:, None]).reshape(len(moves), -1)
            values += before.reshape(len(own), -1) @ earlier.T.astype(float)
        return np.asarray(values)


class _Order:
    """The functions of one permutation. Each group has a variance of about 1."""

    def __init__(self, size: int, groups: tuple[int, ...]) -> None:
        self._size, self._pairs = size, np.triu_indices(size, 1)
        along, pairs = (np.arange(size) + 0.5) / size, len(self._pairs[0])
        cosines = np.cos(np.pi * _WAVES[:, None] * along) * np.sqrt(2 / len(_WAVES))
        profiles = {TREND: 3.5 * (along[None] - 0.5), CURVES: cosines, PLACES: np.eye(size)}
        self._profiles = {group: each / size**0.5 for group, each in profiles.items()}
        """(functions, positions) Every item has each of these."""
        self._steps = {PATH: _numbered(size + 1), RING: _numbered(size)}
        self._steps[SUCCESSION] = np.arange((size + 1) ** 2).reshape(size + 1, -1)
        """The column of each step from an item to the next. The item n stands for both ends."""
        widths = {group: size * len(each) for group, each in profiles.items()}
        widths |= {group: int(each.max()) + 1 for group, each in self._steps.items()}
        widths[PRECEDENCE] = pairs
        many = (PLACES, PRECEDENCE, SUCCESSION) if size > _LONGEST else ()
        self.widths = {group: widths[group] for group in groups if group not in many}

    def fill(self, ranks: Ints, columns: Floats) -> None:
        """Write (functions, orders) into zeros."""
        size, sequences, rows = self._size, orders.inverse(ranks).T, np.arange(len(ranks))
        tour = np.pad(sequences, [(1, 1), (0, 0)], constant_values=size)
        for group, own in self._split(columns).items():
            if group in self._profiles:
                own[:] = self._profiles[group][:, ranks.T].reshape(own.shape)
            elif group == PRECEDENCE:
                first, second = self._pairs
                own[:] = np.sign(ranks.T[second] - ranks.T[first]) / len(own) ** 0.5
            else:
                stops = np.vstack([sequences, sequences[:1]]) if group == RING else tour
                own[self._steps[group][stops[:-1], stops[1:]], rows] = size**-0.5

    def tables(self, weights: Floats) -> _Tables:
        """The functions that have these (columns, functions) of weights."""
        size, count, before = self._size, weights.shape[1], None
        places, closing = np.zeros((2, count, size, size))
        steps = np.zeros((count, size, size))
        for group, own in self._split(weights).items():
            if group in self._profiles:
                places += own.reshape(-1, size, count).T @ self._profiles[group]
            elif group == PRECEDENCE:
                before = np.zeros((count, size, size))
                before[:, *self._pairs] = 2 * own.T / len(own) ** 0.5
            elif group == RING:
                closing = own.T[:, self._steps[group]] * size**-0.5
                steps += closing
            else:
                table = own.T[:, self._steps[group]] * size**-0.5
                steps += table[:, :size, :size]
                places[..., 0] += table[:, size, :size]
                places[..., -1] += table[:, :size, size]
        return _Tables(places, before, steps, closing)

    def _split(self, rows: Floats) -> dict[int, Floats]:
        ends = np.cumsum(list(self.widths.values()))[:-1]
        return dict(zip(self.widths, np.split(rows, ends), strict=True))


def _numbered(size: int) -> Ints:
    """A number for each pair, whichever comes first."""
    numbers, pairs = np.zeros((size, size), dtype=np.intp), np.triu_indices(size, 1)
    numbers[pairs] = np.arange(len(pairs[0]))
    return np.asarray(numbers + numbers.T)


class OrderEffects:
    """The basis functions of all the permutations of a space."""

    def __init__(self, space: Space, groups: tuple[int, ...] = tuple(range(GROUPS))) -> None:
        self._orders: list[tuple[slice, _Order, slice]] = []
        found: list[int] = []
        for span in space.orders if groups else ():
            order, first = _Order(span.stop - span.start, groups), len(found)
            found += [group for group, width in order.widths.items() for _ in range(width)]
            self._orders.append((span, order, slice(first, len(found))))
        self.group = np.array(found, dtype=np.intp)
        """The group of each column."""

    def columns(self, points: Floats) -> Floats:
        """(columns, points)"""
        columns = np.zeros((len(self.group), len(points)))
        for span, order, own in self._orders:
            order.fill(orders.ranks_of(points[:, span]), columns[own])
        return columns

    def climbed(
        self, points: Floats, weights: Floats, tilts: Floats, rng: np.random.Generator
    ) -> Floats:
        """The i-th point after a local search of the i-th function, plus a slope along each axis.

        The points from early in the search come too, since the slope holds only nearby.
        """
        visited, rows = np.stack([points] * 3), np.arange(len(points))[:, None]
        for span, order, own in self._orders:
            size, tables = span.stop - span.start, order.tables(weights[own])
            tables.places[:] += tilts[:, span, None] * np.arange(size) / size
            sequences = orders.inverse(points[:, span])
            drawn = orders.random_moves(rng, _CLIMBS * _TRIED, size).reshape(_CLIMBS, _TRIED, size)
            drawn[:, 0] = np.arange(size)
            for step, moves in enumerate(drawn):
                sequences = sequences[rows, moves[tables.values(sequences, moves).argmin(axis=1)]]
                visited[min(step // 2, 2), :, span] = (orders.inverse(sequences) + 0.5) / size
        return np.asarray(visited.reshape(-1, points.shape[1]))
