"""Scenario tables, as people keep them.

file --delimited, workbook--> cells --layout--> header and records --columns--> typed rows
"""

from __future__ import annotations

from typing import Any

from scenopt.errors import ProjectError
from scenopt.spec import Scenarios
from scenopt.tables.columns import typed_rows
from scenopt.tables.delimited import read_delimited
from scenopt.tables.workbook import read_workbook

__all__ = ["read_table"]


def read_table(data: bytes, scenarios: Scenarios) -> list[dict[str, Any]]:
    """The rows of a CSV, TSV or xlsx file, under the names that the project uses for columns."""
    names = [*scenarios.variables, *scenarios.categorical, *filter(None, [scenarios.weight])]
    try:
        if data.startswith(b"PK\x03\x04"):
            table = read_workbook(data, scenarios.sheet, names)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ProjectError("it is an .xls file or has a password; save it as plain .xlsx")
        else:
            table = read_delimited(data, scenarios.encoding, names)
        return typed_rows(table, scenarios)
    except ProjectError as error:
        raise type(error)(f"{scenarios.table}: {error}") from None
