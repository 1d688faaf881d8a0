"""The file that `search.history` names, read into it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from scenopt.spec import Parameter
from scenopt.spec.history import History
from scenopt.tables import TableLimits
from scenopt.tables.records import columns_for, read_records, titles_for


def with_rows(
    history: History,
    data: bytes,
    parameters: Mapping[str, Parameter],
    limits: TableLimits | None = None,
) -> dict[str, Any]:
    """The setting with its file's rows. A vector's columns become one, under its name."""
    written = {new: old for old, new in history.rename.items()}
    expected = [written.get(name, name) for name in titles_for(parameters)]
    records = read_records(data, history.file or "", expected, limits, rename=history.rename)
    own = {name: columns_for(name, each, records.columns) for name, each in parameters.items()}
    taken = {column for columns in own.values() for column in columns}
    others = [column for column in records.columns if column not in taken]
    rows, lines, skipped = [], [], list(records.skipped)
    for record in records:
        try:
            row = {column: record.value(column) for column in others if record.text(column)}
            for name, value in record.params(parameters).items():
                # As in runs.csv, where a parameter called `seed` is `params.seed`.
                row[f"params.{name}" if name in others else name] = value
        except ValueError as error:
            skipped.append(f"line {record.line}, {error}")
        else:
            rows.append(row)
            lines.append(record.line)
    given = history.model_dump(mode="json", exclude_unset=True)
    return given | {"rows": rows, "lines": lines, "skipped": skipped}
