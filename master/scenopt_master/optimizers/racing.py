"""Ranking and selection: which of a few candidates is really the best."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Options, Steps, Trial
from scenopt_master.optimizers.sender import Sender
from scenopt_master.statistics import Scores
from scenopt_master.statistics.comparison import clearly_saves
from scenopt_master.statistics.ranking import Ranking, with_margin
from scenopt_master.statistics.scores import mean_of

MARGIN = 1.3
"""The standard errors by which a winner should meet each constraint on results."""


def race(
    optimizer: Optimizer[Any], points: Floats, runs: int, *, final: bool = True
) -> Generator[Trial, Scores, Floats]:
    """Sequential halving on common fresh seeds. Returns the points, best first.

    Each round spends an equal share and drops the worse half, and whoever a paired test shows to
    be beaten. Points that the runs do not suffice for are left off the end. Unless it is
    `final`, an asynchronous race leaves its slower runs in flight.
    """
    ranking = Ranking(optimizer.problem.objective)
    least = ranking.statistic.fewest
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    count = len(points)
    while count > 2 and count * least * 2 > runs:
        count -= 1
    alive, dropped = points[:count], [points[count:]]
    if optimizer.problem.flight.wide and count > 1 and runs >= count * least:
        ranked = yield from _race_ahead(optimizer, alive, runs, final=final)
        return np.vstack([alive[ranked], *dropped])
    scores: Scores | None = None
    wildest = 0.0
    while len(alive) > 1 and runs >= len(alive) * (least if scores is None else 1):
        rounds = math.ceil(math.log2(len(alive)))
        share = max(runs // (rounds * len(alive)), least if scores is None else 1)
        # A generous share is spent in parts, since a clear winner makes the rest needless.
        made = 0 if scores is None else scores.samples.shape[1]
        part = min(share, max(16, 2 * least, 2 * made))
        more = yield optimizer.fresh(alive, part)
        runs -= part * len(alive)
        scores = more if scores is None else ranking.extend(scores, more)
        order = with_margin(scores, MARGIN).order()
        alive, scores = alive[order], scores[order]
        wildest = max(wildest, _wildest(scores.samples))
        keep = (
            ~_beaten(scores, wildest)
            if ranking.statistic.is_mean
            else np.ones(len(alive), dtype=bool)
        )
        if part == share:
            keep[math.ceil(len(alive) / 2) :] = False
        dropped.insert(0, alive[~keep])
        alive, scores = alive[keep], scores[keep]
    return np.vstack([alive, *dropped])


def _race_ahead(
    optimizer: Optimizer[Any], points: Floats, runs: int, *, final: bool
) -> Generator[Trial, Scores, list[int]]:
    """The same in rounds that fill the slots, each judged on the seeds that are in by then."""
    flight, ranking = optimizer.problem.flight, Ranking(optimizer.problem.objective)
    sender, least = Sender(optimizer), ranking.statistic.fewest
    alive, dropped = list(range(len(points))), list[int]()
    seeds: dict[int, dict[int, tuple[Floats, Floats]]] = {}
    while len(alive) > 1 and runs >= len(alive):
        rounds = min(math.ceil(math.log2(len(alive))), max(runs // (2 * flight.lag), 1))
        share = max(runs // (rounds * len(alive)), 1 if seeds else least)
        runs -= share * len(alive)
        numbers = optimizer.fresh(points, share).replications
        seeds |= {number: {} for number in numbers.tolist()}
        who = np.tile(alive, len(numbers))
        trial = Trial(points[who], np.repeat(numbers, len(alive))[:, None])
        lag = flight.closing_lag if final and rounds == 1 else flight.lag
        arrivals = yield from sender.send(trial, lag, who)
        while True:
            for each in arrivals:
                results = zip(each.scores.goal_samples, each.scores.excess_samples, strict=True)
                for row, seed, result in zip(each.rows, each.replications, results, strict=True):
                    seeds[int(seed[0])][int(each.note[row])] = result
            common = [made for made in seeds.values() if made.keys() >= set(alive)]
            if len(common) >= max(len(seeds) / 3, min(least, len(seeds))):
                break
            arrivals = yield from sender.wait(flight.out * 2 // 3)
        goals, excess = (
            np.array([np.vstack([made[row][part] for made in common]) for row in alive])
            for part in range(2)
        )
        scores = ranking.scores(goals, excess, np.zeros(len(alive), dtype=bool))
        order = with_margin(scores, MARGIN).order()
        scores, ranked = scores[order], np.array(alive)[order]
        keep = np.arange(len(alive)) < math.ceil(len(alive) ** (1 - 1 / rounds))
        if ranking.statistic.is_mean:
            keep &= ~_beaten(scores, _wildest(scores.samples))
        alive, dropped = ranked[keep].tolist(), [*ranked[~keep].tolist(), *dropped]
    return [*alive, *dropped]


def _wildest(samples: Floats) -> float:
    """How far a run has been above its candidate's mean, once the seeds' effects are taken out."""
    residuals = samples - mean_of(samples)[:, None]
    residuals -= np.fmin.reduce(residuals, axis=0)
    return float(np.nan_to_num(np.fmax.reduce(residuals, axis=None), posinf=0))


def _beaten(scores: Scores, wildest: float) -> np.typing.NDArray[np.bool_]:
    """Who is worse than the first by a paired test, even if that one had had two wild runs more."""
    count = scores.samples.shape[1]
    beaten = scores.failed
    if count >= 8 and scores.keys.shape[1] == 2 and with_margin(scores[:1], 3.0).feasible[0]:
        behind = scores.samples - scores.samples[0] - 2 * wildest / count
        beaten |= np.array([clearly_saves(row, 0.999) for row in behind])
    beaten[0] = False
    return beaten


class Race(Optimizer[Options]):
    """The final selection among the starts, for optimizers that make none of their own."""

    def steps(self) -> Steps:
        self.incumbent = yield from race(self, self.problem.starts, self.problem.budget)
