"""Tables in text files, with any of the usual separators."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from scenopt.errors import ProjectError
from scenopt.tables.layout import Table, filled_lines, find_table, is_number
from scenopt.text import UndecodableError, decode

_SEPARATORS = ("\t", ";", "|", ",")
"""In order of preference: a comma is the likeliest to be part of a value."""
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_SAMPLE_ROWS = 300


def read_delimited(data: bytes, encoding: str | None, names: Sequence[str]) -> Table:
    """The table in a CSV or TSV file."""
    try:
        text = decode(data, encoding, expected=names)
    except UndecodableError as error:
        fix = 'save it as UTF-8, or name its encoding as in scenarios.encoding = "cp1252"'
        raise ProjectError(f"{error}; {fix}") from None
    if "\0" in text or text.lstrip().startswith(("<?xml", "<html", "<!", "{", "[{")):
        raise ProjectError("it is not a CSV, TSV or xlsx file")
    if hint := _EXCEL_HINT.match(text):
        text, separator = text[hint.end() :], hint[1]
    else:
        separator = _separator(text)
    table = find_table(filled_lines(_rows(text, separator)), names)
    table.separator = separator
    return table


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator in '"\n':
        raise ProjectError(f"{separator!r} cannot be the separator")
    # With one more line, a quote that is never closed shows as a cell that swallowed it.
    lines = io.StringIO(f"{text}\n\0")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if row == ["\0"]:
                return
            if row and row[-1].endswith("\0"):
                raise csv.Error
            yield start, row
            start = reader.line_num + 1
    except csv.Error:
        raise ProjectError(
            f"line {start} has a quote that is never closed, or a huge cell"
        ) from None


def _sample(text: str, separator: str) -> list[list[str]]:
    rows = []
    try:
        for _, row in islice(_rows(text[:1_000_000], separator), _SAMPLE_ROWS):
            rows.append(row)
    except ProjectError:
        pass  # What was read so far still tells; the full reading reports the fault.
    return [row for row in rows if any(row)]


def _separator(text: str) -> str:
    """The one that splits the most rows into the same number of cells."""
    agreeing = {}
    for separator in _SEPARATORS:
        widths = Counter(len(row) for row in _sample(text, separator) if len(row) > 1)
        agreeing[separator] = max(widths.values(), default=0)
    best = max(agreeing, key=agreeing.__getitem__)
    lines = [row[0].strip() for row in _sample(text, "\t")]
    numbers = list(map(is_number, lines))
    if best == "," and True in numbers[1:]:
        first = numbers.index(True)
        if first and all(numbers[first:]) and "," not in lines[first - 1]:
            return "\t"  # A single column, with decimal commas.
    if not agreeing[best]:
        header, *rows = [list(filter(None, row)) for row in _sample(text, " ")] or [[]]
        aligned = all(len(row) == len(header) and all(map(is_number, row)) for row in rows)
        if aligned and len(header) > 1:
            return " "
    return best
