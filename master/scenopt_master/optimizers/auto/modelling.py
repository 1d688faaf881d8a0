"""The search by model: fit to all runs, run where that teaches most, recommend the fit's best."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from scenopt.space import Floats
from scenopt_master.optimizers.auto import tuning
from scenopt_master.optimizers.auto.blocks import block_size, in_blocks
from scenopt_master.optimizers.auto.design import next_points
from scenopt_master.optimizers.auto.surrogate import Surrogates
from scenopt_master.optimizers.base import InFlight, Optimizer, Problem, Trial
from scenopt_master.optimizers.sender import Arrival, Sender
from scenopt_master.statistics import Scores
from scenopt_master.statistics.comparison import clear_winner


def model_search(
    optimizer: Optimizer[Any],
    problem: Problem,
    surrogates: Surrogates | None = None,
    *,
    final: bool = True,
) -> Generator[Trial, Scores, Surrogates]:
    """Spend the problem's budget. With none, it only names the best that the history supports.

    Gives its surrogates, with which a later call can go on. Unless it is `final`, it leaves its
    latest runs in flight, to keep the slots busy while the next method begins.
    """
    runs, space, least = problem.budget, optimizer.space, problem.replications
    resumed, end = surrogates is not None, optimizer.spent + runs
    models = surrogates or Surrogates(problem, optimizer.rng, Sender(optimizer))
    seen, sender, flight = models.seen, models.sender, problem.flight
    for trial, scores in problem.history:
        seen.add(trial.points, trial.replications, scores)

    def take(arrivals: list[Arrival]) -> None:
        for arrival in arrivals:
            seen.add(arrival.points, arrival.replications, arrival.scores)

    def run(trial: Trial, lag: int | None = None) -> Generator[Trial, Scores, None]:
        take((yield from sender.send(trial, lag)))

    def blocked(points: Floats, count: int) -> Trial:
        return in_blocks(
            optimizer, points, block_size(optimizer) if models.shares_seeds else 1, count
        )

    first = max(round(tuning.FIRST_DESIGN * runs / least), space.dimensions + 2)
    first = min(first, 40 + 10 * space.dimensions)
    first = max(first, (problem.width or 0) // least, (flight.lag + _batch(flight)) // least)
    first = min(first, runs // least // 2)
    if seen.usable < first and not resumed:
        first = (
            max(first - seen.usable, min(first, 2 * flight.lag // least)) if flight.lag else first
        )
        yield from run(blocked(first_points(problem, optimizer.rng, first), least))
    while seen.usable < 3:
        spent = optimizer.spent
        if spent + least <= end:
            size = max(optimizer.width, spent // 4) + flight.shortfall // least
            yield from run(blocked(space.sample(optimizer.rng, size), least))
        if optimizer.spent == spent:
            take((yield from sender.wait()))
            if seen.usable < 3:
                return models
    exploring = tuning.EXPLORING * min(tuning.SURVEYABLE / space.dimensions, 1) ** 2
    exploring *= problem.radius is None and not resumed
    if elsewhere := seen.from_elsewhere:
        exploring = max(exploring - (1 - exploring) * elsewhere / max(runs, 1), 0.0)
    checks = tuning.CHECKING * runs * problem.noisy
    challenging = problem.noisy and problem.radius is None and runs >= 200 and least == 1
    while True:
        spent = optimizer.spent
        left = end - spent - least
        last = left < max(least, 0.02 * runs)
        if last and final:
            take((yield from sender.wait(flight.closing_lag)))
        models.fit(exploring=left > (1 - exploring) * runs)
        check = None if last or checks <= 0 else models.check(optimizer.first_fresh)
        if check and (cost := len(check.points) * check.replications.shape[-1]) < left / 2:
            # Beside other runs, the check's come in with the next batch.
            yield from run(optimizer.reserve(check), flight.out + cost if flight.lag else 0)
            checks, left = checks - cost, left - cost
        optima = models.optima(12 if last else 6 if models.limits else 4)
        optimizer.incumbent = optima[0]
        if last:
            break
        if challenging and left < tuning.CHALLENGED * runs:
            challenging = False
            if upset := (yield from _challenge(optimizer, models, optima[0], runs)):
                fine = replace(
                    problem, starts=upset[0].points, radius=tuning.FINE, history=(upset,)
                )
                fine = replace(fine, budget=end - optimizer.spent)
                return (yield from model_search(optimizer, fine, final=final))
            continue
        # Unless the project asks for width, a hard valley is worth more than busy slots.
        chosen = problem.width or flight.asynchronous
        lag = 0 if models.in_valley and not chosen else flight.lag
        wanted = _wanted(optimizer, models, left, lag)
        size, count = _shape(problem, left if left < 1.4 * wanted else wanted, seen.parts > 0)
        points = next_points(models, optima, size, block_size(optimizer), count)
        yield from run(blocked(points, count), lag)
        if space.orders and not (problem.noisy or final) and optimizer.spent - spent < size / 2:
            # It has run the orders that it believes in, and would now be fitted for each run.
            return models
        if optimizer.spent == spent:
            if not len(sender.pending):
                return models
            # All that the model wants is on its way.
            take((yield from sender.wait(flight.out // 2)))
    # The driver needs a run of the recommendation, to know that it does not fail.
    if final or not flight.lag:
        trial = blocked(optima[:1], least)
        scores = yield trial
        seen.add(optimizer.evaluated, trial.replications, scores)
    else:
        yield from run(blocked(optima[:1], least))
    return models


def _wanted(optimizer: Optimizer[Any], models: Surrogates, left: int, lag: int) -> int:
    """The runs of the next batch."""
    problem, runs = models.problem, models.seen.runs
    flight, width = problem.flight, problem.width
    largest = tuning.SHARP_BATCH if models.sharp and models.plain else tuning.LARGEST_BATCH
    wanted = int(min(tuning.BATCH * runs, largest * (runs + flight.out + left)))
    wanted = max(wanted, 3 * problem.replications, min(runs // 8, block_size(optimizer), 8))
    if not lag:
        return max(wanted // width, 1) * width if width else wanted
    if not flight.asynchronous and wanted < 1.5 * lag:
        wanted = lag
    return max(wanted, _batch(flight), (width or 0) - lag) + flight.shortfall


def _batch(flight: InFlight) -> int:
    """The least batch. In order of launch, the slots fill best with two equal ones in flight."""
    return flight.lag // 3 if flight.asynchronous else flight.lag


def _challenge(
    optimizer: Optimizer[Any], models: Surrogates, optimum: Floats, runs: int
) -> Generator[Trial, Scores, tuple[Trial, Scores] | None]:
    """A point that clearly beats the model's optimum for a reason that the model cannot see."""
    if (rivals := models.rivals()) is None or not (loss := models.plain):
        return None
    trial = optimizer.fresh(np.vstack([optimum, rivals]), max(runs // 150, 3))
    scores = yield trial
    models.seen.add(optimizer.evaluated, trial.replications, scores)
    row, noise = clear_winner(scores.samples)
    ripples = noise < 0.6 * loss.process.own_deviation
    upset = Trial(optimizer.evaluated[row : row + 1], trial.replications), scores[row : row + 1]
    return upset if row and ripples else None


def _shape(problem: Problem, runs: int, constrained: bool) -> tuple[int, int]:
    """Points and replications. Large batches replicate, which keeps the model small."""
    most = 16 if constrained else min(12 + 4 * problem.space.dimensions, 100)
    count = problem.replications
    if problem.noisy and not problem.fixed_replications:
        count = -(-runs // most)
    size = max(min(runs // count, max(problem.width or 0, 2 * problem.flight.lag, most)), 1)
    return size, count


def first_points(problem: Problem, rng: np.random.Generator, count: int) -> Floats:
    """A Latin hypercube with the centre, or a scatter round the starts if they are trusted."""
    space = problem.space
    slices = rng.permuted(np.tile(np.arange(count), (space.dimensions, 1)), axis=1).T
    points = (slices + rng.random(slices.shape)) / count
    if problem.radius is None or not len(problem.starts):
        points[0] = 0.5
        if len(problem.starts):
            # The user's start may be the only place where anything happens.
            near = slice(1, 1 + count // 4)
            scatter = problem.starts[0] + 0.3 * (points[near] - 0.5)
            points[near] = np.where(space.categorical, problem.starts[0], scatter)
        return np.asarray(points)
    starts = problem.starts[np.arange(count) % min(len(problem.starts), 3)]
    redrawn = np.where(rng.random(points.shape) < 2 * problem.radius, points, starts)
    return np.where(space.categorical, redrawn, starts + 3 * problem.radius * (points - 0.5))
