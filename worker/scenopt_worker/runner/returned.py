"""From what a Python model returns to named numbers, booleans, texts and series.

Types are known by what they can do, so that no library is imported for a model that has none.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

from scenopt_worker.runner.protocol import RunError

_NO_VALUE = ("NAType", "NaTType", "MaskedConstant")
_DEEPEST = 5
_FLOATS = frozenset({float, bool, type(None)})


class _NotOneValue(Exception):
    """It is an array, a list or some other object."""


def awaited(returned: Any) -> Any:
    """What an `async def` returns in the end. Each run has an event loop of its own."""
    if type(returned) is dict or not hasattr(returned, "__await__"):
        return returned
    import asyncio

    async def wait() -> Any:
        return await returned

    return asyncio.run(wait())


def one_each(count: int, returned: Any) -> list[Any]:
    """What a batch returned for each of its runs."""
    expected = f"with batch = true the simulation should return a list of {count} dicts"
    if (rows := _rows(returned)) is not None:
        returned = rows
    elif isinstance(returned, Mapping | str) or not hasattr(returned, "__iter__"):
        raise RunError(f"{expected}, and returned {returned!r:.200}")
    results = list(returned)
    if len(results) != count:
        raise RunError(f"{expected}, and returned {len(results)}")
    return results


def plain_results(
    returned: Any, required: Collection[str], arrays: Collection[str] = ()
) -> dict[str, Any]:
    """The results. One that is no single value is left out, unless the project needs it.

    Those named in `arrays` may be series.
    """
    fields = _fields(returned, columns=bool(arrays))
    if fields is None and len(required) == 1 and hasattr(returned, "__len__") and arrays:
        fields = dict.fromkeys(required, returned)
    if fields is None:
        return _bare(returned, required)
    for name in fields:
        if not isinstance(name, str):
            raise RunError(f"the name of a result should be text, not {name!r:.80}")
    results = {}
    for name, value in _flat(fields, "", 0):
        needed = name in required or name == "infeasible"
        try:
            if name in arrays and (series := _series(name, value)) is not None:
                results[name] = series
            else:
                results[_valid_text(name)] = _plain(value, unwrap=needed)
        except _NotOneValue:
            if needed:
                raise RunError(
                    f"the result {name!r} is of type {type(value).__name__}; each result that the "
                    "project uses should be one number, boolean or text. An array must be reduced, "
                    f"as in mean({name}), and in a formula also be listed in simulation.series"
                ) from None
    return results


def _series(name: str, value: Any) -> list[Any] | None:
    """The numbers of a list, an array or a pandas Series. None for a single value."""
    shape = getattr(value, "shape", None)
    if isinstance(value, str | bytes | Mapping) or shape == () or not hasattr(value, "__iter__"):
        return None
    if shape and len(shape) > 1:
        if sum(size != 1 for size in shape) > 1 or not hasattr(value, "ravel"):
            raise RunError(f"the result {name!r} has the shape {shape}; a series has one dimension")
        value = value.ravel()
    values = list(value.tolist() if hasattr(value, "tolist") else value)
    if _FLOATS.issuperset(map(type, values)):
        return values
    for at, each in enumerate(values):
        with contextlib.suppress(_NotOneValue):
            values[at] = _plain(each, unwrap=False)
        if not isinstance(values[at], int | float | None):
            if name == "time":  # Dates, by which nothing can be interpolated.
                return None
            raise RunError(f"the series {name!r} holds {each!r:.80}, which is not a number")
    return values


def _bare(returned: Any, required: Collection[str]) -> dict[str, Any]:
    try:
        value = _plain(returned, unwrap=True)
    except _NotOneValue:
        value = None
    if isinstance(value, int | float) and len(required) == 1:
        return dict.fromkeys(required, value)
    example = ", ".join(f'"{name}": ...' for name in sorted(required)[:5]) or '"cost": 1.5'
    raise RunError(
        f"the simulation should return a dict of results, such as {{{example}}}, "
        f"and returned {returned!r:.200}"
    )


def _rows(table: Any) -> list[Any] | None:
    """Those of a DataFrame."""
    if hasattr(table, "to_dicts"):  # Polars.
        return list(table.to_dicts())
    if hasattr(table, "columns") and hasattr(table, "to_dict"):
        return list(table.to_dict("records"))
    return None


def _fields(record: Any, *, columns: bool) -> Mapping[Any, Any] | None:
    if isinstance(record, Mapping):
        return record
    if isinstance(record, SimpleNamespace):
        return vars(record)
    kind = type(record)
    if hasattr(kind, "__dataclass_fields__"):
        import dataclasses

        return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    if names := getattr(kind, "_fields", None) or getattr(kind, "model_fields", None):
        return {name: getattr(record, name) for name in names}
    if (rows := _rows(record)) is not None:
        if columns and len(rows) > 1:
            index = getattr(record, "index", None)
            named = {index.name: index} if index is not None and index.name else {}
            return named | {name: record[name] for name in rows[0]}
        if len(rows) != 1:
            raise RunError(f"the simulation returned a table of {len(rows):,} rows, and not of one")
        return dict(rows[0])
    if hasattr(kind, "to_dict") and hasattr(kind, "index"):  # A Series.
        return dict(record.items())
    return None


def _flat(fields: Mapping[Any, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Mappings within the results give dotted names."""
    for name, value in fields.items():
        if isinstance(name, str):
            if isinstance(value, Mapping) and depth < _DEEPEST:
                yield from _flat(value, f"{prefix}{name}.", depth + 1)
            yield prefix + name, value


def _valid_text(text: str) -> str:
    return text.encode(errors="replace").decode()


def _plain(value: Any, *, unwrap: bool) -> Any:
    """With `unwrap`, an array of one element stands for that element."""
    if isinstance(value, float):
        return float(value)
    if type(value).__name__ in _NO_VALUE:
        return None
    shape = getattr(value, "shape", None)
    if isinstance(shape, tuple) and hasattr(value, "item"):
        if shape and not (unwrap and math.prod(shape) == 1):
            raise _NotOneValue
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return _valid_text(value)
    if isinstance(value, int) and abs(value) < 2**63:
        return int(value)
    try:
        if hasattr(value, "__float__") and not getattr(value, "ndim", 0):
            return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        pass
    raise _NotOneValue
