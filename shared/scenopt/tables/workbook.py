"""Tables in xlsx workbooks."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from scenopt.errors import LimitError, ProjectError, did_you_mean
from scenopt.tables.layout import Cell, Line, Table, filled_lines, find_table
from scenopt.text import fold

_UNPACKED_BYTES = 200 * 2**20


def read_workbook(data: bytes, sheet: str | None, names: Sequence[str]) -> Table:
    """The table on the named sheet, or on the only sheet that could hold it."""
    try:
        sheets = _sheets(data, sheet)
    except ProjectError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise ProjectError(f"it is not a readable xlsx workbook: {error!s:.200}") from None
    tables, faults = {}, []
    for title, lines in sheets.items():
        try:
            tables[title] = find_table(lines, names)
        except ProjectError as fault:
            faults.append(type(fault)(f"sheet {title!r}: {fault}"))
    if not tables:
        raise faults[0] if faults else ProjectError("it is empty")
    fit = {
        title: (len(table.columns.keys() & names), len(table.columns) > 1)
        for title, table in tables.items()
    }
    best = [title for title in tables if fit[title] == max(fit.values())]
    # A sheet with a fault may be the one that was meant, unless the project's names say otherwise.
    if len(best) > 1 or (faults and fit[best[0]] == (0, False)):
        titles = ", ".join(map(repr, best if len(best) > 1 else sheets))
        raise ProjectError(f"several sheets hold a table ({titles}); name one in scenarios.sheet")
    return tables[best[0]]


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[Line]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    if sum(part.file_size for part in parts) > _UNPACKED_BYTES:
        raise LimitError(f"it unpacks to more than {_UNPACKED_BYTES >> 20} MB")
    if any(part.compress_type > zipfile.ZIP_DEFLATED for part in parts):
        raise ProjectError("it is not compressed as an xlsx workbook is")
    with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        if wanted is None:
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            chosen = [sheet for sheet in book.worksheets if fold(sheet.title) == fold(wanted)]
            if not chosen:
                hint = did_you_mean(wanted, book.sheetnames)
                raise ProjectError(f"it has no sheet {wanted!r:.80}; {hint}")
        return {sheet.title: lines for sheet in chosen if (lines := _lines(sheet))}


def _lines(sheet: Any) -> list[Line]:
    sheet.reset_dimensions()  # Some programs record a size that would cut the table short.
    rows = ([_cell(value) for value in row] for row in sheet.iter_rows(values_only=True))
    return filled_lines(enumerate(rows, 1))


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, float):
        return float(f"{value:.15g}")  # As the spreadsheet shows it, and saves it in CSV.
    if isinstance(value, int):
        return value
    return "" if value is None else str(value)
