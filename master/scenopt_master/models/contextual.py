"""A Gaussian process over parameters x and conditions z together.

Observation i was made in block b_i, which is one scenario on one set of seeds. Standardized,

    y_i = f(x_i, z_i) + g_{b_i}(x_i) + e_i,    var e_i = white / precision_i

g takes up the scenario's own level and the seeds' effect. Over n runs, its covariance is
offset + (slope x'x + wiggle Matern(x, x')) / n. The covariance of f is

    sum over c and p of variance[c, p] C_c(z, z') P_p(x, x') + 1 + trend z'z

C is one of: 1; the Matern 5/2 kernel; and the exponential kernel, which allows sharp regimes.
P is one of: 1; x'x; (x'x)^2; |x|^2 |x'|^2; and the Matern 5/2 kernel. Matern(z) x'x, for one, is a
bowl whose bottom drifts with the conditions. Each parameter and each variable has a length scale.

As each term is a product, a table of candidates against conditions takes three matrix products.
f is conditioned through at most `_INDUCING` of the observations (the FITC approximation of Snelson
and Ghahramani 2006), so the cost grows only in proportion to the runs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from scenopt.space import Floats
from scenopt_master.models.adam import Adam
from scenopt_master.models.kernel import matern, matern_decay, squared_distances
from scenopt_master.models.rprop import Rprop

_INDUCING = 700
"""More resolve finer shapes, and cost their square."""
_UNEXPLAINED = 0.03
"""Inducing points suffice when they leave about this share of the noise's variance."""
_BATCH = 64
_PIECE = 16_000
_TUNED_ON = 320
"""Beyond so many observations, each step of the hyperparameters sees another part of them."""
_USUAL = np.array([[-2, -1, -2, -2, -2], [-2, -1.5, -6, -4, -2.5], [-3, -3.5, -7, -5, -3.5]])
"""The prior mean of each log variance, by C and P."""
_TREND, _OFFSET, _SLOPE, _WIGGLE, _WHITE, _LENGTHS = range(_USUAL.size, _USUAL.size + 6)
_VARIANCE_SPREAD, _LENGTH_SPREAD = 2.5, 1.2
"""Prior deviations of logarithms. Wider ones drop what is idle sooner, and follow noise more."""


class Inputs(NamedTuple):
    """Columns of about unit range, with one for each value of a choice or a category."""

    x: Floats
    z: Floats


class Noise(NamedTuple):
    """How each observation was made. Those of a block are together, and few."""

    blocks: NDArray[np.intp]
    counts: Floats
    precisions: Floats


class ContextualProcess:
    """`x_axes` and `z_axes` give, for each column, the length scale that it has."""

    def __init__(self, x_axes: NDArray[np.intp], z_axes: NDArray[np.intp]) -> None:
        sizes = x_axes.max(initial=-1) + 1, z_axes.max(initial=-1) + 1
        self._axes = _LENGTHS + x_axes, _LENGTHS + sizes[0] + z_axes
        lengths = np.repeat(np.log([0.45, 0.6] * np.sqrt(np.maximum(sizes, 1))), sizes)
        self._usual = np.r_[_USUAL.ravel(), -2, -3, -5, -4, -3, lengths]
        self.hyperparameters = self._usual.copy()
        is_length = np.arange(len(self._usual)) >= _LENGTHS
        lowest = np.where(is_length, -3.5, -20)
        lowest[_WHITE] = -14
        highest = np.where(np.arange(len(lowest)) == _WHITE, 8, 5)
        self._rprop = Rprop(lowest, highest, np.where(is_length, 1, 2))
        self._adam, self._local = Adam(lowest, highest, np.where(is_length, 1, 2)), True
        self._spreads = np.where(is_length, _LENGTH_SPREAD, _VARIANCE_SPREAD)
        self._spreads[[_OFFSET, _SLOPE, _WIGGLE, _WHITE]] = 4
        self.centre, self.scale = 0.0, 1.0
        self.unit: float | None = None
        """How much f may be expected to vary, where the spread of the values does not show it."""
        self.dispersion: float | None = None
        """If known, the variance of an error of unit precision. There is then no g."""
        self.deviation = 0.0
        """The typical noise in comparing one observation with the rest of its block."""

    def tune(
        self,
        inputs: Inputs,
        values: Floats,
        noise: Noise,
        steps: int,
        rng: np.random.Generator,
    ) -> None:
        """Improve the hyperparameters on some whole blocks, and choose the inducing points."""
        scale = self.unit or float(values.std()) or self.scale
        if hasattr(self, "_inducing"):
            self.hyperparameters[:_LENGTHS] += 2 * np.log(self.scale / scale)
        self.centre, self.scale = float(np.average(values, weights=noise.precisions)), scale
        standardized = (values - self.centre) / scale

        # Far from the optimum, Rprop on one part of the observations gets there sooner.
        roaming = len(values) > _TUNED_ON and hasattr(self, "_inducing")
        first = self._some_blocks(inputs.z, noise.blocks, rng)

        def slopes(at: Floats) -> Floats:
            self._adopt(at)
            rows = self._some_blocks(inputs.z, noise.blocks, rng) if roaming else first
            some = Inputs(inputs.x[rows], inputs.z[rows])
            made = Noise(noise.blocks[rows], noise.counts[rows], noise.precisions[rows])
            gradient = self.likelihood_gradient(some, standardized[rows], made)
            # The priors have heavy tails, so that a variable can drop out altogether.
            pull = np.clip((at - self._usual) / self._spreads, -1.2, 1.2) / self._spreads
            return np.asarray(gradient - pull * (len(rows) / len(values)) ** 0.5)

        climb = self._adam.climb if roaming else self._rprop.climb
        self._adopt(climb(self.hyperparameters, slopes, steps))
        self._induce(inputs, noise.precisions, rng)
        self._arrange(inputs.x, noise)

    def _adopt(self, hyperparameters: Floats) -> None:
        self.hyperparameters = hyperparameters.copy()
        if self.dispersion is not None:
            self.hyperparameters[[_OFFSET, _SLOPE, _WIGGLE]] = -12
            self.hyperparameters[_WHITE] = np.log(self.dispersion / self.scale**2)

    def _some_blocks(
        self, z: Floats, blocks: NDArray[np.intp], rng: np.random.Generator
    ) -> NDArray[np.intp]:
        """Rows of whole blocks: from all over, or from like conditions, which show finer shapes."""
        order = rng.random(blocks.max() + 1)[blocks]
        self._local = not self._local
        if self._local:
            z = z / np.exp(self.hyperparameters[self._axes[1]])
            apart = ((z - z[rng.integers(len(z))]) ** 2).sum(axis=1)
            order = order * (apart + 0.1 * apart.mean() + 1e-12) ** 2
        return np.argsort(order, kind="stable")[:_TUNED_ON]

    def _induce(self, inputs: Inputs, precisions: Floats, rng: np.random.Generator) -> None:
        """Add inducing points where most is left unexplained, until that is little beside noise.

        This is the randomly pivoted Cholesky factorization (Chen, Epperly, Tropp and Webber 2022).
        """
        _, rows, same = np.unique(np.hstack(inputs), True, True, axis=0)
        x, z, same = inputs.x[rows], inputs.z[rows], same.ravel()
        prior = self._prior(Inputs(x, z))
        seeds = np.exp(self.hyperparameters[[_WHITE, _WIGGLE]]) * [1, 0.1]
        worth = np.bincount(same, precisions) / seeds.sum()
        features = np.empty((len(rows), min(len(rows), _INDUCING)), order="F")
        left, chosen = prior, list[int]()
        while (room := features.shape[1] - len(chosen)) > 0:
            needs = np.log1p(worth * left) * (left > 1e-8 * prior)
            if needs.sum() <= _UNEXPLAINED * len(same) * (len(chosen) > 0) * (len(rows) > _BATCH):
                break
            tried = np.argsort(-needs / rng.exponential(size=len(rows)))[: min(_BATCH, room)]
            known = features[:, : len(chosen)]
            columns = self._covariances(Inputs(x, z), Inputs(x[tried], z[tried]))
            columns -= known @ known[tried].T
            factor, order, rank, _ = lapack.dpstrf(columns[tried], 1e-8 * prior.min(), lower=True)
            if not rank:
                break
            order = order[:rank] - 1
            added = blas.dtrsm(1.0, factor[:rank, :rank], columns[:, order], 1, 1, 1)
            features[:, len(chosen) : len(chosen) + rank] = added
            left = np.maximum(left - (added**2).sum(axis=1), 0)
            chosen += tried[order].tolist()
        self._inducing = Inputs(x[chosen], z[chosen])
        self._whitening = lapack.dtrtri(np.tril(features[chosen, : len(chosen)]), lower=True)[0]
        self._features, self._unexplained = features[same, : len(chosen)], left[same]

    def _arrange(self, x: Floats, noise: Noise) -> None:
        """Give each observation a place in an array of blocks, and work out g's covariance."""
        first = np.diff(noise.blocks, prepend=-1) != 0
        block = np.cumsum(first) - 1
        self._places = block, np.arange(len(block)) - np.flatnonzero(first)[block]
        x, given = self._padded(x), np.exp(self.hyperparameters)
        apart = (((x[:, :, None] - x[:, None]) / given[self._axes[0]]) ** 2).sum(axis=3)
        shared = given[_SLOPE] * self._unit * x @ x.transpose(0, 2, 1) + given[_WIGGLE] * matern(
            apart
        )
        there = self._padded(np.ones((len(block), 1)))
        shared = given[_OFFSET] + shared / noise.counts[first, None, None]
        self._shared = shared * there * there.transpose(0, 2, 1)

    def _padded(self, rows: Floats) -> Floats:
        block, place = self._places
        padded = np.zeros((block[-1] + 1, place.max() + 1, rows.shape[1]))
        padded[block, place] = rows
        return padded

    def fit(self, values: Floats, precisions: Floats) -> Floats:
        """Condition on values at the inputs of the last `tune`. Gives the fitted f."""
        own = np.exp(self.hyperparameters[_WHITE]) / precisions + self._unexplained
        diagonal = self._padded(own[:, None] - 1) + 1
        errors = self._shared + diagonal * np.eye(diagonal.shape[1])
        roots = np.linalg.inv(np.linalg.cholesky(errors))
        self._precisions = roots.transpose(0, 2, 1) @ roots / self.scale**2
        self.deviation = float(np.median(self.within(own)[1] / precisions) ** -0.5)
        # Multiplied by these roots, the errors are independent.
        rows = np.column_stack([self._features, (values - self.centre) / self.scale])
        rows = (roots @ self._padded(rows))[self._places]
        gram = rows.T @ rows
        self._posterior = _inverse_root(gram[:-1, :-1] + np.eye(len(gram) - 1))
        self._mean = self._posterior.T @ (self._posterior @ gram[:-1, -1])
        return self.mean(self._features)

    def within(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Each residual less what the rest of its block shows of g, and its precision."""
        precisions = self._precisions.diagonal(axis1=1, axis2=2)[self._places]
        pulls = (self._precisions @ self._padded(residuals[:, None]))[self._places][:, 0]
        return pulls / precisions, precisions

    def mean(self, features: Floats) -> Floats:
        """The posterior mean of f."""
        return np.asarray(self.centre + self.scale * (features @ self._mean))

    def weights(self, rng: np.random.Generator | None = None) -> Floats:
        """Those of the posterior mean, for `table`; or with a generator, those of a draw."""
        drawn = self._posterior.T @ rng.standard_normal(len(self._mean)) if rng else 0
        return np.asarray(self._whitening.T @ (self._mean + drawn))

    def basis(self, z: Floats) -> tuple[Floats, Floats]:
        """What `table` needs to know of some conditions."""
        kernels = self._of_conditions(z, self._inducing.z)
        trend = np.exp(self.hyperparameters[_TREND]) * z @ self._inducing.z.T
        return kernels[1:].transpose(0, 2, 1).copy(), trend + 1

    def table(self, x: Floats, basis: tuple[Floats, Floats], weights: Floats) -> Floats:
        """(candidates, conditions) The function with these weights."""
        parts = self._variances @ self._of_parameters(x, self._inducing.x).reshape(5, -1)
        parts = parts.reshape(3, len(x), -1) * weights
        values = (parts[1:] @ basis[0]).sum(axis=0) + parts[0].sum(axis=1)[:, None]
        return np.asarray(self.centre + self.scale * (values + basis[1] @ weights))

    def features(self, inputs: Inputs) -> tuple[Floats, Floats]:
        """Whitened covariances with the inducing points, and the variance that they leave."""
        covariances = self._covariances(inputs, self._inducing)
        features = blas.dtrmm(1.0, self._whitening, covariances.T, lower=True).T
        return features, np.maximum(self._prior(inputs) - (features**2).sum(axis=1), 0)

    def _prior(self, inputs: Inputs) -> Floats:
        """The prior variance of f."""
        squares = (inputs.x**2).sum(axis=1) * self._unit
        own = np.array([squares**0, squares, squares**2, (squares - 1) ** 2, squares**0])
        trend = np.exp(self.hyperparameters[_TREND]) * (inputs.z**2).sum(axis=1)
        return np.asarray(self._variances.sum(axis=0) @ own + 1 + trend)

    def uncertainty(self, features: Floats, unexplained: Floats) -> Floats:
        """The posterior deviation of f, or with a difference of features, of that difference."""
        spread = blas.dtrmm(1.0, self._posterior, features.T, lower=True)
        return np.asarray(self.scale * np.sqrt((spread**2).sum(axis=0) + unexplained))

    @property
    def shortest_condition(self) -> float:
        """The least of the variables' length scales."""
        return float(np.exp(self.hyperparameters[self._axes[1]]).min(initial=np.inf))

    def likeness(self, first: Floats, second: Floats) -> Floats:
        """The correlation that the model gives to conditions, by its sharper kernel."""
        return _exponential(self._apart(first, second))

    def likelihood_gradient(self, inputs: Inputs, values: Floats, noise: Noise) -> Floats:
        """Of the exact log likelihood (Rasmussen and Williams 2006, equation 5.9)."""
        (x, z), given, count = inputs, np.exp(self.hyperparameters), len(values)
        blocks, counts, precisions = noise
        of_z = self._of_conditions(z, z).reshape(3, -1)
        of_x = self._of_parameters(x, x).reshape(5, -1)
        by_z = self._variances @ of_x
        trend, same = given[_TREND] * z @ z.T, given[_OFFSET] * (blocks[:, None] == blocks)
        seeds = ((blocks[:, None] == blocks) / counts).ravel()
        tilts, wiggles = given[[_SLOPE, _WIGGLE], None] * seeds * of_x[[1, 4]]
        covariance = ((of_z * by_z).sum(axis=0) + tilts + wiggles).reshape(count, count)
        covariance += trend + same + 1
        root = _inverse_root(covariance + np.diag(given[_WHITE] / precisions))
        inverse = root.T @ root
        weights = inverse @ values
        pull = np.outer(weights, weights) - inverse
        slopes, pulled = np.zeros(len(given)), of_z * pull.ravel()
        slopes[: _USUAL.size] = (self._variances * (pulled @ of_x.T)).ravel()
        slopes[[_TREND, _OFFSET]] = np.vdot(pull, trend), np.vdot(pull, same)
        slopes[[_SLOPE, _WIGGLE]] = tilts @ pull.ravel(), wiggles @ pull.ravel()
        slopes[_WHITE] = given[_WHITE] * pull.diagonal() @ (1 / precisions)
        x, z = x / given[self._axes[0]], z / given[self._axes[1]]
        apart = np.abs(squared_distances(z, z)).ravel()
        sharp = np.where(apart > 1e-10, of_z[2] / np.sqrt(apart + 1e-20), 0)
        decays = (
            matern_decay(squared_distances(x, x)).ravel()
            * (self._variances[:, 4] @ pulled + given[_WIGGLE] * seeds * pull.ravel()),
            pull.ravel() * (matern_decay(apart) * by_z[1] + sharp * by_z[2]),
        )
        for columns, decay, axes in zip((x, z), decays, self._axes, strict=True):
            decay = decay.reshape(count, count)
            each = 2 * (decay.sum(axis=1) @ columns**2 - (columns * (decay @ columns)).sum(axis=0))
            np.add.at(slopes, axes, each)
        return slopes / 2

    @property
    def _variances(self) -> Floats:
        return np.asarray(np.exp(self.hyperparameters[: _USUAL.size]).reshape(_USUAL.shape))

    @property
    def _unit(self) -> float:
        """What makes |x|^2 about 1."""
        return 12 / max(len(set(self._axes[0].tolist())), 1)

    def _of_parameters(self, first: Floats, second: Floats) -> Floats:
        lengths, kernels = (
            np.exp(self.hyperparameters[self._axes[0]]),
            np.ones((5, len(first), len(second))),
        )
        kernels[1] = self._unit * first @ second.T
        kernels[2] = kernels[1] ** 2
        kernels[3] = np.outer(*(self._unit * (each**2).sum(axis=1) - 1 for each in (first, second)))
        kernels[4] = matern(squared_distances(first / lengths, second / lengths))
        return kernels

    def _apart(self, first: Floats, second: Floats) -> Floats:
        lengths = np.exp(self.hyperparameters[self._axes[1]])
        return np.abs(squared_distances(first / lengths, second / lengths))

    def _of_conditions(self, first: Floats, second: Floats) -> Floats:
        squares = self._apart(first, second)
        return np.array([np.ones(squares.shape), matern(squares), _exponential(squares)])

    def _covariances(self, first: Inputs, second: Inputs) -> Floats:
        """In pieces that fit the processor's cache."""
        size = max(_PIECE // len(second.x), 1)
        pieces = (slice(at, at + size) for at in range(0, len(first.x), size))
        return np.vstack([self._covariance(Inputs(first.x[p], first.z[p]), second) for p in pieces])

    def _covariance(self, first: Inputs, second: Inputs) -> Floats:
        by_z = self._variances @ self._of_parameters(first.x, second.x).reshape(5, -1)
        terms = self._of_conditions(first.z, second.z) * by_z.reshape(3, len(first.x), -1)
        trend = np.exp(self.hyperparameters[_TREND]) * first.z @ second.z.T
        return np.asarray(terms.sum(axis=0) + trend + 1)


def _exponential(squares: Floats) -> Floats:
    return np.asarray(np.exp(-np.sqrt(squares * (squares > 1e-10))))


def _inverse_root(covariance: Floats) -> Floats:
    """The inverse of the lower Cholesky factor."""
    jitter = 1e-10 * covariance.diagonal().mean()
    while True:
        factor, failed = lapack.dpotrf(covariance.T, lower=True)
        if not failed:
            return np.asarray(lapack.dtrtri(factor, lower=True)[0])
        covariance = covariance + (jitter := 30 * jitter) * np.eye(len(covariance))
