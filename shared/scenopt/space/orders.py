"""Moves on permutations.

An order of n items is given here by its ranks: an array (..., n) with the position of each item.
`inverse` turns that into the sequence of the items, and back. A move takes the stretch from
position `first` to `last`, and swaps its ends, reverses it, or rotates it. A reversal is the 2-opt
move of tours (Croes 1958), and a rotation takes an item or a block to another place.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]

_SWAP, _REVERSE, _ROTATE = range(3)
_KINDS = np.array([_SWAP, _REVERSE, _REVERSE, _ROTATE, _ROTATE, _ROTATE])
"""Drawn evenly. Rotations suit schedules, reversals tours, and swaps assignments."""
_MOST_STRETCHES = 1000
"""The neighbourhood of a long order keeps to about so many stretches, the shortest."""


def inverse(keys: NDArray[np.generic]) -> Ints:
    """The items by rising key. Equal keys keep their order."""
    return np.argsort(keys, axis=-1, kind="stable")


def ranks_of(keys: NDArray[np.generic]) -> Ints:
    """The position of each item, if they are sorted by their keys."""
    return inverse(inverse(keys))


def random_moves(rng: np.random.Generator, count: int, size: int) -> Ints:
    """(count, size) For each position, the one whose item comes to it. Short moves are likelier."""
    share, near, single, side = rng.random((4, count, 1))
    length = np.where(near < 0.4, size**share, 1 + share * (size - 1)).astype(np.intp)
    first = rng.integers(size - length)
    block = np.where(single < 0.6, 1, rng.integers(1, length + 1))
    turn = np.where(side < 0.5, block, -block)
    return _moves(size, rng.choice(_KINDS, (count, 1)), first, first + length, turn)


@lru_cache(maxsize=8)
def neighbouring_moves(size: int) -> Ints:
    """Every swap, reversal, and move of one item, in the form of `random_moves`."""
    first, last = np.triu_indices(size, 1)
    short = last - first <= max(_MOST_STRETCHES // size, 1) + size * (len(first) <= _MOST_STRETCHES)
    first, last = first[short, None], last[short, None]
    kinds = np.array([(_SWAP, 0), (_REVERSE, 0), (_ROTATE, 1), (_ROTATE, -1)])
    moves = [_moves(size, kind, first, last, turn) for kind, turn in kinds]
    return np.unique(np.vstack(moves), axis=0)


def _moves(size: int, kind: Ints, first: Ints, last: Ints, turn: Ints) -> Ints:
    at = np.arange(size)
    inside = np.where(kind == _SWAP, (at == first) | (at == last), (first <= at) & (at <= last))
    rotated = first + (at - first + turn) % (last - first + 1)
    return np.where(inside, np.where(kind == _ROTATE, rotated, first + last - at), at)


def moved(ranks: Ints, moves: Ints) -> Ints:
    """Each order after its move. One order may take many moves."""
    return np.take_along_axis(inverse(moves), ranks, axis=-1)


def crossed(mothers: Ints, fathers: Ints, rng: np.random.Generator) -> Ints:
    """Order crossover (Davis 1985): a stretch of the mother, and the rest in the father's order."""
    count, size = mothers.shape
    first, last = np.sort(rng.integers(size, size=(2, count, 1)), axis=0)
    kept = (first <= mothers) & (mothers <= last)
    rest = ranks_of(np.where(kept, size, fathers))
    return np.where(kept, mothers, np.where(rest < first, rest, rest + last - first + 1))
