"""A Gaussian process for runs that share seeds.

Observation i is the mean of n_i runs of the point x_i on the block of seeds b_i, standardized:

    y_i = f(x_i) + g_{b_i}(x_i) + e_i

f is the true mean, g_b the seed effect of block b, and e independent noise. Let k be the Matern 5/2
kernel, d_ij the squared distance in length scales, and h_G(x) the basis functions of group G of
`MainEffects`. The covariance of y is

    K_ij = 1 + signal k(d_ij) + sum over G of effect_G h_G(x_i)'h_G(x_j)
           + [b_i = b_j] (offset + wiggle k(pace d_ij)) / n_i
           + [i = j] (s_i^2 white exp(tilt'u_i) / n_i + growth badness_i^2 + far remoteness_i^2)

The noise varies over the space: with u_i, the place of x_i in the box of interest, and with
s_i = 1 + swell expected_i. The last two terms keep wild values from bending the fit near the
optimum. Where the variances of e are given, they replace all but the first line.

For a hyperparameter t, the log likelihood has the gradient
tr((a a' - K^-1) dK/dt) / 2, where a = K^-1 y (Rasmussen and Williams 2006, equation 5.9).
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from scenopt.space import Floats, Space
from scenopt_master.models.kernel import (
    distances_to,
    matern,
    matern_decay,
    matern_frequencies,
    sinusoids,
    squared_distances,
)
from scenopt_master.models.main_effects import MainEffects
from scenopt_master.models.rprop import Rprop

Box = tuple[Floats, Floats]
"""The lowest and the highest corner."""

# Positions in `hyperparameters`. All but the tilts are logarithms.
_SIGNAL, _WHITE, _GROWTH, _FAR, _OFFSET, _WIGGLE, _PACE, _SWELL = range(8)
_LOWEST = [-25, -25, -7, -30, -35, -35, -3, -30]
_HIGHEST = [12, 1, -2, 2, 2, 5, 8, 8]

# Priors, as deviations of logarithms. A narrower one needs more data to be overruled.
_LENGTH_SPREAD = 0.7
"""Of each length scale about their mean. Wider finds idle parameters sooner, and false ones too."""
_VARIANCE_SPREAD = 3.0
_TILT_SPREAD = 1.0
"""Of all tilts together: by how much the noise may differ across the box."""
_USUAL_EFFECTS = np.array([-1.5, -1.5, -2.5, -4.0, -6.0, -3.0])
"""Each group's log share of the variance within the box. Finer shapes need more evidence."""
_USUAL_ORDER_EFFECTS = np.array([-2.0, -3.0, -3.0, -3.0, -2.5, -2.5, -3.0])
"""The same for the groups of `OrderEffects`."""
_WAVES = 128
"""Random Fourier features in a draw."""


@dataclass(frozen=True)
class Sample:
    """Observations, each the mean of `counts` runs."""

    points: Floats
    values: Floats
    blocks: NDArray[np.int64]
    """Equal for observations made on the same seeds."""
    counts: Floats
    badness: Floats
    """How far above the values of interest each value lies, noise aside."""
    expected: Floats
    """The same by the model alone. Noise that followed a run's own value would bias the mean."""
    remoteness: Floats
    """How far outside the region of interest each point lies."""

    def __getitem__(self, rows: NDArray[np.intp]) -> Sample:
        return Sample(*(getattr(self, each.name)[rows] for each in fields(self)))

    @cached_property
    def pairs(self) -> tuple[NDArray[np.intp], ...]:
        """The rows and columns of the observations that share seeds."""
        return np.divmod(np.flatnonzero(self.blocks[:, None] == self.blocks), len(self.blocks))


class Features(NamedTuple):
    """What every prediction at some points is made from."""

    inputs: Floats
    """See `GaussianProcess.embed`."""
    near: Floats
    """(points, observations) The Matern kernel."""
    columns: Floats
    """See `MainEffects.columns`."""


class GaussianProcess:
    """With `latent`, values are on a scale of logits, and 1 / `counts` is their known variance."""

    def __init__(self, space: Space, noisy: bool, *, latent: bool = False) -> None:
        size, widths = space.dimensions, space.widths
        self.axis = np.repeat(np.arange(size), widths)
        self._choice = np.concatenate([np.arange(width) for width in widths])
        self.one_hot = space.categorical[self.axis]
        self._widths = widths[self.axis]
        self._space, self._noisy, self._latent = space, noisy and not latent, latent
        self._lengths, self._tilts = slice(-2 * size, -size), slice(-size, None)
        self._usual_length = np.log(0.4 * np.sqrt(size))
        quiet = 0 if self._noisy else -30
        usual = np.r_[_USUAL_EFFECTS, _USUAL_ORDER_EFFECTS if space.orders else []]
        groups = self._groups = len(usual)
        self._variances = slice(len(_LOWEST), len(_LOWEST) + groups)
        self._centred = np.r_[_SIGNAL, _PACE, _GROWTH, _SWELL, self._variances]
        self._centres = np.r_[0, 0, -5, -1, usual]
        start = [-1, -3 if noisy else -9, -5, -7, -3 + quiet, -4 + quiet, 0, -1, *usual]
        self.hyperparameters = np.r_[start, np.full(size, self._usual_length), np.zeros(size)]
        self._rprop = Rprop(
            np.r_[_LOWEST, np.full(groups, -35), np.full(size, -12), np.full(size, -4)],
            np.r_[_HIGHEST, np.full(groups, 5), np.full(2 * size, 4)],
            np.r_[np.full(len(_LOWEST) + groups, 2), np.ones(size), np.full(size, 1 / size**0.5)],
        )
        self.centre, self.scale = 0.0, 0.0
        self.frame((np.zeros(size), np.ones(size)))

    @property
    def signal(self) -> float:
        """The prior variance of the standardized mean's Matern part."""
        return float(np.exp(self.hyperparameters[_SIGNAL]))

    @property
    def lengths(self) -> Floats:
        """The distance along each axis over which that part changes much."""
        return np.asarray(np.exp(self.hyperparameters[self._lengths]))

    @property
    def deviation(self) -> float:
        """The deviation of one run of a good candidate."""
        variance = np.exp(self.hyperparameters[[_WHITE, _OFFSET, _WIGGLE]]).sum()
        return float(self.scale * np.sqrt(variance))

    @property
    def own_deviation(self) -> float:
        """The part of `deviation` that common seeds do not take out of a comparison."""
        return float(self.scale * np.exp(self.hyperparameters[_WHITE] / 2))

    def swell(self, badness: Floats) -> Floats:
        """How many times noisier than a good candidate these are."""
        rate = self._noisy * np.exp(self.hyperparameters[_SWELL]) / self.scale
        return np.asarray(1 + rate * badness)

    def frame(self, box: Box) -> None:
        """Set the box of interest, before a fit."""
        self._box, self.effects = box, MainEffects(self._space, *box)
        self._latest: tuple[bytes, Features] | None = None

    def fit(self, sample: Sample, steps: int, most: int, rng: np.random.Generator) -> None:
        """Tune on at most `most` observations, from where the last fit ended; then take in all."""
        self._origin = (self._box[0] + self._box[1]) / 2
        if not self._latent:
            near = sample.values[sample.remoteness <= np.quantile(sample.remoteness, 0.2)]
            # The near observations may all be of one point, and differ by rounding alone.
            varied = near.std() > 1e-10 * np.abs(sample.values).max()
            scale = float(near.std() if varied else sample.values.std() or self.scale or 1.0)
            variances = np.r_[_SIGNAL, _WHITE, _FAR, _OFFSET, _WIGGLE, self._variances]
            self.hyperparameters[variances] += 2 * np.log((self.scale or scale) / scale)
            self.hyperparameters[_SWELL] -= np.log((self.scale or scale) / scale)
            self.centre, self.scale = float(near.mean()), scale
        if steps:
            self._tune(_thinned(sample, most, rng), steps)
        self._sample, self.inputs = sample, self.embed(sample.points)
        self.distances, self._latest = distances_to(self.inputs), None
        self._spreads = np.exp(self.hyperparameters[self._variances] / 2)[self.effects.group]
        _, near, columns = self.features(sample.points)
        self._columns = columns * self._spreads
        kernel = self._columns @ self._columns.T
        kernel += self.signal * near
        kernel += 1
        self._factor = self._cholesky(kernel, sample, self.inputs)
        self._weights = self._solve((sample.values - self.centre) / self.scale)
        self._effects = self._spreads * (self._columns.T @ self._weights)
        self.fitted = self.mean(sample.points)

    def features(self, points: Floats) -> Features:
        """The latest are kept, since callers ask one thing after another about the same points."""
        key = points.tobytes()
        if not self._latest or self._latest[0] != key:
            inputs = self.embed(points)
            near = matern(self.distances(inputs))
            self._latest = key, Features(inputs, near, self.effects.columns(points))
        return self._latest[1]

    def mean(self, points: Floats) -> Floats:
        """The posterior mean of f."""
        _, near, columns = self.features(points)
        mean = self.signal * (near @ self._weights) + columns @ self._effects + self._weights.sum()
        return np.asarray(self.centre + self.scale * mean)

    def covariance(self, points: Floats) -> Floats:
        """The posterior covariance of the standardized f, jointly at these points."""
        inputs, columns, explained = self._known(points)
        prior = self.signal * matern(squared_distances(inputs, inputs)) + columns @ columns.T + 1
        return np.asarray(prior - explained.T @ explained)

    def uncertainty(self, points: Floats) -> Floats:
        """The posterior deviation of f at each point."""
        _, columns, known = self._known(points)
        prior = self.signal + (columns**2).sum(axis=1) + 1
        variance = np.maximum(prior - np.einsum("ij,ij->j", known, known), 0)
        return np.asarray(self.scale * np.sqrt(variance))

    def uncertainty_beside(self, points: Floats, row: int) -> Floats:
        """The posterior deviation of f at each point less f at the one in this row."""
        inputs, columns, known = self._known(points)
        prior = 2 * self.signal * (1 - matern(((inputs - inputs[row]) ** 2).sum(axis=1)))
        prior += ((columns - columns[row]) ** 2).sum(axis=1)
        variance = prior - ((known - known[:, [row]]) ** 2).sum(axis=0)
        return np.asarray(self.scale * np.sqrt(np.maximum(variance, 0)))

    def left_out(self) -> tuple[Floats, Floats]:
        """Each value's mean and variance given the others (Rasmussen and Williams, 5.12)."""
        precision = (lapack.dtrtri(self._factor, lower=True)[0] ** 2).sum(axis=0)
        mean = self._sample.values - self.scale * self._weights / precision
        return mean, self.scale**2 / precision

    def noise(self, points: Floats, badness: Floats, count: int) -> Floats:
        """The covariance of the standardized errors if these points were run on common seeds."""
        offset, wiggle, pace = np.exp(self.hyperparameters[[_OFFSET, _WIGGLE, _PACE]])
        inputs = self.embed(points)
        shared = offset + wiggle * matern(pace * squared_distances(inputs, inputs))
        shared += np.diag(self._white(points) * self.swell(badness) ** 2)
        return np.asarray(shared / count + np.diag(self._growing(badness)))

    def paths(self, boldness: Floats, rng: np.random.Generator) -> Paths:
        """Functions drawn from the posterior, each `boldness` times as wild: 0 gives the mean.

        Each is a draw from the prior, corrected by the data (Wilson and others 2020).
        """
        count, waves = len(boldness), matern_frequencies(rng, self.inputs.shape[1], _WAVES)
        heights = rng.standard_normal((2 * _WAVES, count)) * np.sqrt(self.signal / _WAVES)
        effects = rng.standard_normal((self._columns.shape[1], count))
        levels = rng.standard_normal(count)
        errors = rng.standard_normal((len(self.inputs), count))
        errors *= np.sqrt(sum(self._own_noise(self._sample)))[:, None]
        if self._noisy:
            errors += self._seed_effects(rng, count)
        seen = sinusoids(self.inputs @ waves) @ heights + self._columns @ effects + levels + errors
        weights = self._weights[:, None] - boldness * self._solve(seen)
        effects = self._spreads[:, None] * (boldness * effects + self._columns.T @ weights)
        levels = boldness * levels + weights.sum(axis=0)
        return Paths(self, waves, boldness * heights, self.signal * weights, effects, levels)

    def embed(self, points: Floats) -> Floats:
        """Distances here are in length scales. Any two values of a choice are equally far apart."""
        columns = (points - self._origin)[:, self.axis]
        if self.one_hot.any():
            chosen = np.floor(points[:, self.axis] * self._widths) == self._choice
            columns = np.where(self.one_hot, 0.5 * chosen, columns)
        return np.asarray(columns / self.lengths[self.axis])

    def likelihood_gradient(self, sample: Sample, grams: Floats | None = None) -> Floats:
        """Of the log likelihood, along each of `hyperparameters`."""
        given, inputs = np.exp(self.hyperparameters), self.embed(sample.points)
        grams = self._grams(sample) if grams is None else grams
        squares = squared_distances(inputs, inputs)
        kernel = given[_SIGNAL] * matern(squares)
        prior = (given[self._variances] @ grams).reshape(kernel.shape)
        prior += kernel
        prior += 1
        inverse = lapack.dpotri(self._cholesky(prior, sample, inputs), lower=True)[0]
        inverse = inverse + inverse.T
        np.einsum("ii->i", inverse)[:] /= 2
        weights = inverse @ ((sample.values - self.centre) / self.scale)
        pull = np.outer(weights, weights) - inverse
        pairs, apart = self._shared
        shared = pull[pairs] / sample.counts[pairs[0]]
        wiggles = shared * given[_WIGGLE] * matern_decay(apart)
        own, slopes = self._own_noise(sample) * pull.diagonal(), np.empty(len(given))
        slopes[[_WHITE, _GROWTH, _FAR]] = own.sum(axis=1)
        slopes[self._tilts] = own[0] @ self._places(sample.points)
        slopes[_OFFSET] = given[_OFFSET] * shared.sum()
        slopes[_WIGGLE] = given[_WIGGLE] * shared @ matern(apart)
        slopes[_SWELL] = 2 * own[0] @ (1 - 1 / self.swell(sample.expected))
        slopes[_PACE] = -wiggles @ apart / 2
        slopes[_SIGNAL] = np.vdot(pull, kernel)
        slopes[self._variances] = given[self._variances] * (grams @ pull.ravel())
        pull *= given[_SIGNAL] * matern_decay(squares)
        pull[pairs] += wiggles * given[_PACE]
        by_column = 2 * (pull.sum(axis=1) @ inputs**2 - (inputs * (pull @ inputs)).sum(axis=0))
        slopes[self._lengths] = np.bincount(self.axis, by_column)
        return slopes / 2

    def _tune(self, sample: Sample, steps: int) -> None:
        grams = self._grams(sample)

        def slopes(at: Floats) -> Floats:
            self.hyperparameters = at
            return self._with_priors(self.likelihood_gradient(sample, grams))

        self.hyperparameters = self._rprop.climb(self.hyperparameters, slopes, steps)

    def _with_priors(self, slopes: Floats) -> Floats:
        """Length scales resemble each other, and nothing is extreme without evidence."""
        given, logs = self.hyperparameters, self.hyperparameters[self._lengths]
        slopes[self._lengths] -= (logs - logs.mean()) / _LENGTH_SPREAD**2
        slopes[self._lengths] -= (logs.mean() - self._usual_length) / len(logs)
        slopes[self._tilts] -= given[self._tilts] * len(logs) ** 0.5 / _TILT_SPREAD**2
        spread = _VARIANCE_SPREAD / (1 + self._latent)
        slopes[self._centred] -= (given[self._centred] - self._centres) / spread**2
        slopes[_FAR] -= (given[_FAR] - given[_WHITE]) / 2
        if self._noisy:
            parts = given[[_WHITE, _OFFSET, _WIGGLE]]
            slopes[[_WHITE, _OFFSET, _WIGGLE]] -= (parts - parts.max()) / 25
        else:
            slopes[[_OFFSET, _WIGGLE, _PACE]] = slopes[self._tilts] = 0
        return slopes

    def _grams(self, sample: Sample) -> Floats:
        """(groups, n * n) Each group's covariance at unit variance."""
        columns = self.effects.columns(sample.points)
        grams = np.empty((self._groups, len(columns), len(columns)))
        for group in range(self._groups):
            each = columns.T[self.effects.group == group]
            np.matmul(each.T, each, out=grams[group])
        return grams.reshape(self._groups, -1)

    def _known(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The inputs, the columns times their deviations, and the whitened covariance with y."""
        inputs, near, columns = self.features(points)
        columns = columns * self._spreads
        cross = columns @ self._columns.T
        cross += self.signal * near
        cross += 1
        return inputs, columns, blas.dtrsm(1.0, self._factor, cross.T, lower=True, overwrite_b=True)

    def _solve(self, right: Floats) -> Floats:
        return np.asarray(lapack.dpotrs(self._factor, right, lower=True)[0])

    def _places(self, points: Floats) -> Floats:
        half = np.maximum(self._box[1] - self._origin, 1e-12)
        return np.asarray(np.clip((points - self._origin) / half, -1, 1))

    def _white(self, points: Floats) -> Floats:
        tilt = self._places(points) @ self.hyperparameters[self._tilts]
        return np.asarray(np.exp(self.hyperparameters[_WHITE] + tilt))

    def _growing(self, badness: Floats) -> Floats:
        return np.asarray(np.exp(self.hyperparameters[_GROWTH]) * (badness / self.scale) ** 2)

    def _own_noise(self, sample: Sample) -> Floats:
        """Three rows of variances: of the runs, and of the misfit at bad and at remote points."""
        if self._latent:
            return np.array(
                [1 / (sample.counts * self.scale**2), *np.zeros((2, len(sample.counts)))]
            )
        white = self._white(sample.points) * self.swell(sample.expected) ** 2 / sample.counts
        white += 1e-11 * (1 + self.signal)
        far = np.exp(self.hyperparameters[_FAR]) * sample.remoteness**2
        return np.array([white, self._growing(sample.badness), far])

    def _seed_effects(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws of g at the observations, each block with waves of its own."""
        offset, wiggle, pace = np.exp(self.hyperparameters[[_OFFSET, _WIGGLE, _PACE]])
        block = np.unique(self._sample.blocks, return_inverse=True)[1]
        blocks = block.max() + 1
        waves = matern_frequencies(rng, self.inputs.shape[1], count) * np.sqrt(pace)
        turned = rng.permuted(np.tile(np.arange(count), (blocks, 1)), axis=1)[block]
        angles = np.take_along_axis(self.inputs @ waves, turned, axis=1)
        wiggles = np.cos(angles + rng.uniform(0, 2 * np.pi, (blocks, count))[block])
        offsets = rng.standard_normal((blocks, count))[block]
        effects = np.sqrt(2 * wiggle) * wiggles + np.sqrt(offset) * offsets
        return np.asarray(effects / np.sqrt(self._sample.counts)[:, None])

    def _cholesky(self, kernel: Floats, sample: Sample, inputs: Floats) -> Floats:
        """Add the noise to a covariance of f, and factor it."""
        offset, wiggle, pace = np.exp(self.hyperparameters[[_OFFSET, _WIGGLE, _PACE]])
        pairs = sample.pairs if self._noisy else (np.empty(0, np.intp), np.empty(0, np.intp))
        apart = pace * ((inputs[pairs[0]] - inputs[pairs[1]]) ** 2).sum(axis=1)
        self._shared = pairs, apart
        kernel[pairs] += (offset + wiggle * matern(apart)) / sample.counts[pairs[0]]
        diagonal = np.einsum("ii->i", kernel)
        jitter = 1e-12 * diagonal
        diagonal += sum(self._own_noise(sample))
        while True:
            factor, failed = lapack.dpotrf(kernel.T, lower=True)
            if not failed:
                return np.asarray(factor)
            diagonal += (jitter := 30 * jitter)


@dataclass(frozen=True, slots=True)
class Paths:
    """Functions that the data allow, each a column of the weights."""

    process: GaussianProcess
    waves: Floats
    heights: Floats
    weights: Floats
    effects: Floats
    levels: Floats

    def values(self, points: Floats) -> Floats:
        """(points, paths)"""
        inputs, near, columns = self.process.features(points)
        values = sinusoids(inputs @ self.waves) @ self.heights + self.levels
        values += near @ self.weights
        values += columns @ self.effects
        return np.asarray(self.process.centre + self.process.scale * values)

    def slopes(self, points: Floats) -> Floats:
        """The gradient of the i-th path at the i-th point."""
        main = self.process.effects.slopes(points, self.effects)
        return self.process.scale * (main + self._matern_slopes(points))

    def axis_minima(self, points: Floats) -> Floats:
        """For the i-th path, where each axis alone would take the i-th point."""
        return self.process.effects.least(points, self.effects, self._matern_slopes(points))

    def order_minima(self, points: Floats, sign: float, rng: np.random.Generator) -> Floats:
        """For the i-th path times `sign`, where moves of its permutations take the i-th point."""
        tilts = sign * self._matern_slopes(points)
        return self.process.effects.climbed(points, sign * self.effects, tilts, rng)

    def _matern_slopes(self, points: Floats) -> Floats:
        process, inputs = self.process, self.process.embed(points)
        pull = matern_decay(process.distances(inputs)) * self.weights.T
        slopes = pull @ process.inputs - pull.sum(axis=1, keepdims=True) * inputs
        angles, heights = (inputs @ self.waves).astype(np.float32), self.heights.T
        turns = np.cos(angles) * heights[:, _WAVES:] - np.sin(angles) * heights[:, :_WAVES]
        slopes += turns @ self.waves.T
        gradient = np.zeros(points.shape)
        gradient[:, process.axis] = np.where(process.one_hot, 0, slopes)
        return gradient / process.lengths


def _thinned(sample: Sample, most: int, rng: np.random.Generator) -> Sample:
    """Mostly near points, in whole blocks so that the parts of the noise can be told apart."""
    if len(sample.points) <= most:
        return sample
    block = np.unique(sample.blocks, return_inverse=True)[1]
    order = np.argsort(rng.random(block.max() + 1)[block] + sample.remoteness, kind="stable")
    return sample[order[:most]]
