"""Scenario tables, as people keep them.

file --delimited, workbook--> lines --layout--> header and records --columns--> typed rows

Whatever is skipped or retyped on the way is said in the table's `TableReading`.
"""

from __future__ import annotations

from typing import Any

from scenopt.errors import ProjectError
from scenopt.spec.scenarios import Scenarios, TableReading
from scenopt.tables.columns import typed_columns
from scenopt.tables.files import read_file
from scenopt.tables.limits import TableLimits

__all__ = ["TableLimits", "read_scenarios", "read_table"]

_MOST_LISTED = 20


def read_table(data: bytes, scenarios: Scenarios) -> list[dict[str, Any]]:
    """The rows of a CSV, TSV or xlsx file, under the names that the project uses for columns."""
    return read_scenarios(data, scenarios)[0]


def read_scenarios(
    data: bytes, scenarios: Scenarios, limits: TableLimits | None = None
) -> tuple[list[dict[str, Any]], TableReading]:
    """The rows, and an account of how they were read."""
    limits = limits or TableLimits()
    file = scenarios.table or "the table"
    try:
        table = read_file(data, scenarios, limits)
        columns = typed_columns(table, scenarios)
    except ProjectError as error:
        raise type(error)(f"{file}: {error}") from None
    variables = [name for name in scenarios.variables if name in columns]
    remarks = table.remarks + [remark for each in columns.values() for remark in each.remarks]
    reading = TableReading(
        file=file,
        skipped=_abridged([f"line {number}, {what}" for number, what in sorted(table.skipped)]),
        remarks=_abridged(remarks),
        variables={name: columns[name].summary() for name in variables},
        zero_padded=tuple(name for name in variables if columns[name].zero_padded),
    )
    values = zip(*(column.values for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values], reading


def _abridged(texts: list[str]) -> tuple[str, ...]:
    """Both ends of a long list, since titles come first and totals last."""
    if len(texts) <= _MOST_LISTED + 1:
        return tuple(texts)
    half = _MOST_LISTED // 2
    return (*texts[:half], f"{len(texts) - _MOST_LISTED:,} more", *texts[-half:])
