"""A project's objective and constraints, applied to what the simulation returned."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.errors import ProjectError, did_you_mean
from scenopt.expression import Columns, Constraint
from scenopt.results import Best, Estimate
from scenopt.series import Series
from scenopt.space import Floats, Space, columns_of
from scenopt.spec import Objective, Parameter, Params, ProjectSpec
from scenopt_master.lab import Failure, Outcome
from scenopt_master.statistics.background import Background
from scenopt_master.statistics.intervals import scaled
from scenopt_master.statistics.measurement import Measurement
from scenopt_master.statistics.ranking import Ranking
from scenopt_master.statistics.scores import Scores, mean_of

_TRIED = 200
"""So many candidates show whether a goal needs a parameter that is inactive."""
_LARGEST = 1e150
"""A loss beyond this counts as infinite: its square would be."""

_NO_RESULTS: dict[str, Any] = {}


def required_results(spec: ProjectSpec, objective: Objective | None = None) -> list[str]:
    """The results that the objective and the constraints read. A parameter's name wins."""
    return [name for name in Series(spec, objective).raw_names if name not in spec.parameters]


def _scored(spec: ProjectSpec, series: Series) -> list[str]:
    """The same once series are reduced, when each measure is a result."""
    names = (name for each in (*series.goals, *series.constraints) for name in each.names)
    return [name for name in dict.fromkeys(names) if name not in spec.parameters]


def columns_read(spec: ProjectSpec, objective: Objective | None = None) -> list[str]:
    """Those of `required_results` that a scenario's column gives, where a run does not."""
    return [
        name for name in required_results(spec, objective) if name in spec.scenarios.full_columns
    ]


def check_expressions(spec: ProjectSpec) -> None:
    """Try each expression on a candidate: faults of type and shape do not depend on the values."""
    series = Series(spec)
    series.check()
    try:
        _try_expressions(series, _any_run(spec.parameters, _scored(spec, series)))
        _try_inactive(spec, series)
    except ProjectError as error:
        raise ProjectError(f"objective: {error}") from None


def _try_inactive(spec: ProjectSpec, series: Series) -> None:
    """A goal has to be a number also where a parameter that it reads has no value."""
    read = dict.fromkeys(name for goal in series.goals for name in goal.names)
    optional = [name for name, each in spec.parameters.items() if each.when and name in read]
    if not optional:
        return
    candidates = (space := Space.of(spec)).decode(space.sample(np.random.default_rng(0), _TRIED))
    anyone = _any_run(spec.parameters, _scored(spec, series))
    given = anyone | columns_of(candidates, spec.parameters, spec.parameters)
    filled = given | {name: anyone[name] for name in optional}
    for goal, name in itertools.product(series.goals, optional):
        defined = np.isfinite(goal.evaluate(filled, _TRIED))
        if (defined & np.isnan(goal.evaluate(filled | {name: given[name]}, _TRIED))).any():
            raise ProjectError(
                f"{goal.text!r:.80} has no value where {name} is inactive; say what it counts as, "
                f"as in where({spec.parameters[name].when}, {name}, 0)"
            )


def _any_run(parameters: Mapping[str, Parameter], results: Iterable[str]) -> dict[str, Any]:
    """The columns of one run, in the middle of the space, whose results are all 1."""
    free = Space({name: each.unconditional for name, each in parameters.items()})
    anyone = free.decode(np.full((1, free.dimensions), 0.5))
    return {name: np.ones(1) for name in results} | columns_of(anyone, parameters, parameters)


def _try_expressions(series: Series, columns: Columns) -> None:
    for each in (*series.goals, *series.constraints):
        (each.excess if isinstance(each, Constraint) else each.evaluate)(columns, 1)


def _labels(spec: ProjectSpec, series: Series) -> list[str]:
    """The text columns that are only compared. One that is calculated with must be a result."""
    texts = [name for name in _scored(spec, series) if spec.scenarios.full_columns.get(name)]
    if not texts:
        return []
    columns = _any_run(spec.parameters, _scored(spec, series))

    def fits(name: str) -> bool:
        try:
            _try_expressions(series, columns | {name: np.array([""], dtype=object)})
        except ProjectError:
            return False
        return True

    return list(filter(fits, texts))


class Scorer:
    """Goals are worked out for each run; constraints are checked on a candidate's mean results."""

    def __init__(self, spec: ProjectSpec, objective: Objective | None = None) -> None:
        self.objective = objective = objective or spec.objective
        self.sign = objective.sign
        """A loss times this is the objective as the user reads it."""
        self.ranking = Ranking(objective)
        self.statistic = self.ranking.statistic
        series = Series(spec, objective)
        self._labels = _labels(spec, series)
        self.results = [name for name in _scored(spec, series) if name not in self._labels]
        self.goals = objective.all_goals
        constraints = series.constraints
        self.constraints = [c for c in constraints if not set(c.names) <= set(spec.parameters)]
        """The constraints that read results. The space sees to the others."""
        self._expressions = series.goals
        read = {name for each in (*self._expressions, *self.constraints) for name in each.names}
        self.known_loss = all(set(e.names) <= set(spec.parameters) for e in self._expressions)
        """Whether the objective depends on the parameters alone."""
        self.is_exact = self.known_loss and not self.constraints
        """Whether no result has any say."""
        alone = objective.statistic == "mean" and not objective.goals and not self.known_loss
        self._compares = alone and self._expressions[0].is_condition
        self._parameters = {name: p for name, p in spec.parameters.items() if name in read}
        self._optional = [name for name, each in self._parameters.items() if each.when]

    def score(self, candidates: Sequence[Params], outcomes: Sequence[Outcome]) -> Scores:
        """Score n candidates from n * r outcomes: the r runs of the first, then of the second..."""
        count, runs = len(candidates), len(outcomes)
        shape = (count, runs // max(count, 1) or 1)
        tables: Sequence[Any] = outcomes
        usable = np.ones(runs, dtype=bool)
        if Failure in set(map(type, outcomes)):
            tables = [_NO_RESULTS if isinstance(o, Failure) else o for o in outcomes]
            usable = np.array([table is not _NO_RESULTS for table in tables], dtype=bool)
        measured = {name: _numbers([table.get(name) for table in tables]) for name in self.results}
        refused = np.fromiter([table.get("infeasible") for table in tables], bool, runs)
        params = columns_of(candidates, self._parameters, self._parameters)
        params = {name: np.repeat(column, shape[1], axis=0) for name, column in params.items()}
        params |= {n: np.array([t.get(n) for t in tables], dtype=object) for n in self._labels}

        def goals(columns: Columns) -> Floats:
            pairs = zip(self.goals, self._expressions, strict=True)
            return np.column_stack([g.sign * e.evaluate(columns, runs) for g, e in pairs])

        def excess(columns: Columns) -> Floats:
            return np.hstack([c.excess(columns, runs, self._optional) for c in self.constraints])

        usable &= ~refused
        for values in measured.values():
            usable &= np.abs(values) < _LARGEST
        if self.objective.statistic == "of_means":
            losses = _on_means(goals, measured, params, usable.reshape(shape)).reshape(runs, -1)
        else:
            losses = goals(measured | params)
        usable &= (np.abs(losses) < _LARGEST).all(axis=1)
        losses[~usable] = np.nan
        missed = np.empty((*shape, 0))
        if self.constraints:
            missed = _on_means(excess, measured, params, usable.reshape(shape))
        refused = np.asarray(refused.reshape(shape).any(axis=1))
        scores = self.ranking.scores(losses.reshape(*shape, len(self.goals)), missed, refused)
        if self._compares:
            margins = -self.sign * self._expressions[0].margin(measured | params, runs)
            margins = np.where(usable, np.clip(margins, -_LARGEST, _LARGEST), np.nan)
            return replace(scores, margin_samples=margins.reshape(*shape, 1))
        return scores

    def known_losses(self, candidates: Sequence[Params]) -> Floats:
        """The losses, where `known_loss` says that they take no run."""
        return self.score(candidates, [dict.fromkeys(self.results, 1.0)] * len(candidates)).loss

    def estimate(self, losses: Floats) -> Estimate:
        """The objective with its interval, in the user's direction, from the loss of each run."""
        return scaled(self.statistic.estimate(losses), self.sign)

    def describe(self, params: Params, outcomes: Sequence[Outcome], *, confirmed: bool) -> Best:
        """Everything that is reported about one candidate, from its own runs alone."""
        return Measurement(self, params, outcomes, Background(self)).best(confirmed=confirmed)

    @cached_property
    def parts(self) -> list[int]:
        """For each part of each constraint, the index of its constraint."""
        columns = _any_run(self._parameters, [*self.results, *self._labels])
        widths = [constraint.excess(columns, 1).shape[1] for constraint in self.constraints]
        return [at for at, width in enumerate(widths) for _ in range(width)]

    def figures_of_constraint(self, index: int) -> list[int]:
        """Where the parts of one of `constraints` stand among the figures that `reads` lists."""
        return [1 + len(self.goals) + at for at, of in enumerate(self.parts) if of == index]

    @cached_property
    def reads(self) -> list[list[str]]:
        """The results that the loss reads, then each goal, then each part of each constraint."""
        goals = [list(expression.names) for expression in self._expressions]
        counted = goals[:1] if self.objective.combine == "lexicographic" else goals
        figures = [[name for goal in counted for name in goal], *goals]
        figures += [list(self.constraints[at].names) for at in self.parts]
        return [[n for n in (*self.results, *self._labels) if n in names] for names in figures]

    def explain(self, outcome: Outcome) -> str:
        """Why a run gave no score."""
        if isinstance(outcome, Failure):
            return outcome.error
        if outcome.get("infeasible"):
            return "the simulation declared the candidate infeasible"
        for name in self.results:
            if name not in outcome:
                return f"the simulation returned no result {name!r}; {did_you_mean(name, outcome)}"
            if outcome[name] is None:
                return f"the result {name!r} was NaN or infinite"
            if isinstance(outcome[name], str):
                return f"the result {name!r} should be a number, not {outcome[name]!r:.80}"
        return f"the objective {self.objective.label!r} was not a finite number"


def _on_means(
    formula: Callable[[Columns], Floats],
    measured: Columns,
    params: Columns,
    usable: NDArray[np.bool_],
) -> Floats:
    """A formula of each candidate's mean results, shared out among its runs by the jackknife.

    The shares average to the formula's value and scatter as its error does. For a linear formula
    they are simply its value in each run.
    """
    count = usable.sum(axis=1, keepdims=True)
    means, others = dict(params), dict(params)
    for name, column in measured.items():
        values = np.where(usable, column.reshape(usable.shape), 0.0)
        mean = values.sum(axis=1, keepdims=True) / np.maximum(count, 1)
        means[name] = np.repeat(mean, usable.shape[1])
        others[name] = (mean + (mean - values) / np.maximum(count - 1, 1)).ravel()

    def by_run(columns: Columns) -> Floats:
        values = np.clip(formula(columns), -_LARGEST, _LARGEST)
        return np.where(usable[..., None], values.reshape(*usable.shape, values.shape[1]), np.nan)

    without = by_run(others)
    return np.asarray(
        by_run(means) + (count[..., None] - 1) * (mean_of(without)[:, None] - without)
    )


def _numbers(values: list[Any]) -> Floats:
    if str in set(map(type, values)):
        values = [None if isinstance(value, str) else value for value in values]
    return np.array(values, dtype=float)
