"""CSV that opens safely in a spreadsheet."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable

BYTE_ORDER_MARK = "\ufeff"
"""Start a file with this, or Excel reads UTF-8 as the local code page."""

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
_AS_THEY_ARE = frozenset({int, float, type(None)})


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Whole CSV lines, so the texts of successive calls join into one file.

    Numbers keep every digit, None is an empty cell, and booleans, lists and dicts are JSON. Text
    that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    csv.writer(text).writerows(
        [value if type(value) in _AS_THEY_ARE else _cell(value) for value in row] for row in rows
    )
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool | list | tuple | dict):
        value = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    if value.startswith(("\t", "\r")) or value.lstrip().startswith(_FORMULA_STARTS):
        value = f"'{value}"
    if ";" in value or "\t" in value:
        # Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
        for separator in ";\t":
            first, *rest = value.split(separator)
            safe = (f"'{p}" if p.lstrip(' "').startswith(_FORMULA_STARTS) else p for p in rest)
            value = separator.join([first, *safe])
    return value
