"""Moving points onto the constraints on parameters.

Sampling by rejection never hits an equality, so points are projected: first as if every axis were
continuous, then step by step along the axes that are not. A permutation is moved at random.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from scenopt.space import orders
from scenopt.space.axes import Floats, Scales

Excess = Callable[[Floats], Floats]
"""From numbers, shape (rows, axes), to how far each part of each constraint is missed."""

_PROBE = 1e-6
_PROJECTIONS = 25
_MOVES, _MOVES_AN_ITEM = 16, 8
"""A permutation takes the best of so many moves, at most so many times for each of its items."""
_CELLS = 2_000_000
"""The most array elements to work on at a time."""


def violation(excess: Floats) -> Floats:
    """The total by which each row misses the constraints."""
    return np.asarray(np.maximum(excess, 0).sum(axis=-1))


def repair(
    points: Floats,
    scales: Scales,
    excess: Excess,
    movable: NDArray[np.bool_],
    rng: np.random.Generator,
) -> Floats:
    """The numbers of feasible points near these. A row stays infeasible where none was found."""
    chunk = max(1, _CELLS // (2 * points.shape[1] ** 2))
    if len(points) > chunk:
        pieces = [points[at : at + chunk] for at in range(0, len(points), chunk)]
        return np.vstack([repair(piece, scales, excess, movable, rng) for piece in pieces])
    numbers = _project(scales.numbers(points), scales, excess, movable)
    stepped = scales.step > 0
    if (stepped & ~scales.positional).any():
        numbers = _walk(numbers, scales, excess, rng)
        if not stepped.all():
            numbers = _project(numbers, scales, excess, ~stepped)
    return numbers


def reorder(numbers: Floats, span: slice, excess: Excess, rng: np.random.Generator) -> Floats:
    """Move one permutation towards the constraints. Moves that change nothing cross plateaus."""
    numbers, size = numbers.copy(), span.stop - span.start
    missed = violation(excess(numbers))
    for _ in range(_MOVES_AN_ITEM * size):
        if not (rows := np.flatnonzero(missed > 0)).size:
            break
        tried = np.repeat(numbers[rows], _MOVES, axis=0)
        moves = orders.random_moves(rng, len(tried), size)
        tried[:, span] = orders.moved(tried[:, span].astype(np.intp), moves)
        left = violation(excess(tried))
        picks = _MOVES * np.arange(len(rows)) + left.reshape(-1, _MOVES).argmin(axis=1)
        taken = left[picks] <= missed[rows]
        numbers[rows[taken]], missed[rows[taken]] = tried[picks[taken]], left[picks[taken]]
    return numbers


def _project(numbers: Floats, scales: Scales, excess: Excess, movable: NDArray[np.bool_]) -> Floats:
    """Aim at the boundary itself, so that x >= 5 gives 5; then inside, where rounding undid it."""
    for inside in (0.0, 2e-11):
        numbers = _descend(numbers, scales, excess, movable, inside)
    return numbers


def _descend(
    numbers: Floats, scales: Scales, excess: Excess, movable: NDArray[np.bool_], inside: float
) -> Floats:
    """Gauss-Newton steps of least length onto the missed parts, holding axes at their bounds."""
    points = scales.points(numbers)
    lowest, highest = scales.points(scales.low), scales.points(scales.high)
    size = points.shape[1]
    probes = np.vstack([np.zeros(size), _PROBE * np.diag(movable)])
    rows = np.flatnonzero(violation(excess(numbers)) > 0)
    for _ in range(_PROJECTIONS):
        if not rows.size:
            break
        at = points[rows]
        around = excess(scales.relaxed(at[:, None] + probes).reshape(-1, size))
        around = np.clip(around, -1e100, 1e100).reshape(len(rows), size + 1, -1)
        missed = around[:, 0]
        slopes = ((around[:, 1:] - around[:, :1]) / _PROBE).transpose(0, 2, 1)
        norms = np.linalg.norm(slopes, axis=2) + 1e-300
        # Parts that only just hold stay in the system, or each step would undo the last.
        binding = missed > -1e-7 * norms
        slopes *= (binding / norms)[..., None]
        distance = np.where(binding, np.clip(missed, -norms, norms * size) / norms + inside, 0)
        move = _least_move(slopes, distance)
        held = ((at <= lowest) & (move < 0)) | ((at >= highest) & (move > 0))
        if held.any():
            move = _least_move(slopes * ~held[:, None], distance)
        points[rows] = np.clip(at + move, lowest, highest)
        # One more step after arriving centres a point between the two parts of an equality.
        moved = np.abs(points[rows] - at).max(axis=1) > 1e-13
        rows = rows[moved & (binding.any(axis=1))]
    return scales.numbers(points)


def _least_move(slopes: Floats, distance: Floats) -> Floats:
    across = slopes.transpose(0, 2, 1)
    if slopes.shape[1] > slopes.shape[2]:
        normal = across @ slopes + 1e-12 * np.eye(slopes.shape[2])
        return -np.asarray(np.linalg.solve(normal, across @ distance[..., None]))[..., 0]
    normal = slopes @ across + 1e-12 * np.eye(slopes.shape[1])
    return -(across @ np.linalg.solve(normal, distance[..., None]))[..., 0]


def _walk(numbers: Floats, scales: Scales, excess: Excess, rng: np.random.Generator) -> Floats:
    """Take the single step that helps most, until none does. Chance breaks ties."""
    steps = np.diag(scales.step)[(scales.step > 0) & ~scales.positional]
    steps = np.vstack([steps, -steps])
    missed = violation(excess(numbers))
    rows = np.flatnonzero(missed > 0)
    for _ in range(len(steps) + 20):
        if not rows.size:
            break
        tried = np.clip(numbers[rows, None] + steps, scales.low, scales.high)
        left = violation(excess(tried.reshape(-1, numbers.shape[1]))).reshape(len(rows), -1)
        pick = np.arange(len(rows)), np.argmin(left * rng.uniform(1, 1 + 1e-6, left.shape), axis=1)
        tried, left = tried[pick], left[pick]
        left[left == 0] = -1.0
        helps = left < missed[rows]
        numbers[rows[helps]], missed[rows[helps]] = tried[helps], left[helps]
        rows = rows[helps & (left > 0)]
    return scales.numbers(scales.points(numbers))
