"""The model of one response over candidates and conditions, corrected by each candidate's runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.aggregator.joint.evidence import Encoding
from scenopt_master.models.contextual import ContextualProcess, Inputs, Noise
from scenopt_master.statistics.scores import least_in_group

_EXACT = 0.004
"""Noise below this share of the values' spread is next to none."""
_MANY = 1000
_FEWEST_RUNS = 4
"""A candidate with so many trials gets a correction of its own."""
_MOSTLY_NONE = 0.5
"""A result that has its least value in this share of the runs counts events."""
_NEXT_TO_NONE = 0.03
_OWN_SHARE = 0.5
"""The share of a correction's variance that is the same under all conditions."""


class Data(NamedTuple):
    """Trials, in order of their blocks."""

    inputs: Inputs
    values: Floats
    counts: Floats
    blocks: NDArray[np.intp]
    candidates: NDArray[np.intp]
    """A number for each distinct candidate."""
    scenarios: NDArray[np.intp]
    new: NDArray[np.bool_]
    """Which were made since the last fit."""
    trust: Floats | float = 1.0
    """Next to 0 for a value that only stands in for one that an event has hidden."""


@dataclass(frozen=True, slots=True)
class _Correction:
    places: NDArray[np.intp]
    weights: Floats
    precisions: Floats


class Response:
    """A loss, whose differences within a block are what matters."""

    def __init__(self, encoding: Encoding, rng: np.random.Generator) -> None:
        self.process = ContextualProcess(encoding.x_axes, encoding.z_axes)
        self.error = 0.0
        """The deviation by which the model has been wrong about candidates not run before."""
        self.sure_error = 0.0
        """As much of that as the noise cannot have made up."""
        self._rng, self.fitted = rng, False
        self._corrections: dict[bytes, _Correction] = {}
        self._errors = np.zeros(2)

    @property
    def exact(self) -> bool:
        """Whether the values have next to no noise."""
        return self.process.deviation < _EXACT * self.process.scale

    def modelled(self, losses: Floats) -> Floats:
        """Losses on the model's scale."""
        return losses

    def natural(self, values: Floats) -> Floats:
        """The model's values as losses."""
        return values

    def natural_excess(self, values: Floats, excess: Floats) -> Floats:
        """What wild runs added to the losses, from what they added on the model's scale."""
        return excess

    def fit(self, data: Data) -> None:
        """Take in all trials so far."""
        expected = self.expected(data) if self.fitted else None
        values, precisions = self._working(data, expected)
        # Few observations are quick to tune on, and many length scales need it.
        columns = data.inputs.x.shape[1] + data.inputs.z.shape[1]
        steps = int(np.clip(min(3000 / len(values), 2 + 1.5 * columns), 8, 12))
        steps = steps + 8 if not self.fitted else 2 if self.exact else steps
        noise = Noise(data.blocks, data.counts, precisions)
        self.process.tune(data.inputs, values, noise, steps, self._rng)
        # Among many trials, the last fit was nearly right already.
        for _ in range(2 if expected is None or len(values) < _MANY else 1):
            values, precisions = self._working(data, self.process.fit(values, precisions))
        self._known = self.process.fit(values, precisions)
        if expected is not None:
            self._note_errors(data, values - expected)
        self._correct(data, values - self._known)
        self.weights, self.fitted = self.process.weights(), True

    def corrections(self, z: Floats) -> Callable[[Floats], tuple[Floats, Floats]]:
        """For any x, as (candidates, conditions): what their own runs add, and the error left."""
        likeness = self._likeness(z, self._places)

        @cache
        def of(key: bytes) -> tuple[Floats, Floats]:
            own = self._corrections[key]
            alike = likeness[:, own.places]
            return alike @ own.weights, np.sqrt(1 + self.error**2 * alike**2 @ own.precisions)

        def corrected(x: Floats) -> tuple[Floats, Floats]:
            added, left = np.zeros((len(x), len(z))), np.full((len(x), len(z)), self.error)
            for row, columns in enumerate(x):
                if (key := columns.tobytes()) in self._corrections:
                    added[row], narrowing = of(key)
                    left[row] /= narrowing
            return added, left

        return corrected

    def expected(self, data: Data) -> Floats:
        """The last fit's values, at the old trials and the new."""
        old = np.count_nonzero(~data.new)
        rows = np.arange(old if old == len(self._known) else 0, len(data.new))
        if not len(rows):
            return self._known
        features, _ = self.process.features(Inputs(data.inputs.x[rows], data.inputs.z[rows]))
        return np.concatenate([self._known[: rows[0]], self.process.mean(features)])

    def _working(self, data: Data, expected: Floats | None) -> tuple[Floats, Floats]:
        """The values on the model's scale, and their precisions.

        What lies far above the best of its block is compressed, if the model expected it to be bad:
        a wild run of a good candidate is part of its mean.
        """
        excess = data.values - least_in_group(data.values, data.blocks)
        if expected is None:
            self._span = 3 * float(np.median(excess[excess > 0])) if excess.any() else np.inf
            foreseen = excess
        else:
            foreseen = expected - least_in_group(expected, data.blocks)
        spans = np.maximum(excess / self._span, 1)
        damped = np.minimum(excess, self._span * np.minimum(1 + np.log(spans), 4))
        chance = (foreseen < self._span / 3) & (excess < 1000 * self._span)
        kept = np.where(chance, excess, damped)
        values = data.values - excess + kept
        # A block in which every value is a wrapper's penalty has no level to speak of.
        level = least_in_group(values, data.blocks)
        low, high = np.quantile(level, [0.1, 0.7])
        values -= np.maximum(level - high - 10 * (high - low) - 10 * min(self._span, 1e100), 0)
        return values, data.trust * data.counts / (
            1 + (2 * np.minimum(foreseen, damped.max()) / self._span) ** 2
        )

    def _note_errors(self, data: Data, residuals: Floats) -> None:
        """Residuals of one new candidate agree as far as the model is wrong about it."""
        residuals, weights = self.process.within(residuals)
        fresh = ~np.isin(data.candidates, data.candidates[~data.new])
        which, weights = data.candidates[fresh], weights[fresh] / weights.mean()
        terms = weights * residuals[fresh]
        products = np.sum(np.bincount(which, terms) ** 2) - terms @ terms
        pairs = np.sum(np.bincount(which, weights) ** 2) - weights @ weights
        if pairs > 1e-9:
            self._errors = 0.5 * self._errors + np.array([products, pairs]) / np.sqrt(pairs)
            self.error = float(np.sqrt(max(self._errors[0], 0) / self._errors[1]))
            chance = 3 * self.process.deviation**2
            self.sure_error = float(np.sqrt(max(self._errors[0] - chance, 0) / self._errors[1]))
        self.error = max(self.error, 0.05 * self.process.deviation)

    def _correct(self, data: Data, residuals: Floats) -> None:
        """A small Gaussian process over the conditions, for each candidate that was run often."""
        residuals, weights = self.process.within(residuals)
        self._corrections = {}
        often = np.flatnonzero(np.bincount(data.candidates) >= _FEWEST_RUNS)
        often = often if self.error else often[:0]
        used = np.flatnonzero(np.isin(data.candidates, often))
        _, firsts, places = np.unique(data.scenarios[used], True, True)
        self._places = data.inputs.z[used[firsts]]
        for candidate in often.tolist():
            its = data.candidates[used] == candidate
            rows, (own, scenario) = used[its], np.unique(places[its], return_inverse=True)
            precision = np.bincount(scenario, weights[rows]).astype(float)
            means = np.bincount(scenario, weights[rows] * residuals[rows]) / precision
            z, noise = self._places[own], np.diag(1 / (precision * self.error**2) + 1e-6)
            solved = np.asarray(np.linalg.solve(self._likeness(z, z) + noise, means), float)
            key = data.inputs.x[rows[0]].tobytes()
            self._corrections[key] = _Correction(own, solved, precision)

    def _likeness(self, first: Floats, second: Floats) -> Floats:
        return _OWN_SHARE + (1 - _OWN_SHARE) * self.process.likeness(first, second)


class Limit(Response):
    """A constraint's excess, as the logarithm of a positive quantity over its limit.

    Waits soar and are skewed. The logarithm is of the mean, by iteratively reweighted least squares
    (McCullagh and Nelder 1989). The mean of the runs' logarithms would err on the unsafe side.
    """

    _is_limit = True

    def _working(self, data: Data, expected: Floats | None) -> tuple[Floats, Floats]:
        if self._is_limit and -1e-9 * data.values.max() < data.values.min() <= 0:
            # No number of runs shows that a rate is 0, so a limit of none is taken as a small one.
            data = data._replace(values=np.where(data.values > 0, 1.0, 0.0) - _NEXT_TO_NONE)
        least, spread = data.values.min(), np.median(np.abs(data.values)) or 1.0
        self.room = 1.05 * -least if least < 0 else 0.05 * spread
        ratios = 1 + data.values / self.room
        if np.mean(data.values <= least + 1e-9 * self.room) > _MOSTLY_NONE:
            # Events are counted in full, however far one lies above the mean.
            self.process.unit = 1.5
            usual = np.full(len(ratios), np.log(ratios.mean()))
            expected = np.clip(usual if expected is None else expected, -4, np.log(ratios.max()))
            means = np.exp(expected)
            # Seeds bring events to whole blocks, so the dispersion is that of the blocks' sums.
            sums = np.bincount(data.blocks, data.counts * (ratios - means))
            self.process.dispersion = max(float(sums @ sums / (data.counts @ means)), 1e-3)
            return expected + ratios / means - 1, data.counts * means
        self.process.unit = self.process.dispersion = None
        if expected is None:
            return np.log(np.maximum(ratios, 0.4)), data.counts
        expected = np.clip(expected, -4, np.log(ratios) + 4)
        over = ratios / np.exp(expected)
        values = expected + np.minimum(over - 1, 7 + np.log(np.maximum(over, 8) / 8))
        # Small means are relatively noisy, and those far beyond the limit are of little interest.
        precisions = np.exp(np.minimum(expected, 0)) / (1 + np.maximum(expected - 1, 0) ** 2)
        return values, data.counts * precisions
