"""Sobol indices from a surrogate and its errors on runs that it was not fitted to.

Let f be a result's mean over seeds, m a surrogate, and e = f - m. Every variance Q in a Sobol index
is the squared norm of a projection P, so

    Q(f) = Q(m) + 2 E[e Pm] + Q(e)

Q(m) is known, and the middle term is a plain mean over held-out runs. So the indices are those of
the simulation, however poor the surrogate. Q(e) lies between 0 and the variance of e, the misfit.
Scattered runs cannot say where, and the intervals then span all of that. Pick-and-freeze blocks do
estimate it, by the formulas of Saltelli and others (2010, table 2) applied to e.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenopt.results import Estimate
from scenopt.space import Floats
from scenopt_master.statistics.intervals import MISS, estimate_of, mean_limits
from scenopt_master.statistics.reach import Reach

_REACH = Reach(extrapolation=0.0)
"""Products of errors are skewed by their making, so no run is imagined beyond the largest."""
_RESOLUTION = 0.001
"""No finer claim is made: a fit that looks exact can still err in a corner that no run met."""


@dataclass(frozen=True, slots=True)
class Variances:
    """Rows of independent observations, each an estimate of all these. Their means are used."""

    first: Floats
    """(n, inputs) The first-order variance, without what the misfit may hide."""
    total: Floats
    """(n, inputs)"""
    explained: Floats
    """(n,) The variance of the mean result, less the misfit."""
    misfit: Floats
    """(n,)"""
    noise: Floats
    """(n,) The variance between seeds."""
    hidden_first: Floats
    """(2, inputs) A guess at the share of the misfit to add to `first`, and the most it can be."""
    hidden_total: Floats


@dataclass(frozen=True, slots=True)
class Shares:
    """Of the variance of the mean result; the noise's is of the variance of a single run."""

    first: list[Estimate]
    total: list[Estimate]
    noise: Estimate
    misfit: float
    variance: Estimate


def shares_of(found: Variances, runs: int) -> Shares:
    """The indices with their 95% intervals."""
    # A variance that was estimated below 0 is taken as 0, and keeps its uncertainty.
    misfit = found.misfit - min(found.misfit.mean(), 0)
    whole = found.explained + misfit

    def index(part: Floats, guess: float, most: float) -> Estimate:
        value = _ratio(part + guess * misfit, whole)
        low, high = _limit(part, whole, -1), _limit(part + most * misfit, whole, 1)
        return estimate_of(value, runs, min(low, value), max(high, value))

    first = [index(*each) for each in zip(found.first.T, *found.hidden_first, strict=True)]
    total = [index(*each) for each in zip(found.total.T, *found.hidden_total, strict=True)]
    first, total = map(list, zip(*map(_ordered, first, total), strict=True))
    single = found.explained + found.misfit + found.noise
    limits = (_limit(found.noise, single, side) for side in (-1, 1))
    around, variance = mean_limits(whole, _REACH), max(float(whole.mean()), 0.0)
    return Shares(
        first,
        total,
        estimate_of(_ratio(found.noise, single), runs, *limits),
        _ratio(misfit, whole),
        estimate_of(variance, runs, max(around.lower(MISS), 0), max(around.upper(MISS), variance)),
    )


def _ordered(first: Estimate, total: Estimate) -> tuple[Estimate, Estimate]:
    """A total index holds the first-order one, so each bounds the other."""
    assert first.ci95 and total.ci95 and first.mean is not None and total.mean is not None
    value, runs = max(total.mean, first.mean), total.replications
    high = max(total.ci95[1], value)
    return (
        estimate_of(first.mean, runs, first.ci95[0], min(first.ci95[1], high)),
        estimate_of(value, runs, max(total.ci95[0], first.ci95[0]), high),
    )


def _ratio(part: Floats, whole: Floats) -> float:
    return float(np.clip(part.mean() / whole.mean(), 0, 1)) if whole.mean() > 0 else 0.0


def _limit(part: Floats, whole: Floats, side: int) -> float:
    """The farthest share s for which the mean of part - s whole may be 0 (Fieller's method)."""
    near, far = _ratio(part, whole), (1 + side) / 2

    def slack(share: float) -> float:
        return mean_limits(side * (part - share * whole), _REACH).upper(MISS)

    if whole.mean() <= 0 or (outer := slack(far)) >= 0:
        return far
    inner = max(slack(near), 0.0)
    # The slack is nearly straight, so a few secants find its root.
    for _ in range(4):
        share = near + (far - near) * inner / (inner - outer)
        if (left := slack(share)) >= 0:
            near, inner, outer = share, left, outer / 1.5
        else:
            far, outer, inner = share, left, inner / 1.5
    share = near + (far - near) * inner / (inner - outer)
    return float(np.clip(share + side * _RESOLUTION, 0, 1))


def misfit_and_noise(errors: Floats) -> tuple[Floats, Floats]:
    """Each point's estimate of the misfit and of the noise, from (n, 2) errors of single runs.

    The second is NaN where a point was run once. The product of two errors estimates the misfit
    free of noise. So does a square less the noise, for every point; the two are mixed so as to
    vary least.
    """
    paired = ~np.isnan(errors[:, 1])
    squares = np.nanmean(errors**2, axis=1)
    halves = (errors[:, 0] - errors[:, 1]) ** 2 / 2
    if not (halves[paired] > 0).any():
        return squares, np.zeros(len(errors))
    noise = _spread_out(halves, paired)
    direct = _spread_out(errors[:, 0] * errors[:, 1], paired)
    gap = squares - noise - direct
    weight = -np.cov(direct, gap)[0, 1] / gap.var(ddof=1) if gap.std() > 1e-9 * noise.mean() else 0
    misfit = direct + np.clip(weight, 0, 1) * gap
    return misfit, noise


def _spread_out(values: Floats, there: NDArray[np.bool_]) -> Floats:
    """Numbers for all points, whose mean and its error are those of the values that are there."""
    mean = values[there].mean()
    return np.asarray(np.where(there, mean + (values - mean) / there.mean(), mean))


def picked_and_frozen(errors: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each block's estimate of the first-order and total Q(e), of the misfit and of the noise.

    A row has the errors at A, at B, at A on another seed, and then for each input at A with that
    input taken from B.
    """
    a, b, again, mixed = errors[:, :1], errors[:, 1:2], errors[:, 2:3], errors[:, 3:]
    noise, middle = (a - again) ** 2 / 2, (a + again) / 2
    total = (middle - mixed) ** 2 / 2 - 0.75 * noise
    misfit = (middle - b) ** 2 / 2 - 0.75 * noise
    return b * (mixed - middle), total, misfit[:, 0], noise[:, 0]
