"""What a change does to a project's spec."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from scenopt.change import Bounds, Change, MoreScenarios
from scenopt.errors import ProjectError, did_you_mean
from scenopt.space import Axis, Space
from scenopt.space.values import arrangement
from scenopt.spec import Parameter, ProjectSpec, Simulation
from scenopt.spec.section import explain


def apply_change(spec: ProjectSpec, change: Change, submitted: ProjectSpec) -> ProjectSpec:
    """The spec after a change. `submitted` says what a fixed parameter goes back to being."""
    document = spec.document()
    for name, bounds in change.parameters.items():
        original = _parameter(submitted, name, "parameters")
        if original.type == "permutation":
            document["parameters"][name] = _freed(original, name, bounds)
            continue
        document["parameters"][name] = _with_bounds(document["parameters"][name], bounds, original)
    for name, value in change.fix.items():
        document["parameters"][name] = _fixed(_parameter(submitted, name, "fix"), name, value)
    if spec.baseline:
        for name in change.parameters | change.fix:
            _note_dropped(document["parameters"][name], submitted.parameters[name])
    if change.add_constraints:
        constraints = [*spec.objective.constraints, *change.add_constraints]
        document["objective"]["constraints"] = list(dict.fromkeys(constraints))
    if change.add_scenarios:
        _add_scenarios(document.setdefault("scenarios", {}), change.add_scenarios)

    search = document.setdefault("search", {})
    if change.search.get("optimizer", spec.search.optimizer) != spec.search.optimizer:
        search.pop("options", None)
    if change.model_fields_set - {"aggregation", "simulation"}:
        search.pop("stop", None)
    _set_keys(search, change.search)
    _set_keys(document.setdefault("aggregation", {}), change.aggregation)
    return ProjectSpec.parse(document)


def with_simulation(spec: ProjectSpec, changes: Iterable[dict[str, Any]]) -> ProjectSpec:
    """The spec after changes to `[simulation]`.

    Stored specs and studies keep that table as it was submitted, since finished searches are
    remembered by it. Only the evaluator and users see what this returns.
    """
    table = spec.simulation.model_dump(mode="json", exclude_unset=True)
    for change in changes:
        _set_keys(table, change)
    try:
        return spec.model_copy(update={"simulation": Simulation.model_validate(table)})
    except ValidationError as error:
        lines = explain(error).splitlines()
        raise ProjectError("\n".join(f"simulation.{line}" for line in lines)) from None


def with_starts(spec: ProjectSpec, change: Change) -> ProjectSpec:
    """Add the suggested candidates, and drop earlier starts that the space no longer holds."""
    space = Space.of(spec)
    suggested = [space.validate(c, f"suggest.{at}") for at, c in enumerate(change.suggest)]
    kept = [start for start in spec.search.start if "start" in change.search or space.admit(start)]
    if not suggested and len(kept) == len(spec.search.start):
        return spec
    document = spec.document()
    document["search"]["start"] = kept + suggested
    return ProjectSpec.parse(document)


def _parameter(spec: ProjectSpec, name: str, where: str) -> Parameter:
    if name not in spec.parameters:
        hint = did_you_mean(name, spec.parameters)
        raise ProjectError(f"{where}: there is no parameter {name!r}; {hint}")
    return spec.parameters[name]


def _with_bounds(current: dict[str, Any], bounds: Bounds, original: Parameter) -> dict[str, Any]:
    given = bounds.model_dump(exclude_none=True)
    if original.step is not None:
        # Bounds move inward onto the original steps, so that earlier runs stay on the grid.
        origin, step = Decimal(str(original.low)), Decimal(str(original.step))
        for key, inward in (("low", math.ceil), ("high", math.floor)):
            if key in given:
                value = origin + step * inward((Decimal(str(given[key])) - origin) / step)
                given[key] = int(value) if original.type == "int" else float(value)
    if original.type == "bool" and "values" in given:
        given["type"] = "choice"
    if original.ordered and all(value in original.choices for value in given.get("values", [None])):
        given["values"] = sorted(given["values"], key=original.choices.index)
    return current | given


def _note_dropped(table: dict[str, Any], original: Parameter) -> None:
    """The baseline is still compared with, whatever has been ruled out."""
    table.pop("dropped", None)
    if dropped := [each for each in original.choices if each not in table.get("values", [each])]:
        table["dropped"] = dropped


def _freed(original: Parameter, name: str, bounds: Bounds) -> dict[str, Any]:
    """A permutation has no bounds, but listing all its items frees one that was fixed."""
    try:
        arrangement(original, bounds.values if bounds.low is bounds.high is None else None)
    except ValueError:
        raise ProjectError(
            f"parameters.{name}: the items of a permutation cannot change. Fix it at an order, or "
            f"narrow it with a constraint such as {Axis.of(name, original)[0].label} <= 1"
        ) from None
    return original.model_dump(mode="json", exclude_unset=True, exclude={"fixed"})


def _fixed(original: Parameter, name: str, value: Any) -> dict[str, Any]:
    table = original.model_dump(mode="json", exclude_unset=True)
    if original.type == "permutation":
        try:
            return table | {"values": arrangement(original, value), "fixed": True}
        except ValueError as error:
            raise ProjectError(f"fix.{name}: {error}") from None
    if isinstance(value, list):
        raise ProjectError(
            f"fix.{name}: give one value for every element, "
            f"or fix single elements with constraints such as '{name}[0] == 1'"
        )
    if original.type in ("int", "float"):
        return table | {"low": value, "high": value}
    choices = original.values or [False, True]
    if value not in choices:
        raise ProjectError(f"fix.{name}: {value!r} is not one of {choices}")
    return table | {"type": "choice", "values": [choices[choices.index(value)]]}


def _add_scenarios(scenarios: dict[str, Any], more: MoreScenarios) -> None:
    form = next((key for key in ("seeds", "rows") if scenarios.get(key)), "count")
    if more.model_dump(exclude_none=True).keys() != {form}:
        raise ProjectError(f"add_scenarios: this project's scenarios are given by {form}")
    if form == "rows":
        columns = scenarios["rows"][0].keys()
        for at, row in enumerate(more.rows or []):
            if row.keys() != columns:
                raise ProjectError(
                    f"add_scenarios.rows.{at}: give the columns {', '.join(columns)}"
                )
    scenarios[form] = (scenarios.get(form) or 1) + getattr(more, form)


def _set_keys(table: dict[str, Any], values: dict[str, Any]) -> None:
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
