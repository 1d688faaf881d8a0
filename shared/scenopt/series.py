"""Results that are arrays, and the single numbers that a project's expressions make of them.

A **measure** is a part of an expression that reduces series, such as `max(queue)` or
`rmse(level, observed.level)`. It is worked out for each run, and from then on it is a result like
any other, named by its text. So searches, intervals and policies never see an array.

A test of results that a constraint bounds, as in `(wait > 10) <= 0.05`, is a measure too. Its mean
is the share of the runs that pass, whereas a test of the mean results would be all or nothing.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from scenopt.errors import ProjectError, did_you_mean
from scenopt.expression import Columns, Constraint, Expression, Floats, Reduction
from scenopt.space import columns_of
from scenopt.spec import Objective, Params, ProjectSpec
from scenopt.spec.observed import PREFIX

E = TypeVar("E", bound=Expression)

TIME = "time"
"""The name under which a simulation gets the observed times, and may return its own."""
_TIME_SLACK = 1e-9
_SINGLE = ("int", "float", "choice", "bool")


class SeriesError(Exception):
    """A run's series cannot be used. That fails the run, and not the project."""


class Series:
    """What a project does with series."""

    def __init__(self, spec: ProjectSpec, objective: Objective | None = None) -> None:
        objective = objective or spec.objective
        self._spec, self._observed = spec, spec.observed
        goals = [Expression(goal.text) for goal in objective.all_goals]
        constraints = [Constraint(text) for text in objective.constraints]
        reductions = [each for whole in (*goals, *constraints) for each in whole.reductions()]
        self.certain = dict.fromkeys(spec.simulation.series or ())
        """The results that are known to be series before any run is made."""
        for each in reductions:
            if each.needs_series or spec.simulation.fmu or any(map(self.is_observed, each.names)):
                self.certain |= dict.fromkeys(filter(self._is_result, each.names))
        self.measures: dict[str, Expression] = {}
        self.goals = [self._split(each, objective.statistic != "of_means") for each in goals]
        # A vector would give several tests, and an inactive parameter waives its comparison.
        barred = [n for n, each in spec.parameters.items() if each.length or each.when]
        for constraint in constraints:
            self.measures |= constraint.split_tests(self._is_result, barred)
        self.constraints = [self._split(each, False) for each in constraints]
        """With the goals: the expressions, which read each measure by its name."""

    def is_observed(self, name: str) -> bool:
        """Whether a name in an expression is a column of `[observed]`."""
        given = self._observed is not None and name.startswith(PREFIX)
        return given and name not in self._spec.parameters

    @cached_property
    def arrays(self) -> dict[str, bool]:
        """The results that a run may give as arrays, and for each whether that is expected."""
        reductions = (part for each in self.measures.values() for part in each.reductions())
        read = (name for part in reductions for name in part.names)
        times = [TIME, self._observed.time] if self._observed and self._observed.time else []
        times += [TIME] if self.certain else []
        expected = [*self.certain, *(name for name in times if self._is_result(name))]
        possible = [name for name in read if self._is_result(name)]
        whole = {name for each in (*self.goals, *self.constraints) for name in each.names}
        whole |= set(self._spec.scenarios.variables)
        arrays = dict.fromkeys(possible, False) | dict.fromkeys(expected, True)
        return {name: sure for name, sure in arrays.items() if name not in whole}

    @property
    def raw_names(self) -> list[str]:
        """What the expressions read, with each measure's own names in its place."""
        names = (name for each in (*self.goals, *self.constraints) for name in each.names)
        parts = (self.measures[n].names if n in self.measures else [n] for n in names)
        return [
            n for n in dict.fromkeys(n for part in parts for n in part) if not self.is_observed(n)
        ]

    def check(self) -> None:
        """Raise ProjectError for what is known to be wrong before any run is made."""
        for whole in (*self.goals, *self.constraints):
            for name in whole.names:
                if name in self.certain or self.is_observed(name):
                    raise ProjectError(
                        f"{name} is a series, and {whole.text!r:.80} needs one number; reduce it, "
                        f"as in mean({name}) or {name}[-1]"
                    )
        for measure in self.measures.values():
            for name in measure.names:
                if name.startswith(PREFIX) and name in self.certain and not self._observed:
                    raise ProjectError(f'{name} needs [observed] table = "measurements.csv"')
            for function, simulated, observed in measure.fits():
                if function == "nse" and self._only_observed(simulated):
                    raise ProjectError(f"write nse({observed.text}, {simulated.text}): model first")
        if self._observed:
            self._check_observed()

    def given(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """A scenario's row as the simulation gets it: with the observed inputs and their times."""
        observed, given = self._observed, dict(row)
        if observed:
            names = {name: name for name in observed.inputs}
            names |= {TIME: observed.time} if observed.time and TIME not in row else {}
            places = self._places(row)
            given |= {n: [observed.columns[of][at] for at in places] for n, of in names.items()}
        return given

    def reduced(
        self, results: Mapping[str, Any], params: Params, row: Mapping[str, Any]
    ) -> dict[str, Any]:
        """A run's results without its arrays, and with its measures. Raises SeriesError."""
        scalars = {name: value for name, value in results.items() if type(value) is not list}
        for name in results.keys() - scalars.keys() - self.arrays.keys():
            if name in self.raw_names or name in self._spec.scenarios.variables:
                raise SeriesError(f"the result {name!r} is a series; reduce it, as in mean({name})")
        for name, measure in () if results.get("infeasible") else self.measures.items():
            if name not in scalars:
                columns, _ = self.aligned(measure, results, params, row)
                try:
                    value = float(measure.evaluate(columns, 1)[0])
                except ProjectError as error:
                    raise SeriesError(str(error)) from None
                scalars[name] = value if math.isfinite(value) else None
        return scalars

    def aligned(
        self,
        measure: Expression,
        results: Mapping[str, Any],
        params: Params,
        row: Mapping[str, Any],
    ) -> tuple[Columns, list[int]]:
        """The values of a measure's names in one run, and the observed rows that they are at."""
        parameters = self._spec.parameters
        columns = columns_of([params], [n for n in measure.names if n in parameters], parameters)
        compared = [name for name in measure.names if self.is_observed(name)]
        own = [name for name in measure.names if name not in parameters and name not in compared]
        for name in own:
            if name not in results and name not in row:
                hint = did_you_mean(name, results)
                raise SeriesError(f"the simulation returned no result {name!r}; {hint}")
            if (
                self._spec.simulation.fmu
                and name in self.certain
                and type(results.get(name)) is not list
            ):
                raise SeriesError(f"only the final value of {name!r} was recorded in this run")
            columns[name] = _as_column(name, results[name] if name in results else row[name])
        if not compared:
            return columns, []

        places = np.array(self._places(row), dtype=int)
        columns |= {
            name: self._numbers[name.removeprefix(PREFIX)][None, places] for name in compared
        }
        known = ~np.any([np.isnan(columns[name][0]) for name in compared], axis=0)
        if not known.any():
            raise SeriesError(f"no row of the scenario has a value for {' and '.join(compared)}")
        simulated = [name for name in own if self._is_result(name)]
        series = [name for name in simulated if columns[name].size > 1] or simulated[:1]
        times = self.times_of(results)
        for name in series:
            columns[name] = self._at(places, known, name, columns[name][0], times)[None]
        full = [name for name, values in columns.items() if values.shape == (1, len(places))]
        return columns | {name: columns[name][:, known] for name in full}, places[known].tolist()

    def times_of(self, results: Mapping[str, Any]) -> Floats | None:
        """The times of a run's series, if it gave them."""
        for name in (self._observed and self._observed.time, TIME):
            if name and type(results.get(name)) is list:
                return np.array(results[name], dtype=float)
        return None

    def _at(
        self, places: Any, known: Any, name: str, values: Floats, times: Floats | None
    ) -> Floats:
        """A series at the observed rows: interpolated if both have times, or else as it is."""
        time = self._observed and self._observed.time
        if times is None or time not in self._numbers:
            if len(values) != len(places):
                raise SeriesError(
                    f"the result {name!r} has {len(values):,} values, and {len(places):,} rows are "
                    "observed; give one for each, or give `time` too and set observed.time"
                )
            return values
        if len(times) != len(values):
            raise SeriesError(f"{name!r} has {len(values):,} values, and its time {len(times):,}")
        if not (np.diff(times) >= 0).all():
            raise SeriesError("the times that the simulation gave do not rise")
        wanted = self._numbers[time][places]
        first, last = wanted[known].min(), wanted[known].max()
        slack = _TIME_SLACK * max(abs(first), abs(last))
        if times[0] > first + slack or times[-1] < last - slack:
            raise SeriesError(
                f"the simulation covers the times {times[0]:g} to {times[-1]:g}, and the "
                f"observations {first:g} to {last:g}"
            )
        return np.asarray(np.interp(wanted, times, values))

    def _split(self, whole: E, per_run: bool) -> E:
        """Take out the measures. `per_run` says that the whole is worked out for each run anyway.

        `mean(a / b)` has always been allowed for single numbers, and a constraint applies it to
        the mean results. So a part is a measure only where it must be, or that changes nothing.
        """

        def is_measure(part: Reduction) -> bool:
            if any(name in self.certain or self.is_observed(name) for name in part.names):
                return True
            parameters = [self._spec.parameters.get(name) for name in part.names]
            vectors = any(each and (each.size or each.type not in _SINGLE) for each in parameters)
            harmless = part.of_a_name or (per_run and not vectors)
            return harmless and any(map(self._is_result, part.names))

        self.measures |= whole.split(is_measure)
        return whole

    def _is_result(self, name: str) -> bool:
        spec = self._spec
        given = name in spec.parameters or name in spec.scenarios.full_columns
        return not given and not self.is_observed(name)

    def _only_observed(self, part: Expression) -> bool:
        return any(map(self.is_observed, part.names)) and not any(map(self._is_result, part.names))

    @cached_property
    def _numbers(self) -> dict[str, Floats]:
        columns = self._observed.columns if self._observed else {}
        return {
            name: np.array(values, dtype=float)
            for name, values in columns.items()
            if not any(isinstance(value, str) for value in values)
        }

    @cached_property
    def _groups(self) -> dict[Any, list[int]]:
        assert self._observed
        groups: dict[Any, list[int]] = defaultdict(list)
        labels = self._observed.columns.get(self._observed.scenario or "")
        for at in range(len(next(iter(self._observed.columns.values())))):
            groups[_label(labels[at]) if labels else None].append(at)
        return dict(groups)

    def _places(self, row: Mapping[str, Any]) -> list[int]:
        """The observed rows that belong to a scenario."""
        column = self._observed and self._observed.scenario
        return self._groups.get(_label(row.get(column)) if column else None, [])

    def _check_observed(self) -> None:
        observed, scenarios = self._observed, self._spec.scenarios
        assert observed
        for name in self._compared():
            if name not in self._numbers:
                hint = did_you_mean(name, self._numbers)
                raise ProjectError(f"[observed] has no column of numbers named {name!r}; {hint}")
        if (column := observed.scenario) is not None:
            if column not in scenarios.full_columns or not scenarios.rows:
                raise ProjectError(f"observed.scenario: the scenarios have no column {column!r}")
            for row in scenarios.rows:
                if not self._places(row):
                    raise ProjectError(f"no row is observed with {column} = {row[column]!r:.80}")
        if observed.time in self._numbers:
            for places in self._groups.values():
                if (back := np.diff(self._numbers[observed.time][places]) < 0).any():
                    raise ProjectError(
                        f"observed.time goes back in row {places[back.argmax() + 1] + 1}; sort the "
                        "table, or name the column that tells its series apart in observed.scenario"
                    )
        elif self._spec.simulation.fmu:
            raise ProjectError(
                "observed.time: an FMU needs a column of numbers, in its own seconds"
            )

    def _compared(self) -> Iterator[str]:
        for measure in self.measures.values():
            yield from (
                name.removeprefix(PREFIX) for name in measure.names if self.is_observed(name)
            )


def _label(value: Any) -> Any:
    """A cell by which two tables are matched, though one has `06` and the other 6."""
    with suppress(ValueError, TypeError):
        return float(value) if math.isfinite(float(value)) else value
    return value


def _as_column(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return np.array([[value]], dtype=object)
    if value == []:
        raise SeriesError(f"the series {name!r} is empty")
    return np.array([value if type(value) is list else [value]], dtype=float)
