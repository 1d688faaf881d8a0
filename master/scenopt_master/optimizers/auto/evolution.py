"""An evolution strategy for runs that are cheap and many: a few wide generations, on a schedule.

It adapts a normal distribution by the rank-mu update of CMA-ES, and the odds
of each choice as PBIL does. Since the budget is known, a narrowing schedule takes the place of
step-size control, which noise misleads and which needs far more generations.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from scenopt.space import Floats, Space
from scenopt_master.optimizers.auto.blocks import block_size, in_blocks
from scenopt_master.optimizers.base import Optimizer, Problem, Steps, Trial
from scenopt_master.optimizers.racing import race
from scenopt_master.optimizers.sender import Arrival, Sender
from scenopt_master.statistics import Scores

_GENERATIONS = 20
_WIDEST = 512
_WATCHED = 4
"""The most runs that the centre gets in a generation, so that progress can be shown."""
_RACE_SHARE = 0.15


class SearchDistribution:
    """A distribution over the space."""

    def __init__(self, space: Space, centre: Floats, spread: float, *, trusted: bool) -> None:
        self._space = space
        self._mean = centre.copy()
        self._covariance = spread**2 * np.eye(space.dimensions)
        self._odds: dict[int, Floats] = {}
        for axis in np.flatnonzero(space.categorical).tolist():
            odds = np.ones(int(space.levels[axis]))
            odds[int(centre[axis] * len(odds))] += trusted * len(odds)
            self._odds[axis] = odds / odds.sum()

    @property
    def centre(self) -> Floats:
        """The most likely point."""
        centre = self._mean.copy()
        for axis, odds in self._odds.items():
            centre[axis] = (odds.argmax() + 0.5) / len(odds)
        return centre

    def sample(self, rng: np.random.Generator, count: int, shrink: float = 1.0) -> Floats:
        """Points in mirrored pairs, so that where nothing matters the mean does not drift."""
        half = rng.standard_normal(((count + 1) // 2, len(self._mean)))
        half = shrink * half @ np.linalg.cholesky(self._covariance).T
        points = self._mean + np.stack([half, -half], axis=1).reshape(-1, len(self._mean))[:count]
        for axis, odds in self._odds.items():
            points[:, axis] = (rng.choice(len(odds), count, p=odds) + 0.5) / len(odds)
        return points

    def update(self, best: Floats, widest: float) -> None:
        """Move towards these points, the first most, and become no wider than `widest`."""
        weights = np.log(len(best) + 0.5) - np.log(np.arange(1, len(best) + 1))
        weights /= weights.sum()
        evidence, size = 1 / (weights @ weights), len(self._mean)
        steps = np.where(self._space.categorical, 0, best - self._mean)
        seen = (steps.T * weights) @ steps
        # There are fewer variances than correlations, so they can be learnt faster.
        rates = np.full((size, size), min(0.3, 2 * evidence / size**2))
        blended = (1 - rates) * self._covariance + rates * seen
        rate = min(0.4, evidence / size / 1.5)
        spreads = np.sqrt((1 - rate) * self._covariance.diagonal() + rate * seen.diagonal())
        ordered = ~self._space.categorical
        if ordered.any():
            spreads *= min(1.0, widest / np.exp(np.log(spreads[ordered]).mean()))
        # A stepped axis keeps a fair chance of a step, or it would freeze for good.
        spreads = np.clip(spreads, np.maximum(0.4 / self._space.levels, 1e-9), 0.4)
        factors = spreads / np.sqrt(blended.diagonal())
        self._covariance = blended * np.outer(factors, factors) + np.diag(1e-6 * spreads**2)
        self._mean = np.clip(self._mean + weights @ steps, 0, 1)
        for axis, odds in self._odds.items():
            taken = np.bincount((best[:, axis] * len(odds)).astype(int), weights, len(odds))
            pace = min(0.3, evidence / 20)
            odds = np.maximum((1 - pace) * odds + pace * taken, min(0.1, 0.5 / size) / len(odds))
            self._odds[axis] = odds / odds.sum()


def evolve(optimizer: Optimizer[Any], problem: Problem, *, final: bool = True) -> Steps:
    """Spend the problem's budget on generations and, under noise, on a race at the end."""
    runs, starts, space, rng = problem.budget, problem.starts, optimizer.space, optimizer.rng
    begin, end = optimizer.spent, optimizer.spent + runs
    # A race among many has to wait for stragglers, which is worth it only for the last word.
    racing = problem.noisy and (final or not problem.flight.wide)
    runs = round(runs * (1 - _RACE_SHARE * racing))
    # A plain loss can be compared across seeds; ranks under several keys have to share them.
    plain = problem.objective.combine != "lexicographic"
    count = problem.replications
    if problem.noisy and not problem.fixed_replications:
        # Over hundreds of generations noise alone would shrink the distribution to a point.
        count = min(runs // (3 * _GENERATIONS * _WIDEST) + 1, 32)
        count = count if plain else min(math.ceil(math.sqrt(runs) / 6), 32) or 1
    wanted = max(
        problem.width or problem.flight.slots // 2, min(runs // _GENERATIONS, _WIDEST * count)
    )
    size = max(wanted // count, 8 + 4 * (runs > 200))
    block = block_size(optimizer) // 2 * 2 if plain and problem.noisy else size
    size = round(size / block) * block or size
    spread = problem.radius or 0.3
    centre = starts[0] if len(starts) else np.full(space.dimensions, 0.5)
    distribution = SearchDistribution(space, centre, spread, trusted=bool(len(starts)))
    finalists, idle = [starts[:2].reshape(-1, space.dimensions)], 0
    sender, flight, arrivals = Sender(optimizer), problem.flight, list[Arrival]()
    while (used := optimizer.spent - begin) + size * count // 2 <= runs and idle < 5:
        drawn = size + (max(flight.slots - flight.out, 0) // count // block * block if plain else 0)
        drawn = min(drawn, (end - optimizer.spent) // count - _WATCHED)
        if drawn < 2:
            break
        points = distribution.sample(rng, drawn)
        trial = _with_centre(in_blocks(optimizer, points, block, count), distribution.centre, block)
        optimizer.incumbent = distribution.centre
        # Mixing generations costs a quarter more regret, so only an asynchronous search does it.
        arrivals += yield from sender.send(trial, flight.slots, points)
        idle = idle + 1 if optimizer.spent - begin == used else 0
        if sum(len(each.rows) for each in arrivals) < min(size, drawn) * 2 // 3:
            continue
        generation, arrivals = _generation(arrivals), []
        order = _order(generation) if plain else generation.scores.order()
        # Unclipped points let the mean settle on a bound; repaired ones keep it on a constraint.
        points = generation.points if space.constraints else generation.note
        progress = min((optimizer.spent - begin) / max(runs, 1), 1)
        parents = points[order[: max(len(order) // 3, 2)]]
        if len(order) >= 2:
            distribution.update(parents, spread * (1 - 0.8 * progress))
            finalists.append(np.vstack([distribution.centre, generation.points[order[:2]]]))
    left = end - optimizer.spent
    late = np.vstack(finalists[:0:-1][: max(left // (60 * count), 2)] or [distribution.centre])
    steady = np.where(space.categorical, distribution.centre, late[::3][:4].mean(axis=0))
    points = optimizer.feasible(np.vstack([steady, late[:1], finalists[0], late[1:]]))
    if racing:
        points = yield from race(optimizer, points, left)
    optimizer.incumbent = points


def _with_centre(trial: Trial, centre: Floats, block: int) -> Trial:
    """The trial, followed by the centre on the seeds of its first few blocks."""
    seeds = np.broadcast_to(trial.replications, (len(trial.points), trial.replications.shape[-1]))
    extra = seeds[::block][: min(len(seeds) // 20 + 1, _WATCHED)]
    points = np.vstack([trial.points, np.tile(centre, (len(extra), 1))])
    return Trial(points, np.vstack([seeds, extra]))


def _generation(arrivals: list[Arrival]) -> Arrival:
    """The arrivals as one, without the runs of the centre. Its note is the points as drawn."""
    parts = [(each, each.rows < len(each.note)) for each in arrivals]
    return Arrival(
        np.vstack([each.points[kept] for each, kept in parts]),
        np.vstack([each.replications[kept] for each, kept in parts]),
        Scores.join([each.scores[kept] for each, kept in parts]),
        np.concatenate([each.rows[kept] for each, kept in parts]),
        np.vstack([each.note[each.rows[kept]] for each, kept in parts]),
    )


def _order(generation: Arrival) -> np.typing.NDArray[np.intp]:
    """Best first, once each block's seed effect is taken out."""
    scores = generation.scores
    block = np.unique(generation.replications[:, 0], return_inverse=True)[1]
    loss = np.where(scores.failed, 0.0, scores.loss)
    # The better half of a block shows its seed effect; the worse half may be wild.
    ranked = np.lexsort((scores.loss, block))
    sizes = np.bincount(block)
    place = np.empty(len(block))
    place[ranked] = np.arange(len(block)) - (np.cumsum(sizes) - sizes)[block[ranked]]
    counted = (place < 0.75 * sizes[block]) & ~scores.failed
    effects = np.bincount(block, loss * counted) / np.maximum(np.bincount(block, counted), 1)
    return np.lexsort((loss - effects[block], scores.violation))
