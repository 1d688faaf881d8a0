"""What the runs so far say about the loss and the constraints, and where the optimum may be."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats
from scenopt_master.optimizers.auto import tuning
from scenopt_master.optimizers.auto.inner import bred, descend, reordered
from scenopt_master.optimizers.auto.observations import Column, Observations, walls
from scenopt_master.optimizers.auto.region import Region
from scenopt_master.optimizers.auto.responses import Draws, Rate, Response, Smooth, kind_of
from scenopt_master.optimizers.base import Problem, Trial
from scenopt_master.optimizers.sender import Sender
from scenopt_master.statistics.penalties import feasible_first

_FAILURE = 3.0
"""A failed run is charged so many deviations above the mean: it may have been the worst day."""


class Surrogates:
    """The observations, a model of each response, and the trust region."""

    def __init__(self, problem: Problem, rng: np.random.Generator, sender: Sender) -> None:
        self.problem, self.space, self.rng, self.sender = problem, problem.space, rng, sender
        self.seen = Observations(self.space.dimensions)
        self.exploring = True
        self.sharp = False
        """Whether the runs tell the best points apart, so that steps matter more than noise."""
        self.loss = Response(self.space, rng, problem.noisy, False)
        self.limits: list[Response] = []
        """Of the constraints, and last of failing in half of the runs, where any run has failed."""
        self._failing: Response | None = None
        self._models: dict[tuple[int, type[Response]], Response] = {}
        self._columns: dict[Response, Column] = {}
        self._optima = np.empty((0, self.space.dimensions))
        self._region: Region | None = None
        self._met: dict[Response, set[bytes]] = {}
        self._checked: set[int] = set()
        self._slow_fits = 0

    @property
    def plain(self) -> Smooth | None:
        """The model of the loss, if one Gaussian process says all that there is to know."""
        loss = self.loss
        return loss if isinstance(loss, Smooth) and not loss.tail and not self.limits else None

    @property
    def shares_seeds(self) -> bool:
        """A constraint or a rate needs its level known, which takes many seeds."""
        return not self.seen.parts and (self.loss.common_seeds or not self._columns)

    @property
    def in_valley(self) -> bool:
        """Whether the trust region stays large though noise is no obstacle: every step counts."""
        return self._slow_fits >= tuning.VALLEY_FITS

    @property
    def leader(self) -> Floats:
        """The point that the models think best of those that have been run."""
        return np.asarray(self._ranked[0])

    def fit(self, *, exploring: bool) -> None:
        """Bring the models up to date. While `exploring`, the whole space stays in play."""
        self.exploring, self._columns, parts = exploring, {}, self.seen.parts
        loss, *others = self.seen.columns()
        self._walled = loss[walled := walls(loss)]
        worked = np.isfinite(loss.values) & ~walled
        self._fit_aims(loss, others, worked)
        excess = [column[worked] for column in others[:parts]]
        nearest = sorted(range(parts), key=lambda at: -_nearness(excess[at].values))
        self.limits = [
            self._fitted(1 + n, excess[n]) for n in nearest[: tuning.MODELLED_CONSTRAINTS]
        ]
        self._met = {each: self._columns[each].surely_met() for each in self.limits}
        failures, self._failing = np.where(worked, others[parts].values, 1.0), None
        if failures.any():
            self._failing = self._fitted(1 + parts, replace(loss, values=2 * failures - 1), Smooth)
            self.limits.append(self._failing)
        self._rank(loss.points[worked])

    def _fit_aims(self, loss: Column, others: list[Column], worked: NDArray[np.bool_]) -> None:
        if self.seen.has_margins:
            self.loss = margin = self._fitted(-1, others[-1][worked], Smooth)
            if self.problem.noisy and isinstance(margin, Smooth):
                self._model(0, Rate).margin = margin  # type: ignore[attr-defined]
                self.loss = self._fitted(0, loss[worked], Rate)
        elif self.problem.known_loss:
            self.loss = self._fitted(0, loss[worked], Smooth)
        else:
            self.loss = self._fitted(0, loss[worked])

    def _model(self, key: int, kind: type[Response]) -> Response:
        if (key, kind) not in self._models:
            noisy = self.problem.noisy and not (key == 0 and self.problem.known_loss)
            self._models[key, kind] = model = kind(self.space, self.rng, noisy, key > 0)
            if isinstance(model, Smooth):
                model.of_runs = self._of_runs(key)
        return self._models[key, kind]

    def _of_runs(self, key: int) -> bool:
        return 0 < key <= self.seen.parts or (key == 0 and not self.problem.objective.in_tail)

    def _fitted(self, key: int, column: Column, kind: type[Response] | None = None) -> Response:
        model = self._model(key, kind or kind_of(column, self.problem.noisy and self._of_runs(key)))
        model.fit(column, self._region)
        self._columns[model] = column
        return model

    def _rank(self, points: Floats) -> None:
        merits = self._charged(points, self.loss.mean(points)[:, None])[:, 0]
        if self.limits:
            missed = sum(np.maximum(each.mean(points), 0) / each.spread for each in self.limits)
            merits = merits + 3 * (merits.std() or 1.0) * missed
        order = np.argsort(merits, kind="stable")
        self._ranked = points[order]
        # Points that noise cannot tell from the best stay good, for the flanks are what locate it.
        # Among ripples, what passes for noise is a reason to narrow instead.
        rippled = self.problem.radius == tuning.FINE
        close = merits <= merits.min() + self.loss.resolution
        if (loss := self.plain) and loss.process.own_deviation < 0.5 * loss.process.deviation:
            # Common seeds tell near points apart without noise, but each seed has its own slope.
            unknown = loss.process.uncertainty_beside(points, int(order[0]))
            close |= merits <= merits.min() + tuning.PLAUSIBLE * unknown
        alike = 0 if rippled else close.sum()
        least = min(2 * self.space.dimensions + 4, len(order) / 2)
        self.sharp = alike < self.space.dimensions + 2 and not rippled
        good = max(
            alike,
            (tuning.GOOD_SHARE if self.exploring or not self.plain else tuning.CLOSE_SHARE)
            * len(order),
            least,
        )
        self._region = Region(self.space, self._ranked[: math.ceil(good)])
        slow = self.sharp and not self.exploring and self._region.size > tuning.VALLEY_SIZE
        self._slow_fits = max(self._slow_fits + (1 if slow else -1), 0) if self.plain else 0
        self._slow_fits = min(self._slow_fits, tuning.VALLEY_FITS + 1)

    def check(self, fresh: int) -> Trial | None:
        """Runs that would tell whether a wild value was its place's doing or a rare event.

        The point is run on new seeds, from `fresh` on. Where a whole block was wild, its seeds are
        run at other points, to see whether any escapes.
        """
        walled = self._walled.points
        unchecked = len(walled) and len(set(self._walled.places)) > len(walled) - 3
        if unchecked and not self.is_pending(walled).any():
            return Trial(walled[-3:], fresh + np.arange(len(walled[-3:]))[:, None])
        for model, column in self._columns.items():
            if not isinstance(model, Smooth):
                continue
            if len(rows := model.suspects[~self.is_pending(column.points[model.suspects])][:2]):
                return Trial(column.points[rows], fresh + np.arange(int(column.counts[rows[0]])))
            for row in model.struck[:1].tolist():
                if (first := int(column.firsts[row])) not in self._checked:
                    self._checked.add(first)
                    return Trial(
                        _far_apart(column, row), first + np.arange(int(column.counts[row]))
                    )
        return None

    def is_pending(self, points: Floats) -> NDArray[np.bool_]:
        """Which points have runs in flight."""
        pending = {point.tobytes() for point in self.sender.pending}
        return np.array([point.tobytes() in pending for point in points], dtype=bool)

    def rivals(self) -> Floats | None:
        """The points whose own runs were best, if the model may be taking ripples for noise.

        It is, if points that were run again vary far less than it expects.
        """
        loss = self.plain
        if not loss or loss.process.own_deviation < 0.4 * loss.process.deviation:
            return None
        column, process = self._columns[loss], loss.process
        places, residuals = column.places, column.values - process.fitted
        scaled = residuals / process.swell(loss.badness(process.fitted))
        within = scaled - (np.bincount(places, scaled) / np.bincount(places))[places]
        squares, freedom = within**2 @ column.counts, len(places) - places.max() - 1
        if squares > freedom * (process.deviation**2 - 0.7 * process.own_deviation**2):
            return None
        block = column.blocks
        effects = np.bincount(block, residuals) / (np.bincount(block) + 1)
        return column.points[np.argsort(column.values - effects[block], kind="stable")[:3]]

    def optima(self, steps: int) -> Floats:
        """The recommendation, followed by the best point of each of some posterior draws.

        All of them search one shared pool of points, which is bred from their bests so far.
        """
        boldness = np.r_[0, np.ones(tuning.PATHS - 1)]
        loss, limits = self.loss.draws(boldness), [each.draws(boldness) for each in self.limits]
        promising = np.unique(np.geomspace(1, len(self._ranked), 48).astype(int) - 1)
        pool = np.vstack([self._optima, self.rng.random((64, self.space.dimensions))])
        pool = np.vstack([self._ranked[promising], self.allowed(pool)])
        best = before = pool[self._merits(pool, loss, limits).argmin(axis=0)]
        space, rng = self.space, self.rng
        for step in range(steps):
            offspring = [reordered(space, rng, best)] if space.orders else []
            if space.orders and loss.guide and step % 2 == 0:
                offspring.append(loss.guide.order_minima(best, loss.sign, rng))
            if not space.positional.all():
                offspring.append(bred(space, rng, best, best - before, loss, limits, self.widths))
                if loss.guide and step % 3 == 0:
                    offspring.append(descend(loss, best, self._pulled, self.widths))
            pool = np.vstack([best, self.allowed(np.vstack(offspring))])
            before, best = best, pool[self._merits(pool, loss, limits).argmin(axis=0)]
        # The recommendation has to be good for sure, so it may stop short of the mean's optimum.
        anchors = np.vstack([self._ranked[:3], self._optima[:1], best[1:].mean(axis=0)])
        between = best[0] + np.linspace(0, 1, 6)[:, None, None] * (anchors - best[0])
        between = np.where(space.metric, np.vstack(list(between)), best[0])
        pool = np.vstack([best[:1], self._ranked[:3], self.allowed(between)])
        losses = self._charged(pool, self.loss.upper(pool, tuning.CAUTION)[:, None])[:, 0]
        best[0] = pool[feasible_first(losses, self._missed(pool)).argmin()]
        self._optima = best
        return np.asarray(best)

    def allowed(self, points: Floats, reach: float = 1.0) -> Floats:
        """The points moved into play and onto the constraints on parameters, where that works."""
        points = self.space.repair(self._pulled(points, reach), self.rng)
        return np.asarray(points[self.space.violation(points) == 0])

    @property
    def widths(self) -> Floats:
        """The width of what is in play, along each axis."""
        if self._region and not self.exploring:
            return np.asarray(self._region.box[1] - self._region.box[0])
        return np.ones(self.space.dimensions)

    def _pulled(self, points: Floats, reach: float = 1.0) -> Floats:
        if self._region and not self.exploring:
            points = self._region.pull(points, reach)
        return np.clip(points, 0, 1)

    def _charged(self, points: Floats, losses: Floats) -> Floats:
        """(points, paths) The losses with what is known exactly, and a charge for failed runs."""
        if self.problem.known_loss:
            return np.repeat(self.problem.known_loss(points)[:, None], losses.shape[1], axis=1)
        if self._failing and self.problem.noisy:
            deviation = self.loss.process.deviation if isinstance(self.loss, Smooth) else 1.0
            share = np.clip((self._failing.mean(points) + 1) / 2, 0, 1)
            losses = losses + _FAILURE * deviation * share[:, None]
        return losses

    def _missed(self, points: Floats) -> Floats:
        """By how much the points may miss the constraints, on the safe side.

        Under noise it counts posterior deviations, so that where no point is safe, the one most
        likely to be feasible comes first and not the one that is best known.
        """
        missed = np.zeros(len(points))
        for each in self.limits:
            mean = each.mean(points)
            if self.problem.noisy:
                deviation = np.maximum(each.upper(points, 1.0) - mean, 1e-6 * each.spread)
                short = np.arcsinh(np.maximum(mean / deviation + tuning.SAFETY, 0))
                if met := self._met.get(each):
                    short[[point.tobytes() in met for point in points]] = 0
                missed += short
            else:
                missed += np.maximum(mean, 0) / each.spread
        return missed

    def _merits(self, points: Floats, loss: Draws, limits: list[Draws]) -> Floats:
        """(points, paths) The loss, or for an infeasible point something worse than every loss."""
        losses = self._charged(points, loss.values(points))
        if limits:
            pairs = zip(limits, self.limits, strict=True)
            missed = np.sum([np.maximum(d.values(points), 0) / m.spread for d, m in pairs], axis=0)
            missed[:, 0] = self._missed(points)
            losses = feasible_first(losses, missed)
        if self._region and self.exploring:
            losses[self._region.distance(points) > 1, 0] = np.inf
            # The first basin found looks best to every path, so scouts have to look elsewhere.
            near = np.abs(points - self._ranked[0]).max(axis=1) < 0.3
            losses[near, tuning.PATHS - tuning.SCOUTS :] += 1e9 * np.ptp(losses[:, 1:])
        return losses


def _nearness(excess: Floats) -> float:
    """How near a constraint has lately come to breaking, in its own deviations."""
    latest = excess[len(excess) // 2 :]
    return float(latest.mean() / (latest.std() or 1e-100))


def _far_apart(column: Column, row: int) -> Floats:
    """A few observed points, far from this row's and from each other."""
    chosen, nearest = [row], np.full(len(column.points), np.inf)
    for _ in range(4):
        nearest = np.minimum(nearest, ((column.points - column.points[chosen[-1]]) ** 2).sum(1))
        chosen.append(int(nearest.argmax()))
    return np.asarray(column.points[chosen[1:]])
