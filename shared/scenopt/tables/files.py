"""Telling a workbook from a text file."""

from __future__ import annotations

from scenopt.errors import ProjectError
from scenopt.spec import Scenarios
from scenopt.tables.delimited import read_delimited
from scenopt.tables.layout import Table
from scenopt.tables.limits import TableLimits
from scenopt.tables.workbook import read_workbook


def read_file(data: bytes, scenarios: Scenarios, limits: TableLimits) -> Table:
    """The table in a CSV, TSV or xlsx file, with its cells as they were written."""
    if data.startswith(b"PK\x03\x04"):
        table = read_workbook(data, scenarios, limits)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ProjectError("it is an .xls file or has a password; save it as plain .xlsx")
    else:
        table = read_delimited(data, scenarios, limits)
    limits.check_rows(len(table.lines))
    return table
