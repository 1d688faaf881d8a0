"""Where to run next."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.optimizers.auto import tuning
from scenopt_master.optimizers.auto.responses import Smooth
from scenopt_master.optimizers.auto.surrogate import Surrogates

_PENDING = 120
"""The most pending points that a design allows for, at a cubic cost."""


def next_points(
    surrogates: Surrogates, optima: Floats, wanted: int, size: int, count: int
) -> Floats:
    """`wanted` points, in blocks of `size` that will share `count` seeds.

    Half are optima of posterior draws (Thompson sampling). The others cut the variance of the
    differences between those optima, which leads to a valley's flanks when noise hides its floor.
    Runs in flight have cut that variance already, whatever their results will be.
    """
    pool, noisy = _pool(surrogates, optima, max(60, wanted)), surrogates.problem.noisy
    allowed = np.zeros(len(pool), dtype=bool)
    allowed[np.unique(pool, axis=0, return_index=True)[1]] = True
    if not noisy:
        allowed &= surrogates.seen.is_new(pool) & ~surrogates.is_pending(pool)
    if not (loss := surrogates.plain):
        # The optima lie along a boundary, or where an event may be likelier than it has seemed.
        rows = np.arange(len(optima)) if noisy else np.flatnonzero(allowed)
        rows = np.resize(
            np.r_[rows[:1], surrogates.rng.permutation(rows[1 : len(optima)]), rows[len(optima) :]],
            wanted,
        )
        if noisy and surrogates.seen.parts and not surrogates.exploring:
            # Somewhere along a long boundary the model errs, so the recommendation is tested most.
            rows[::2] = 0
        elif noisy and not surrogates.seen.parts:
            rows[1::2] = _flanks(surrogates, pool, len(rows[1::2]))
        return pool[rows]
    process = loss.process
    covariance = _covariance_after(loss, pool, surrogates.sender.pending[-_PENDING:], size, count)
    noise = process.noise(pool, loss.badness(process.mean(pool)), count)
    rivals = slice(1, len(optima))
    variance = covariance[0, 0] + covariance.diagonal()[rivals] - 2 * covariance[0, rivals]
    # Regret grows with the deviation of a difference, not with its variance.
    weights = np.maximum(variance, 1e-3 * variance.max() + 1e-200)[:, None] ** -0.25
    chosen: list[int] = []
    size = size if noisy else wanted
    while len(chosen) < wanted:
        observed, length = covariance + noise, min(size, wanted - len(chosen))
        drawn = surrogates.rng.permutation(len(optima))[
            : surrogates.rng.binomial(length, 0.5)
        ].tolist()
        first = [0, *drawn] if len(chosen) < 3 * size else drawn
        block = _greedy(
            observed, weights * (covariance[rivals] - covariance[0]), allowed, first, length
        )
        chosen += block
        if len(chosen) < wanted:
            covariance = _given(covariance, block, observed[np.ix_(block, block)])
    points = pool[chosen]
    if noisy and wanted >= tuning.ANCHORED and process.own_deviation < 0.7 * process.deviation:
        # Beside a known point, a bad seed can be told from a bad place.
        points[min(size, wanted) - 1] = surrogates.leader
    return points


def _covariance_after(loss: Smooth, pool: Floats, pending: Floats, size: int, count: int) -> Floats:
    """The posterior covariance in the pool once the pending points, in like blocks, are in."""
    process = loss.process
    covariance = process.covariance(np.vstack([pool, pending]))
    if not len(pending):
        return covariance
    rows, block = list(range(len(pool), len(covariance))), np.arange(len(pending)) // size
    noise = process.noise(pending, loss.badness(process.mean(pending)), count)
    observed = covariance[np.ix_(rows, rows)] + noise * (block[:, None] == block)
    return _given(covariance, rows, observed)[: len(pool), : len(pool)]


def _given(covariance: Floats, rows: list[int], observed: Floats) -> Floats:
    """The covariance given observations at some rows, which have the covariance `observed`."""
    observed = observed + 1e-9 * np.trace(observed) * np.eye(len(rows))
    return np.asarray(
        covariance - covariance[:, rows] @ np.linalg.solve(observed, covariance[rows])
    )


def _flanks(surrogates: Surrogates, pool: Floats, count: int) -> NDArray[np.intp]:
    """Rows about which most is unknown, of those that may be nearly as good as the first."""
    loss = surrogates.loss
    mean = loss.mean(pool)
    unknown = loss.upper(pool, 1.0) - mean
    unknown *= mean - loss.hope * unknown <= mean[0] + loss.resolution / 2
    drawn = unknown * surrogates.rng.uniform(0.5, 1, len(pool))
    return np.resize(np.argsort(-drawn, kind="stable")[: max(np.sum(drawn > 0), 1)], count)


def _pool(surrogates: Surrogates, optima: Floats, extra: int) -> Floats:
    """The optima, points on the lines through them, and points all round the first."""
    rng, space, centre = surrogates.rng, surrogates.space, optima[0]
    towards = optima[rng.integers(1, len(optima), size=extra)] - centre
    along = centre + towards * rng.choice([-1, 1], (extra, 1)) * np.exp(
        rng.uniform(-0.5, 1.5, (extra, 1))
    )
    reach = np.exp(rng.uniform(np.log(0.02), 0, (extra, 1))) * 2 / np.sqrt(len(centre))
    reach = np.maximum(reach * surrogates.widths, 0.4 / space.levels)
    around = centre + reach * rng.standard_normal((extra, len(centre)))
    if space.orders:
        along = np.where(space.positional, space.reordered(centre + towards, rng), along)
        moved = space.reordered(np.tile(centre, (extra, 1)), rng)
        around = np.where(space.positional, moved, around)
    return np.vstack([optima, surrogates.allowed(np.vstack([along, around]), 1.3)])


def _greedy(
    observed: Floats, targets: Floats, allowed: NDArray[np.bool_], first: list[int], size: int
) -> list[int]:
    """After `first`, the observations that explain most of the targets given those before."""
    variances, allowed = observed.diagonal().copy(), allowed.copy()
    floor = 1e-9 * np.abs(variances) + 1e-200
    factors = np.zeros((size, len(observed)))
    chosen: list[int] = []
    for at in range(size):
        pick = next((row for row in first if allowed[row]), None)
        if pick is None:
            gains = (targets**2).sum(axis=0) / np.maximum(variances, floor)
            pick = int(np.where(allowed, gains, -1).argmax())
        chosen.append(pick)
        allowed[pick] = False
        if variances[pick] > floor[pick]:
            root = np.sqrt(variances[pick])
            factors[at] = (observed[pick] - factors[:at, pick] @ factors[:at]) / root
            targets = targets - np.outer(targets[:, pick] / root, factors[at])
            variances -= factors[at] ** 2
    return chosen
