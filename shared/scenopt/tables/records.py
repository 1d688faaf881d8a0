"""Tables with a candidate or a run in each row. The project's parameters give the cells' types.

Unlike a table of scenarios, one bad cell here spoils only its row.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from scenopt.errors import ProjectError
from scenopt.numerals import marks_shown, read_number
from scenopt.spec import Parameter, Params, Scenarios
from scenopt.tables.cells import BOOLEANS, Cell, Unsaved, is_missing, shown
from scenopt.tables.files import read_file
from scenopt.tables.limits import TableLimits


@dataclass(frozen=True, slots=True)
class Record:
    """One row. Its methods raise ValueError, naming the column, for a cell that will not do."""

    line: int
    cells: dict[str, Cell]
    mark: str
    """The table's decimal mark."""

    def text(self, column: str) -> str:
        """A cell as text, without the apostrophe that keeps a spreadsheet from running it."""
        text = str(self.cells.get(column, ""))
        return text[1:] if text[:1] == "'" and text[1:2] in "=+-@" else text

    def value(self, column: str) -> Any:
        """A cell as a number, a boolean, a list or text. None where it is missing or not finite."""
        cell = self.cells.get(column, "")
        if isinstance(cell, Unsaved):
            raise ValueError(f"{column}: {shown(cell)} {Unsaved.FAULT}")
        if not isinstance(cell, str):
            return cell
        if is_missing(cell) or cell.lower().lstrip("+-") in ("inf", "infinity"):
            return None
        if (number := read_number(cell.removeprefix("'"), self.mark)) is not None:
            if abs(number) < 2**63:
                return number
            return real if math.isfinite(real := float(str(number))) else None
        if cell.startswith("["):
            with suppress(ValueError, RecursionError):
                return json.loads(cell, parse_constant=lambda _: None)
        return BOOLEANS.get(cell.lower(), self.text(column))

    def params(self, parameters: Mapping[str, Parameter]) -> Params:
        """The parameters that the row has a value for. They have yet to be validated."""
        found = {}
        for name, parameter in parameters.items():
            columns = columns_for(name, parameter, self.cells)
            values = [self._parameter(column, parameter) for column in columns]
            if any(value is not None for value in values):
                found[name] = values if columns[0].endswith(f"{name}[0]") else values[0]
        return found

    def _parameter(self, column: str, parameter: Parameter) -> Any:
        if (text := self.text(column)) and text in (parameter.values or ()):
            return text
        value = self.value(column)
        if parameter.type == "permutation" and isinstance(value, str):
            # A typed order, such as "b, a, c".
            items = {str(item): item for item in parameter.choices}
            words = re.split(r"\s*[,;>]\s*" if re.search("[,;>]", value) else r"\s+", value.strip())
            return [items.get(word, word) for word in words]
        return bool(value) if parameter.type == "bool" and value in (0, 1) else value


@dataclass(frozen=True, slots=True)
class Records:
    """A table's rows, and the lines that were taken for titles, notes or totals."""

    columns: list[str]
    rows: list[Record]
    skipped: list[str]

    def __iter__(self) -> Iterator[Record]:
        return iter(self.rows)


def columns_for(
    name: str, parameter: Parameter, columns: Sequence[str] | Mapping[str, Any]
) -> list[str]:
    """The columns that hold a parameter, as runs.csv names them: one, or one for each element."""
    for written in (f"params.{name}", name):
        elements = [f"{written}[{at}]" for at in range(parameter.length or 0)]
        if elements and all(element in columns for element in elements):
            return elements
        if written in columns:
            return [written]
    return []


def titles_for(parameters: Mapping[str, Parameter]) -> list[str]:
    """The columns to expect. Given a vector's own name, a reader takes `[0]` for its unit."""
    return [
        f"{name}[{at}]" if parameter.size else name
        for name, parameter in parameters.items()
        for at in range(parameter.size or 1)
    ]


def read_records(
    data: bytes,
    file: str,
    expected: Sequence[str],
    limits: TableLimits | None = None,
    *,
    every_line: bool = False,
    rename: Mapping[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Records:
    """The rows of a CSV, TSV or xlsx file. `expected` names help to find its header.

    `settings` are those of `[scenarios]` that say how to read a file.
    """
    like = Scenarios(variables=tuple(expected), skip_lines=() if every_line else None)
    like = like.model_copy(update=settings)
    try:
        table = read_file(data, like, limits or TableLimits())
        if absent := [name for name in rename or {} if name not in table.columns]:
            raise ProjectError(f"it has no column {absent[0]!r} to rename")
    except ProjectError as error:
        raise type(error)(f"{file}: {error}") from None
    texts = (cell for cells in table.columns.values() for cell in cells if isinstance(cell, str))
    marks = {like.decimal} if like.decimal else marks_shown(texts)
    mark = marks.pop() if len(marks) == 1 else "," if table.separator == ";" else "."
    names = [(rename or {}).get(name, name) for name in table.columns]
    rows = [
        Record(line, dict(zip(names, cells, strict=True)), mark)
        for line, *cells in zip(table.lines, *table.columns.values(), strict=True)
    ]
    return Records(names, rows, [f"line {line}, {what}" for line, what in sorted(table.skipped)])
