"""The rows of `search.history`: which can be used, and under which conditions they were made."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from scenopt.errors import ProjectError, did_you_mean
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt.spec.history import History
from scenopt_master.bench import identity
from scenopt_master.lab import Outcome, Scenario, can_draw, drawn, observe, scenarios_of
from scenopt_master.search.guidance import Known
from scenopt_master.seeds import FIRST_EVALUATED, FIRST_SAMPLED, STREAM_LENGTH, Stream, run_seeds
from scenopt_master.statistics import Scorer
from scenopt_master.study.columns import Reading

_JUDGING = [Stream.CONFIRMATION // STREAM_LENGTH, Stream.VALIDATION // STREAM_LENGTH]


@dataclass(slots=True)
class Place:
    """Conditions under which earlier runs were made."""

    scenario: Scenario | None
    """None where they are not those of any scenario that the project can run."""
    variables: dict[str, Any]
    """Those that the rows give."""
    known: dict[bytes, Known] = field(default_factory=dict)


class Past:
    """Every row is used, or is in `left_out` with its reason, or counts as `same_seeds`."""

    def __init__(self, spec: ProjectSpec, given: History) -> None:
        self._spec, self._given = spec, given
        self._space, self._scorer = Space.of(spec), Scorer(spec)
        self._reading = Reading(spec)
        self._scenarios, self._names = scenarios_of(spec), spec.scenarios.variables
        self._by_variables: dict[bytes, Scenario] = {}
        for each in reversed(self._scenarios):
            self._by_variables[_key(observe(self._names, each, []))] = each
        self._places: dict[int | bytes, Place] = {}
        self.left_out = list(given.skipped)
        self.used = self.same_seeds = 0
        for where, row in self._rows():
            try:
                self._take(row)
            except ProjectError as fault:
                self.left_out.append(f"{where}, {fault}")

    @property
    def places(self) -> list[Place]:
        """In the order of their first rows."""
        return list(self._places.values())

    def at(self, scenario: Scenario) -> list[Known]:
        """The runs in one of the project's scenarios."""
        return list(place.known.values()) if (place := self._places.get(scenario.id)) else []

    def check(self) -> None:
        """Raise ProjectError unless the table is of some use."""
        given, spec = self._given, self._spec
        conditions = [*spec.scenarios.variables, *spec.scenarios.full_columns, "scenario"]
        for name in given.fill.keys() - {*spec.parameters, *conditions}:
            hint = did_you_mean(name, [*spec.parameters, *conditions])
            raise ProjectError(
                f"search.history.fill: {name!r} is no parameter or condition; {hint}"
            )
        if self.used:
            return
        columns, file = {name for _, row in self._rows() for name in row}, given.file or "it"
        for name in dict.fromkeys(axis.name for axis in self._space.axes):
            if given.rows and not columns & {name, f"params.{name}"}:
                raise ProjectError(
                    f"search.history: {file} has no values of {name!r}. Give the one that it had, "
                    f"as in history = {{ file = ..., fill = {{ {name} = ... }} }}, or its column, "
                    f'as in rename = {{ "its title" = "{name}" }}'
                )
        reasons = self.left_out[:5] or ["its runs are those that this project confirms with"]
        raise ProjectError("\n".join([f"search.history: no row of {file} can be used", *reasons]))

    def _rows(self) -> Iterator[tuple[str, dict[str, Any]]]:
        given = self._given
        for at, row in enumerate(given.rows or ()):
            present = {name: value for name, value in row.items() if value is not None}
            where = f"line {given.lines[at]}" if given.lines else f"row {at + 1}"
            yield where, dict.fromkeys(row) | given.fill | present

    def _take(self, row: dict[str, Any]) -> None:
        # In runs.csv the column `error` says why a run failed. Elsewhere it may be a result.
        if isinstance(error := row.get("error"), str) and error.strip():
            raise ProjectError(f"the run failed: {str(error).strip().splitlines()[-1]:.100}")
        given = {n: row.get(f"params.{n}", row.get(n)) for n in self._spec.parameters}
        try:
            params = self._space.validate(given, "")
        except ProjectError as fault:
            raise ProjectError(str(fault).lstrip(".: ")) from None
        ours = self._has_our_seed(row)
        if ours and row["replication"] // STREAM_LENGTH in _JUDGING:
            # Had they guided the search, the same seeds could not judge its answer.
            self.same_seeds += 1
            return
        key, place = self._place(row, ours)
        outcome = self._outcome(row, params, place)
        known = self._places.setdefault(key, place).known
        entry = known.setdefault(identity(params), Known(params, [], []))
        entry.outcomes.append(outcome)
        seed = (
            None
            if "seed" in self._spec.parameters and "params.seed" not in row
            else row.get("seed")
        )
        entry.seeds.append(seed if isinstance(seed, int | str) else None)
        self.used += 1

    def _outcome(self, row: dict[str, Any], params: Params, place: Place) -> Outcome:
        own = ("number", "scenario", "replication", "stage", "seed", *self._spec.parameters)
        results = {name: value for name, value in row.items() if name not in own}
        results |= {n.removeprefix("results."): v for n, v in row.items() if n[:8] == "results."}
        scenario = place.scenario or Scenario(0, 0)
        outcome = self._reading.of(dict(scenario.row) | results, scenario, params)
        refused = isinstance(outcome, dict) and outcome.get("infeasible")
        if not refused and self._scorer.score([params], [outcome]).failed[0]:
            raise ProjectError(
                self._scorer.explain(outcome).replace("the simulation returned", "it has")
            )
        return outcome

    def _has_our_seed(self, row: dict[str, Any]) -> bool | None:
        """Whether it is from the runs.csv of a project with this seed. None if it does not say."""
        number, replication, seed = (row.get(name) for name in ("scenario", "replication", "seed"))
        if not all(type(each) is int and 0 <= each < 2**31 for each in (number, replication, seed)):
            return None
        return run_seeds(self._spec.seed, row["scenario"], [row["replication"]]) == [seed]

    def _place(self, row: dict[str, Any], ours: bool | None) -> tuple[int | bytes, Place]:
        spec, number = self._spec, row.get("scenario")
        cells = ((name, row.get(f"scenario.{name}", row.get(name))) for name in self._names)
        variables = {name: value for name, value in cells if value is not None}
        scenario = None
        # Under another seed, a drawn scenario's number stands for other conditions.
        redrawn = ours is False and can_draw(spec) and (spec.scenarios.size > 1 or self._names)
        if type(number) is int and 0 <= number < len(self._scenarios) and not redrawn:
            scenario = self._scenarios[number]
        elif ours and can_draw(spec) and FIRST_EVALUATED <= row["scenario"] < FIRST_SAMPLED:
            scenario = drawn(spec, row["scenario"])
        elif len(self._scenarios) == 1 and type(number) is not int:
            scenario = self._scenarios[0]
        if scenario:
            listed = observe(self._names, scenario, [])
            if all(listed[name] in (None, value) for name, value in variables.items()):
                return scenario.id, Place(scenario, variables)
        if missing := [name for name in self._names if name not in variables]:
            raise ProjectError(
                f"its conditions are unknown: it has no {missing[0]!r}, nor the number of one of "
                "this project's scenarios"
            )
        if len(self._scenarios) == 1 and not self._names:
            raise ProjectError(f"it is of scenario {number}, and this project has only scenario 0")
        if self._names and (scenario := self._by_variables.get(_key(variables))):
            return scenario.id, Place(scenario, variables)
        return _key(variables) + identity(number), Place(None, variables)


def _key(variables: dict[str, Any]) -> bytes:
    return identity([float(v) if isinstance(v, int) else v for v in variables.values()])
