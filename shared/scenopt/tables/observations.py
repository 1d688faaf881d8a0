"""A table of measurements. A gap is allowed, since instruments miss readings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from scenopt.errors import ProjectError, did_you_mean
from scenopt.spec.observed import Observed
from scenopt.tables.limits import TableLimits
from scenopt.tables.records import Records, read_records

_SETTINGS = {"sheet", "encoding", "decimal", "separator", "skip_lines"}
_MOST_LISTED = 20


def read_observations(
    data: bytes, observed: Observed, compared: Sequence[str], limits: TableLimits | None = None
) -> dict[str, Any]:
    """The `columns` and `skipped` of `[observed]`. Unused columns of text are left out."""
    file, used = observed.table or "the table", [*observed.named, *compared]
    settings = observed.model_dump(include=_SETTINGS, exclude_none=True)
    try:
        records = read_records(data, file, used, limits, settings=settings)
    except ProjectError as error:
        raise type(error)(str(error).replace("scenarios.", "observed.")) from None
    for name in used:
        if name not in records.columns:
            hint = did_you_mean(name, records.columns)
            raise ProjectError(f"{file} has no column {name!r}; {hint}")
    columns = {}
    for name in records.columns:
        try:
            columns[name] = _column(records, name, observed)
        except ValueError as error:
            if name in used:
                raise ProjectError(f"{file}: {error}") from None
    if not records.rows or not columns:
        raise ProjectError(f"{file} has no measurements")
    return {"columns": columns, "skipped": records.skipped[:_MOST_LISTED]}


def _column(records: Records, name: str, observed: Observed) -> list[Any]:
    values = [record.value(name) for record in records]
    labels = name == observed.scenario or (
        name == observed.time and all(isinstance(value, str | None) for value in values)
    )
    for record, value in zip(records, values, strict=True):
        if value is None and name in observed.named:
            raise ValueError(f"line {record.line} has no {name!r}; fill it in, or remove the row")
        if not isinstance(value, int | float | None) and not (labels and isinstance(value, str)):
            raise ValueError(f"line {record.line}: {name} is {value!r:.80}, and not a number")
    return values
