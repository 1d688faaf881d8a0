"""Values of parameters: as users give them, and as expressions read them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.errors import did_you_mean
from scenopt.space.axes import Axis
from scenopt.spec.parameters import Parameter
from scenopt.spec.section import Params


def columns_of(
    candidates: Sequence[Params], names: Iterable[str], parameters: Mapping[str, Parameter]
) -> dict[str, NDArray[Any]]:
    """The named parameters of these candidates, as expressions read them."""
    columns = {}
    for name in names:
        values, parameter = [candidate[name] for candidate in candidates], parameters[name]
        if parameter.when and parameter.length:
            values = [value or [None] * parameter.length for value in values]
        columns[name] = comparable(np.array(values, dtype=object), parameter)
    return columns


def comparable(column: NDArray[Any], parameter: Parameter) -> NDArray[Any]:
    """The column as floats, unless the parameter may be text."""
    textual = any(isinstance(value, str) for value in parameter.values or ())
    return column if textual else column.astype(float, copy=False)


def flattened(given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Undo TOML's nesting of unquoted dotted names."""
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def position(axis: Axis, value: Any) -> int:
    """Where a value stands among an axis's own. Raises ValueError if it is none of them."""
    for position, known in enumerate(axis.values):
        if known == value and isinstance(known, bool) == isinstance(value, bool):
            return position
    advice = did_you_mean(str(value)[:80], map(str, axis.values))
    raise ValueError(f"{value!r:.80} is not one of its values; {advice}")


def arrangement(parameter: Parameter, value: Any) -> list[Any]:
    """An order in canonical form. Raises ValueError unless it has each item once."""
    items = {item: item for item in parameter.choices}
    if not isinstance(value, list | tuple):
        raise ValueError(f"should be a list of its {len(items)} items, not {value!r:.80}")
    found: dict[Any, None] = {}
    for each in value:
        if type(each) not in (str, int, float) or each not in items:
            advice = did_you_mean(str(each)[:80], map(str, items))
            raise ValueError(f"{each!r:.80} is not one of its items; {advice}")
        if each in found:
            raise ValueError(f"has {each!r:.80} twice")
        found[items[each]] = None
    if missing := [item for item in items if item not in found]:
        raise ValueError(f"lacks {missing[0]!r:.80}")
    return list(found)


def scalar(axis: Axis, parameter: Parameter, value: Any, bounded: bool) -> Any:
    """One value in canonical form. Raises ValueError for one that the axis does not take."""
    if axis.values:
        if not bounded and value in parameter.dropped:
            return value
        return axis.values[position(axis, value)]
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise ValueError(f"should be a finite number, not {value!r:.80}")
    if parameter.type == "int" and (value != int(value) or abs(value) >= 2**63):
        raise ValueError(f"should be a whole number, not {value!r}")
    if bounded and not parameter.low <= value <= parameter.high:
        raise ValueError(f"{value!r} is outside {parameter.low} to {parameter.high}")
    if bounded and axis.step:
        steps = (value - axis.low) / axis.step
        if abs(steps - round(steps)) > 1e-6:
            raise ValueError(f"{value!r} is not {parameter.low} plus steps of {parameter.step}")
        value = round(value, max(axis.decimals, 0))
    return int(value) if parameter.type == "int" else float(value) + 0.0
