"""Statistics across replications, their 95% intervals, and paired tests."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, stdtr, stdtrit

from scenopt.results import Estimate
from scenopt.space import Floats
from scenopt_master.statistics.scores import mean_of

_RESAMPLES = 999


def t_quantile(freedom: float, probability: float = 0.975) -> float:
    """A quantile of Student's t distribution."""
    return float(stdtrit(freedom, probability))


def mean_estimate(values: Floats) -> Estimate:
    """The mean of the finite values, with Student's interval."""
    values = values[np.isfinite(values)]
    count = len(values)
    if count < 2:
        return _estimate(float(values[0]) if count else math.nan, count)
    if values.min() == values.max():
        return _estimate(values[0], count, values[0], values[0])
    with np.errstate(all="ignore"):
        mean, half = values.mean(), t_quantile(count - 1) * values.std(ddof=1) / math.sqrt(count)
        return _estimate(mean, count, mean - half, mean + half)


def paired_test(first: Floats, second: Floats) -> tuple[Estimate, float | None]:
    """The mean of `first - second` over common seeds, and the two-sided p-value of the t-test."""
    differences = first - second
    estimate = mean_estimate(differences)
    if estimate.mean is None or estimate.ci95 is None:
        return estimate, None
    freedom = estimate.replications - 1
    error = (estimate.ci95[1] - estimate.mean) / t_quantile(freedom)
    if error == 0:
        return estimate, float(estimate.mean == 0)
    return estimate, float(2 * stdtr(freedom, -abs(estimate.mean) / error))


def scaled(estimate: Estimate, sign: float) -> Estimate:
    """The estimate of a loss in the user's direction."""
    if sign > 0 or estimate.mean is None:
        return estimate
    ends = [0.0 - end for end in reversed(estimate.ci95 or ())]
    return _estimate(0.0 - estimate.mean, estimate.replications, *ends)


def _estimate(value: float, count: int, low: float = math.nan, high: float = math.nan) -> Estimate:
    bounded = math.isfinite(low) and math.isfinite(high)
    return Estimate(
        mean=float(value) if math.isfinite(value) else None,
        ci95=(float(low), float(high)) if bounded else None,
        replications=count,
    )


@dataclass(frozen=True, slots=True)
class Statistic:
    """How losses are summed up across replications: one of `objective.statistic`."""

    kind: str = "mean"
    level: float = 0.9

    @property
    def fewest(self) -> int:
        """The replications it takes to see one run in the tail, or to trust a formula of means."""
        if self.is_mean:
            return 5 if self.kind == "of_means" else 1
        return math.ceil(1 / (1 - self.level) - 1e-9)

    @property
    def is_mean(self) -> bool:
        """Whether the statistic is the plain average of the samples."""
        return self.kind in ("mean", "of_means")

    def of(self, samples: Floats) -> Floats:
        """The statistic along the second axis, of the numbers that are there."""
        if self.is_mean:
            return mean_of(samples)
        ordered = np.sort(samples, axis=1)
        count = (~np.isnan(samples)).sum(axis=1, keepdims=True)
        rank = np.arange(samples.shape[1]).reshape(-1, *[1] * (samples.ndim - 2))
        if self.kind == "quantile":
            # Hyndman and Fan's definition 8, which is close to median-unbiased.
            position = np.clip((count + 1 / 3) * self.level - 2 / 3, 0, count - 1)
            weights = np.maximum(1 - np.abs(rank - position), 0)
        else:
            weights = np.clip(rank + 1 - self.level * count, 0, 1) * (rank < count)
        total = (np.where(weights > 0, ordered, 0.0) * weights).sum(axis=1)
        return np.where(count[:, 0] > 0, total / np.maximum(weights.sum(axis=1), 1e-300), np.inf)

    def estimate(self, losses: Floats) -> Estimate:
        """The statistic with its interval, which is absent where the tail has too few runs."""
        losses = np.sort(losses[np.isfinite(losses)])
        count = len(losses)
        if self.is_mean or count < 2 or losses[0] == losses[-1]:
            return mean_estimate(losses)
        value = float(self.of(losses[None])[0])
        if self.kind == "quantile":
            # The number of runs below the true quantile is binomial, whatever the distribution.
            below = bdtr(np.arange(count), count, self.level)
            low, high = np.flatnonzero(below <= 0.025), np.flatnonzero(below >= 0.975)
            if not low.size or not high.size:
                return _estimate(value, count)
            return _estimate(value, count, losses[low[-1]], losses[high[0]])
        if count < 3 * self.fewest:
            return _estimate(value, count)
        return _estimate(value, count, *self._tail_interval(losses, value))

    def compare(self, first: Floats, second: Floats) -> tuple[Estimate, float | None]:
        """The statistic of `first` less that of `second` over common seeds, and a p-value."""
        both = np.isfinite(first + second)
        first, second = first[both], second[both]
        if self.is_mean or len(first) < 2:
            return paired_test(first, second)
        picks = _resamples(len(first))
        differences = self.of(first[picks]) - self.of(second[picks])
        value = float(self.of(first[None])[0] - self.of(second[None])[0])
        rarer = min((differences <= 0).sum(), (differences >= 0).sum())
        ends = np.quantile(differences, [0.025, 0.975])
        return _estimate(value, len(first), *ends), min(1.0, 2 * (rarer + 1) / (_RESAMPLES + 1))

    def _tail_interval(self, losses: Floats, value: float) -> tuple[float, float]:
        """CVaR is a mean of very skewed terms, so its interval is a studentized bootstrap's."""

        def error(samples: Floats) -> Floats:
            threshold = np.quantile(samples, self.level, axis=1, keepdims=True, method="lower")
            return np.asarray(np.maximum(samples - threshold, 0).std(axis=1))

        drawn, spread = losses[_resamples(len(losses))], float(error(losses[None])[0])
        if spread == 0:
            return value, value
        pivots = (self.of(drawn) - value) / np.maximum(error(drawn), spread / 10)
        low, high = value - spread * np.quantile(pivots, [0.975, 0.025])
        return min(low, value), max(high, value)


def _resamples(count: int) -> np.typing.NDArray[np.int64]:
    # A fixed seed keeps an interval a function of its data alone.
    return np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
