"""Optuna's samplers, with the optional extra `scenopt[optuna]`."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from pydantic import Field, StrictBool, StrictInt

from scenopt.errors import ProjectError, did_you_mean
from scenopt.space import Axis, Floats, Space
from scenopt.spec import Objective
from scenopt_master.optimizers.base import Optimizer, Options, Steps
from scenopt_master.optimizers.sender import Arrival, Sender
from scenopt_master.statistics import Scores

try:
    import optuna
    from optuna import distributions
    from optuna.samplers import BaseSampler
except ImportError as error:
    raise ImportError("install the extra on the master: pip install 'scenopt[optuna]'") from error

_UNSUITED = {
    "BruteForceSampler": 'use optimizer = "grid"',
    "GridSampler": 'use optimizer = "grid"',
    "PartialFixedSampler": "give the fixed parameters low = high",
}
_REHEARSED_TRIALS = 12
"""Enough to get past the random start of the samplers that have one."""


class OptunaOptions(Options):
    sampler: str = "TPESampler"
    """A class in `optuna.samplers`."""
    arguments: dict[str, StrictBool | StrictInt | float | str] = Field(default_factory=dict)
    """For the sampler's constructor. The seed comes from the project's."""
    memory: int = Field(1000, ge=20)
    """The most trials that the sampler sees. Most samplers slow down with each one."""


class OptunaSampler(Optimizer[OptunaOptions]):
    """Asks an in-memory study for each batch.

    For a sampler from another package, override `sampler` and install the subclass as a plug-in.
    """

    options_model = OptunaOptions
    takes_orders = True

    @classmethod
    def sampler(cls, options: OptunaOptions, seed: int) -> BaseSampler:
        """The sampler. Its name comes from a user, so it is looked up and never imported."""
        known = [name for name in optuna.samplers.__all__ if _is_sampler(name)]
        if options.sampler not in known:
            advice = did_you_mean(options.sampler, known)
            raise ProjectError(
                f"search.options.sampler: unknown sampler {options.sampler!r:.80}; {advice}"
            )
        if advice := _UNSUITED.get(options.sampler, ""):
            raise ProjectError(f"search.options.sampler: instead of {options.sampler}, {advice}")
        kind = getattr(optuna.samplers, options.sampler)
        takes = [name for name in inspect.signature(kind).parameters if name != "seed"]
        for name in options.arguments:
            if name not in takes:
                raise ProjectError(
                    f"search.options.arguments: {options.sampler} takes no {name!r:.80} here; "
                    + did_you_mean(name, takes)
                )
        sampler: BaseSampler = kind(**options.arguments, seed=seed)
        return sampler

    @classmethod
    def check(cls, space: Space, objective: Objective, options: Any) -> None:
        if objective.combine == "lexicographic":
            raise ProjectError('search.optimizer: "optuna" cannot order goals lexicographically')
        # Samplers check their arguments and import their own extras only when they first sample.
        try:
            study = cls._study(objective, options, 0)
            ranges = _ranges(space)
            for number in range(_REHEARSED_TRIALS):
                study.tell(study.ask(ranges), [float(number)] * len(study.directions))
        except ProjectError:
            raise
        except Exception as error:
            raise ProjectError(
                f"search.options: {options.sampler} fails with {type(error).__name__}: {error}"
            ) from error

    @classmethod
    def _study(cls, objective: Objective, options: OptunaOptions, seed: int) -> optuna.Study:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        goals = len(objective.goals) if objective.combine == "pareto" else 1
        return optuna.create_study(
            directions=["minimize"] * goals, sampler=cls.sampler(options, seed)
        )

    def steps(self) -> Steps:
        ranges = _ranges(self.space)
        # A model-based sampler learns nothing within a batch, so batches stay small by default.
        batch = self.width if self.problem.width else min(self.width, 8)
        scores = yield self.initial(max(len(self.problem.starts), 1))
        points, sender, flight = self.evaluated, Sender(self), self.problem.flight
        while True:
            seed = int(self.rng.integers(2**31))
            study = self._study(self.problem.objective, self.options, seed)
            study.add_trials(self._finished(points, scores, ranges))
            every_point, every_score = [points], [scores]
            left = max((self.options.memory - len(points)) // batch, 1) * batch
            while left > 0:
                short = max(flight.slots - flight.out, 0) // self.problem.replications
                trials = [study.ask(ranges) for _ in range(batch + short)]
                asked = np.array([self._point(trial.params) for trial in trials])
                for each in (yield from sender.send(asked, flight.slots, trials)):
                    self._tell(each)
                    every_point.append(each.points)
                    every_score.append(each.scores)
                left -= len(trials)
            # The next study begins with the best of this one, and a sample of the rest.
            scores, quarter = Scores.join(every_score), self.options.memory // 4
            order = scores.order()
            kept = np.r_[order[:quarter], self.rng.permutation(order[quarter:])[:quarter]]
            points, scores = np.vstack(every_point)[kept], scores[kept]

    def _tell(self, arrival: Arrival) -> None:
        for at, row in enumerate(arrival.rows.tolist()):
            trial = arrival.note[row]
            for name, excess in self._constraints(arrival.scores, at).items():
                trial.set_constraint(name, excess)
            trial.study.tell(trial, self._values(arrival.scores, at))

    def _finished(
        self, points: Floats, scores: Scores, ranges: dict[str, distributions.BaseDistribution]
    ) -> list[optuna.trial.FrozenTrial]:
        return [
            optuna.trial.create_trial(
                params=self._params(point),
                distributions=ranges,
                values=self._values(scores, row),
                constraints=self._constraints(scores, row),
            )
            for row, point in enumerate(points)
        ]

    def _values(self, scores: Scores, row: int) -> list[float]:
        pareto = self.problem.objective.combine == "pareto"
        values: list[float] = scores.goals[row].tolist() if pareto else [float(scores.loss[row])]
        return values

    def _constraints(self, scores: Scores, row: int) -> dict[str, float]:
        constrained = scores.excess_samples.shape[2] > 0
        return {"violation": min(float(scores.violation[row]), 1e300)} if constrained else {}

    def _point(self, params: dict[str, Any]) -> list[float]:
        return [
            (params[str(at)] + 0.5) / axis.levels if _is_counted(axis) else params[str(at)]
            for at, axis in enumerate(self.space.axes)
        ]

    def _params(self, point: Floats) -> dict[str, float]:
        return {
            str(at): int(min(x * axis.levels, axis.levels - 1)) if _is_counted(axis) else x
            for at, (axis, x) in enumerate(
                zip(self.space.axes, point.clip(0, 1).tolist(), strict=True)
            )
        }


def _is_sampler(name: str) -> bool:
    kind = getattr(optuna.samplers, name)
    return inspect.isclass(kind) and issubclass(kind, BaseSampler) and not inspect.isabstract(kind)


def _is_counted(axis: Axis) -> bool:
    """Whether Optuna sees the position of a value. Otherwise it sees a coordinate from 0 to 1."""
    return bool(axis.step) and not axis.log and axis.item is None


def _ranges(space: Space) -> dict[str, distributions.BaseDistribution]:
    ranges: dict[str, distributions.BaseDistribution] = {}
    for at, axis in enumerate(space.axes):
        if axis.categorical:
            ranges[str(at)] = distributions.CategoricalDistribution(range(len(axis.values)))
        elif _is_counted(axis):
            ranges[str(at)] = distributions.IntDistribution(0, int(axis.levels) - 1)
        else:
            ranges[str(at)] = distributions.FloatDistribution(0.0, 1.0)
    return ranges
