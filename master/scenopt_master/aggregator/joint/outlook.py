"""What any candidate is expected to cost under any conditions, by the models of all responses."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from scenopt.space import Floats
from scenopt_master.aggregator.conditions import Description
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.events import Events, by_chance, markers, outliers, unchecked
from scenopt_master.aggregator.joint.evidence import Encoding, Ledger
from scenopt_master.aggregator.joint.responses import Data, Limit, Response
from scenopt_master.aggregator.joint.soaring import Soaring, model_of_loss
from scenopt_master.bench import identity
from scenopt_master.models.contextual import Inputs

Costs = Callable[[Floats], Floats]
"""From points of the unit cube to a table: (candidates, conditions)."""

_MOST_LIMITS = 6
_FAILING = 0.25
"""Failing in this much more of the runs than the best do counts as breaking a constraint."""


@dataclass(frozen=True, slots=True)
class Forecast:
    """Each array is (candidates, conditions)."""

    loss: Floats
    cost: Floats
    """With caution about the model's errors, and the risk of breaking a constraint priced in."""
    feasible: Floats
    """The chance that the mean results meet every constraint."""
    penalty: Floats
    """The price of that risk."""


Forecasts = Callable[[Floats], Forecast]


class Outlook:
    """The models, fitted to a ledger's trials."""

    def __init__(self, ledger: Ledger, description: Description, rng: np.random.Generator) -> None:
        self.ledger, self.space, self._rng = ledger, ledger.space, rng
        self.encoding = Encoding(self.space, description)
        self.loss: Response | None = None
        """None where the loss depends on the parameters alone."""
        self.events: Events | None = None
        self.suspects: list[int] = []
        """Trials whose wild loss may be an event or a bad place."""
        self.limits: dict[int, Limit] = {}
        self.range = self.price = 0.0
        """Of the loss over random candidates, and of a slight risk of breaking a constraint."""
        self.caution = tuning.CAUTION
        self._taken, self._points = 0, np.empty((0, self.space.dimensions))
        self._z: dict[int, Floats | None] = {}
        self._numbers: dict[bytes, int] = {}
        self._candidates: list[int] = []
        """The number of each trial's candidate."""

    def conditions(self, scenario: int) -> Floats | None:
        """A scenario's columns. None if its variables are unknown, or of another kind."""
        if scenario not in self._z and scenario in self.ledger.variables:
            description = self.encoding.description
            row = description.admit(self.ledger.variables[scenario])
            self._z[scenario] = (
                None if row is None else self.encoding.z(*description.arrays([row]))[0]
            )
        return self._z.get(scenario)

    @property
    def stale(self) -> bool:
        """Whether there are trials that the models have not seen."""
        return self._taken < len(self.ledger.trials.candidates)

    def fit(self) -> None:
        """Bring the models up to date."""
        trials, new = self.ledger.trials, self.ledger.trials.candidates[self._taken :]
        self._points = np.vstack([self._points, self.space.encode(new)])
        self._candidates += [self._numbers.setdefault(identity(c), len(self._numbers)) for c in new]
        responses, z = np.array(trials.responses), [self.conditions(s) for s in trials.scenarios]
        described = np.array([each is not None for each in z])
        worked = described & np.isfinite(responses).all(axis=1)

        def data(values: Floats, usable: NDArray[np.bool_]) -> Data:
            rows = np.flatnonzero(usable)
            inputs = Inputs(self.encoding.x(self._points[rows]), np.array([z[at] for at in rows]))
            counts = np.array(trials.counts)[rows] / self.ledger.scorer.statistic.fewest
            numbers = np.array([trials.blocks, self._candidates, trials.scenarios])
            blocks, candidates, scenarios = numbers[:, rows]
            return Data(
                inputs, values[rows], counts, blocks, candidates, scenarios, rows >= self._taken
            )

        if not self.ledger.scorer.known_loss:
            rows, seen = np.flatnonzero(worked), data(responses[:, 0], worked)
            marked = markers(seen) & (not self.events)
            # A wrapper's penalty measures nothing, and counts as a failure.
            worked[rows[marked]], responses[rows[marked], -1] = False, 1
            wild = self._fit_loss(data(responses[:, 0], worked))
            marked[~marked] = wild
            self.suspects = [] if self.events else rows[unchecked(seen, marked)].tolist()
        excess = responses[:, 1:-1]
        broken = (excess[worked] > 0).mean(axis=0)
        for part in np.argsort(-broken, kind="stable")[:_MOST_LIMITS].tolist():
            if broken[part] and len(self.limits) < _MOST_LIMITS:
                self.limits.setdefault(part, Limit(self.encoding, self._rng))
        failures = responses[:, -1]
        if failures[described].mean() > 0.02:
            self.limits.setdefault(-1, Limit(self.encoding, self._rng))
        for part, limit in self.limits.items():
            values = (
                excess[:, part] if part >= 0 else failures - _FAILING - min(failures.mean(), 0.25)
            )
            limit.fit(data(values, worked if part >= 0 else described))
        if not self.range:
            losses = responses[worked, 0]
            self.range = (
                float(np.ptp(np.quantile(losses, [0.05, 0.9]))) or float(np.ptp(losses)) or 1.0
            )
            self.price = self.range / 2
        self._taken = len(trials.candidates)

    def _fit_loss(self, data: Data) -> NDArray[np.bool_]:
        """Gives which values were wild."""
        excess, first = np.zeros(len(data.values)), self.loss is None
        self.loss = loss = self.loss or model_of_loss(data, self.encoding, self._rng)
        if not self.ledger.scorer.objective.in_tail:
            seen = data._replace(values=loss.modelled(data.values), new=data.new & (not first))
            wild = outliers(seen, loss.expected(seen), known=self.events is not None)
            excess = loss.natural_excess(seen.values, wild)
        usual = data._replace(values=data.values - excess, trust=np.where(excess > 0, 1e-4, 1.0))
        if self.events:
            loss.fit(usual)
        elif excess.any() and by_chance(data, excess):
            # What the model of the loss has learnt so far was drowned in the events.
            self.events = Events(self.encoding, self._rng)
            self.loss = model_of_loss(usual, self.encoding, self._rng)
        elif not first:
            loss.fit(data)
        if self.events:
            self.events.fit(data._replace(values=excess))
        return excess > 0

    def close(self) -> None:
        """No more runs will follow. The best of many untried candidates is mostly model error."""
        if (loss := self.loss) and loss.error:
            self.caution = tuning.CAUTION + tuning.FINAL_CAUTION * loss.sure_error / loss.error

    def error(self, members: Floats, choices: NDArray[np.intp], z: Floats) -> Floats:
        """The deviation of the model's error under each condition, at its chosen member."""
        forecast = self.forecast(members, z)
        allowance = forecast.cost - forecast.loss - forecast.penalty
        return allowance[choices, np.arange(len(z))] / self.caution

    def reprice(self, static: Floats, members: Floats, z: Floats, weights: Floats) -> None:
        """Put the price of a risk in proportion to what adapting saves."""
        if self.limits:
            points = np.vstack([static, members])
            forecast = self._forecaster(z, [np.full(len(z), 0.1)] * len(self.limits), None)(points)
            served = forecast.loss[forecast.cost.argmin(axis=0), np.arange(len(z))]
            saved = tuning.BREACH * abs((forecast.loss[0] - served) @ weights)
            self.price = float(np.clip(saved, self.range / 6, self.range / 2))

    def forecast(self, points: Floats, z: Floats) -> Forecast:
        """With each constraint's own posterior deviation, which is slow for many candidates."""
        return self._forecaster(z, None, None)(points)

    @property
    def models(self) -> list[Response]:
        """All that there are."""
        return [*filter(None, [self.loss, self.events]), *self.limits.values()]

    @property
    def only_chances_unknown(self) -> bool:
        """Whether a constraint counts events, and the loss has no noise for seeds to cancel."""
        counted = (limit.process.dispersion for part, limit in self.limits.items() if part >= 0)
        return (not self.loss or self.loss.exact) and any(counted)

    @property
    def plain(self) -> Response | None:
        """The model of the loss, if it says all that there is to know."""
        return None if self.limits or self.events or isinstance(self.loss, Soaring) else self.loss

    def best_of(self, points: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        """For each condition the best of the points, its loss and its chance of being feasible."""
        near = points[self.costs(z, np.repeat(points[:1], len(z), axis=0))(points).argmin(axis=0)]
        forecast = self._forecaster(z, self._unknown(z, near), None)(points)
        best = forecast.cost.argmin(axis=0), np.arange(len(z))
        return points[best[0]], forecast.loss[best], forecast.feasible[best]

    def gain(self, points: Floats, z: Floats, weights: Floats) -> float:
        """What choosing among the points saves over the best one, as a share of which to price."""
        forecast = self.forecast(points, z)
        static, choices = (forecast.cost @ weights).argmin(), forecast.cost.argmin(axis=0)
        saved = float((forecast.cost[static] - forecast.cost.min(axis=0)) @ weights)
        # Breaches would inflate it without bound.
        apart = np.abs(forecast.loss[static] - forecast.loss[choices, np.arange(len(z))]) @ weights
        return min(saved, float(apart)) if apart else saved

    def losses(
        self, points: Floats, own: Floats, z: Floats, draws: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """The points' table and each condition's loss at its `own`: by the mean, then by draws."""
        distinct, which = np.unique(own, axis=0, return_inverse=True)
        both = np.vstack([points, distinct])
        for rng in [None, *[self._rng] * draws]:
            loss = self._forecaster(z, [], rng)(both).loss
            yield loss[: len(points)], loss[len(points) + which.ravel(), np.arange(len(z))]

    def costs(self, z: Floats, near: Floats, *, drawn: bool = False) -> Costs:
        """A quick cost, by the mean or by a posterior draw. `near` has a good point for each z.

        A constraint is taken to be known everywhere as well as it is there.
        """
        forecasts = self.forecasts(z, near, drawn=drawn)
        return lambda points: forecasts(points).cost

    def forecasts(self, z: Floats, near: Floats, *, drawn: bool = False) -> Forecasts:
        """What `costs` is made from."""
        unknown = [np.full(len(z), 0.03)] * len(self.limits) if drawn else self._unknown(z, near)
        return self._forecaster(z, unknown, self._rng if drawn else None)

    def _unknown(self, z: Floats, near: Floats) -> list[Floats]:
        inputs, processes = (
            Inputs(self.encoding.x(near), z),
            [m.process for m in self.limits.values()],
        )
        return [each.uncertainty(*each.features(inputs)) for each in processes]

    def _forecaster(
        self, z: Floats, unknown: list[Floats] | None, rng: np.random.Generator | None
    ) -> Forecasts:
        models = self.models
        bases = {each: each.process.basis(z) for each in models}
        weights = {each: each.process.weights(rng) if rng else each.weights for each in models}

        corrections = {each: each.corrections(z) for each in models}

        def mean(model: Response, x: Floats) -> tuple[Floats, Floats]:
            added, error = corrections[model](x)
            return model.process.table(x, bases[model], weights[model]) + added, error * (not rng)

        def forecast(points: Floats) -> Forecast:
            x, shape = self.encoding.x(points), (len(points), len(z))
            if self.loss:
                values, error = mean(self.loss, x)
                loss, cost = map(self.loss.natural, (values, values + self.caution * error))
                if events := self.events:
                    draws = [weights[events]] if rng else events.ensemble
                    tables = [events.process.table(x, bases[events], each) for each in draws]
                    added = events.amount(np.array(tables)).mean(axis=0)
                    loss, cost = loss + added, cost + added
            else:
                known = self.ledger.scorer.known_losses(self.space.decode(points))
                cost = loss = np.broadcast_to(known[:, None], shape)
            feasible, beyond = np.ones(shape), np.zeros(shape)
            for at, (part, limit) in enumerate(self.limits.items() if unknown != [] else ()):
                logs, error = mean(limit, x)
                if unknown is None:
                    pairs = Inputs(np.repeat(x, len(z), axis=0), np.tile(z, (len(x), 1)))
                    deviation = limit.process.uncertainty(*limit.process.features(pairs)).reshape(
                        shape
                    )
                else:
                    deviation = unknown[at]
                feasible *= ndtr(-logs / np.maximum(np.hypot(deviation, error), 1e-3))
                beyond += np.maximum(logs, 0)
                if part < 0 and self.loss:
                    # A failed run may have been the worst day.
                    worse = self.loss.natural(values + self.loss.process.deviation)
                    cost = cost + (worse - self.loss.natural(values)) * np.exp(np.minimum(logs, 0))
            risk = 1 - feasible
            # A slight risk may be bought, and a clear breach may not.
            penalty = self.price * (risk + 15 * risk**3 + 5 * beyond)
            return Forecast(loss, cost + penalty, feasible, penalty)

        return forecast
