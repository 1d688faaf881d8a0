"""Response surface methodology (Box and Wilson 1951; Restivo 2006, section 2.3.2)."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
from pydantic import Field
from scipy.linalg import hadamard
from scipy.optimize import minimize

from scenopt.space import Floats
from scenopt_master.optimizers.base import Optimizer, Options, Steps, Trial
from scenopt_master.optimizers.moves import FINEST, cells, one_choice_changed
from scenopt_master.optimizers.ranking import costs
from scenopt_master.statistics import Scores

Stage = Generator[Trial, Scores, bool]
"""A part of the search. It returns whether the centre moved."""

_PATH = np.array([0.25, 0.5, 1.0, 2.0, 4.0])
"""Where to try along the steepest descent, in radii."""
_MOST_FOR_INTERACTIONS = 10
"""With more factors than this, the second-order model has squares but no products."""
_MOST_REPLICATIONS = 64


class SurfaceOptions(Options):
    radius: float = Field(0.2, gt=0, le=0.5)
    """Half the width of the first design, as a share of each range."""
    shrink: float = Field(0.5, gt=0, lt=1)
    """What the radius is multiplied by after each second-order model."""


class ResponseSurface(Optimizer[SurfaceOptions]):
    """Follows the slope of a first-order model, then the optimum of a second-order one.

    Ints and floats are the factors of the designs. Choices have no slope, so each is tried in turn.
    """

    options_model = SurfaceOptions

    def steps(self) -> Steps:
        self._factors = np.flatnonzero(~self.space.categorical)
        self._replications = self.problem.replications
        finest = max(cells(self.space)[self._factors].min(initial=1.0) / 2, FINEST)
        points = self.initial(max(self.width, 2 * self.space.dimensions))
        while True:
            scores = yield self.fresh(points, self._replications)
            self.incumbent = self._centre = self.evaluated[scores.best()]
            radius = self.options.radius
            while True:
                switched = yield from self._try_choices()
                if self._factors.size:
                    if (yield from self._first_order(radius)):
                        continue
                    radius = yield from self._second_order(radius)
                if radius < finest and not switched:
                    break
            points = self.space.sample(self.rng, len(points))

    def _try_choices(self) -> Stage:
        if not self.space.categorical.any():
            return False
        return (yield from self._move(one_choice_changed(self.space, self.rng, self._centre)))

    def _first_order(self, radius: float) -> Stage:
        coded, cost = yield from self._experiment(self._two_level_design(), radius)
        slope = _fit(coded, cost)[0]
        # A factor that is pressed against its bound would take up the whole step.
        reach = self._uncoded(-np.diag(np.sign(slope)), radius)
        slope[(self.space.snap(reach) == self._centre).all(axis=1)] = 0
        if not (steepest := np.abs(slope).max()):
            return False
        before = self._centre
        yield from self._move(self._uncoded(-_PATH[:, None] * slope / steepest, radius))
        # A best step that stays well inside the design means curvature, which a plane cannot show.
        return bool(np.abs(self._coded(before[None], radius)).max() > 0.75)

    def _second_order(self, radius: float) -> Generator[Trial, Scores, float]:
        """Fit a central composite design, go to its optimum, and return the next radius."""
        count = len(self._factors)
        rows, columns = (
            np.triu_indices(count) if count <= _MOST_FOR_INTERACTIONS else np.diag_indices(count)
        )
        design = np.vstack(
            [np.zeros(count), np.eye(count), -np.eye(count), self._two_level_design()]
        )
        if (lacking := len(rows) + count + 4 - len(design)) > 0:
            design = np.vstack([design, self.rng.choice([-1.0, 1.0], (lacking, count))])
        coded, cost = yield from self._experiment(design, radius)
        fitted, explained = _fit(np.hstack([coded, coded[:, rows] * coded[:, columns]]), cost)
        slope, curvature = fitted[:count], np.zeros((count, count))
        curvature[rows, columns] = fitted[count:]
        curvature += curvature.T
        optimum = minimize(
            lambda x: (x @ slope + x @ curvature @ x / 2, slope + curvature @ x),
            np.zeros(count),
            jac=True,
            bounds=[(-1, 1)] * count,
        ).x
        tried = [
            self._uncoded(np.array([optimum, optimum / 2]), radius),
            self.evaluated[cost.argmin()],
        ]
        yield from self._move(np.vstack(tried))
        if explained < 0.5 and self._may_replicate():
            # Noise hides the surface, and a smaller design would hide it more.
            self._replications *= 2
            return radius
        return radius * self.options.shrink

    def _may_replicate(self) -> bool:
        free = self.problem.noisy and not self.problem.fixed_replications
        return free and self._replications < _MOST_REPLICATIONS

    def _two_level_design(self) -> Floats:
        """An orthogonal fraction of the corners, with more rows than a plane has terms."""
        count = len(self._factors)
        if count == 1:
            return np.array([[-1.0], [1.0]])
        size = 1 << count.bit_length()
        columns = 1 + self.rng.permutation(size - 1)[:count]
        design: Floats = hadamard(size, dtype=float)[:, columns] * self.rng.choice([-1, 1], count)
        return design

    def _experiment(
        self, design: Floats, radius: float
    ) -> Generator[Trial, Scores, tuple[Floats, Floats]]:
        """Run a design. Bounds, steps and constraints bend it, so return it as it was run."""
        scores = yield self.fresh(self._uncoded(design, radius), self._replications)
        return self._coded(self.evaluated, radius), costs(scores)

    def _move(self, points: Floats) -> Stage:
        """Make the best of these the centre, if it beats the centre on the same seeds."""
        scores = yield self.fresh(np.vstack([self._centre, points]), self._replications)
        self.incumbent = self._centre = self.evaluated[scores.best()]
        return scores.best() > 0

    def _half_widths(self, radius: float) -> Floats:
        widths: Floats = np.maximum(radius, cells(self.space)[self._factors])
        return widths

    def _coded(self, points: Floats, radius: float) -> Floats:
        coded: Floats = (points - self._centre)[:, self._factors] / self._half_widths(radius)
        return coded

    def _uncoded(self, coded: Floats, radius: float) -> Floats:
        points = np.tile(self._centre, (len(coded), 1))
        points[:, self._factors] += coded * self._half_widths(radius)
        return points


def _fit(terms: Floats, cost: Floats) -> tuple[Floats, float]:
    """Least squares on the standardised cost: each term's coefficient, and the adjusted R²."""
    if not (spread := np.ptp(cost)):
        return np.zeros(terms.shape[1]), 1.0
    terms, cost = terms - terms.mean(axis=0), (cost - cost.mean()) / spread
    fitted, _, rank, _ = np.linalg.lstsq(terms, cost, rcond=1e-6)
    residual = np.sum((cost - terms @ fitted) ** 2) / max(len(cost) - 1 - int(rank), 1)
    return fitted.astype(float), float(1 - residual / cost.var(ddof=1))
