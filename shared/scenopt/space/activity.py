"""Which parameters are active, by their `when`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.errors import ProjectError, did_you_mean
from scenopt.expression import Constraint
from scenopt.spec.parameters import Parameter

Inactive = dict[str, NDArray[np.bool_]]
"""For each conditional parameter, the rows in which it has no value."""


class Activity:
    """A comparison with an inactive parameter is false, so `when` can form a hierarchy."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.when: dict[str, Constraint] = {}
        for name, parameter in parameters.items():
            if parameter.when is not None:
                self.when[name] = _parsed(name, parameter.when, parameters)
        graph = {name: self.when[name].names if name in self.when else () for name in parameters}
        try:
            self.order = list(TopologicalSorter(graph).static_order())
            """The parameters, each after those that decide whether it is active."""
        except CycleError as error:
            circle = error.args[1][::-1]
            raise ProjectError(
                f"parameters.{circle[0]}.when: it depends on itself ({' -> '.join(circle)})"
            ) from None

    def deciding(self, names: Iterable[str]) -> set[str]:
        """The parameters that decide, directly or not, whether any of these is active."""
        found, given = set[str](), set(names)
        for name in reversed(self.order):
            if name in self.when and (name in given or name in found):
                found.update(self.when[name].names)
        return found

    def inactive(self, column: Callable[[str], NDArray[Any]], rows: int) -> Inactive:
        """`column` gives a parameter's values as expressions read them, active or not."""
        found: Inactive = {}
        for name in filter(self.when.__contains__, self.order):
            when = self.when[name]
            columns = {read: blanked(column(read), found.get(read)) for read in when.names}
            try:
                excess = when.excess(columns, rows, self.when, waived=False)
            except ProjectError as error:
                raise ProjectError(f"parameters.{name}.when: {error}") from None
            found[name] = excess.max(axis=1) > 0
        return found


def blanked(column: NDArray[Any], rows: NDArray[np.bool_] | None) -> NDArray[Any]:
    """The column without a value in these rows: NaN for numbers, and None for text."""
    if rows is None:
        return column
    column = column.copy()
    column[rows] = None if column.dtype == object else np.nan
    return column


def _parsed(name: str, text: str, parameters: Mapping[str, Parameter]) -> Constraint:
    try:
        # A bool is a condition by itself.
        is_bool = text.strip() in parameters and _is_bool(parameters[text.strip()])
        when = Constraint(f"`{text.strip()}` == true" if is_bool else text)
    except ProjectError as error:
        raise ProjectError(f"parameters.{name}.when: {error}") from None
    for read in when.names:
        if read not in parameters:
            advice = did_you_mean(read, parameters)
            raise ProjectError(f"parameters.{name}.when: {read!r} is not a parameter; {advice}")
    return when


def _is_bool(parameter: Parameter) -> bool:
    """Also one that was fixed, which makes it a choice."""
    return {type(value) for value in parameter.choices} == {bool}
