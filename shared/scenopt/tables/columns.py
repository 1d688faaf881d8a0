"""Giving each column of a table its type: numbers, booleans or labels."""

from __future__ import annotations

import math
import re
from typing import Any

from scenopt.errors import ProjectError, did_you_mean
from scenopt.numerals import marks_shown, read_number, readings
from scenopt.spec import Scenarios
from scenopt.tables.layout import Cell, Table, is_number

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "\u2013", "—"}
_BOOLEANS = {"true": True, "false": False, "wahr": True, "falsch": False}
_KEPT_AS_TEXT = re.compile(r'="(.*)"')
_CURRENCY = re.compile(r"\s?[$€£¥]\s?")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*(\s?[%°]\w?|\s[^\W\d][\w/²³]{0,7})")
_CODE = re.compile(r"0\d+|\d{16,}")
"""Digits that name something, such as a postcode, and would not survive as a number."""
_USUAL_MARK = {";": ","}


def typed_rows(table: Table, scenarios: Scenarios) -> list[dict[str, Any]]:
    """One dict for each record. An empty cell is None, in a column where that can be allowed."""
    for name in filter(None, [*scenarios.categorical, scenarios.weight]):
        if name not in table.columns:
            raise ProjectError(f"it has no column {name!r}; {did_you_mean(name, table.columns)}")
    if _starts_with_units(table):
        below = {name: cells[1:] for name, cells in table.columns.items()}
        table = Table(below, table.lines[1:], table.separator)
    columns = [_Column(name, table, scenarios) for name in table.columns]
    shown = {mark for column in columns for mark in column.marks}
    values = [column.values(shown) for column in columns]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*values, strict=True)]


def _starts_with_units(table: Table) -> bool:
    """Whether the first row has only words, each above a column of numbers, as loggers write."""
    headed = [cells for cells in table.columns.values() if str(cells[0]).lower() not in _MISSING]
    return (
        min(len(table.lines), len(table.columns)) > 1
        and bool(headed)
        and all(
            re.match(r"1/|[^\d+.,-]", str(first)) and all(map(is_number, rest))
            for first, *rest in headed
        )
    )


def _as_numeral(cell: Cell) -> Cell:
    """Without the currency sign, and with an accountant's negative turned into an ordinary one."""
    if not isinstance(cell, str):
        return cell
    text = _CURRENCY.sub("", cell.removeprefix("'"))
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return text


class _Column:
    def __init__(self, name: str, table: Table, scenarios: Scenarios) -> None:
        self._name, self._table, self._scenarios = name, table, scenarios
        self._cells = [
            kept[1] if isinstance(cell, str) and (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell
            for cell in table.columns[name]
        ]
        self._numerals = {
            at: _as_numeral(cell)
            for at, cell in enumerate(self._cells)
            if str(cell).lower() not in _MISSING
        }
        self._numeric = name not in scenarios.categorical and self._holds_numbers()
        texts = [cell for cell in self._numerals.values() if isinstance(cell, str)]
        self.marks = marks_shown(texts) if self._numeric else set()

    def values(self, marks_in_table: set[str]) -> list[Any]:
        values = self._numbers(marks_in_table) if self._numeric else self._labels()
        scenarios = self._scenarios
        # Without `variables`, any column of numbers may be one that the simulation needs.
        described = self._name in scenarios.variables if scenarios.variables else self._numeric
        if None in values and (described or self._name == scenarios.weight):
            fix = "fill it in, or remove the row"
            if not scenarios.variables:
                fix += ", or list the columns that matter in scenarios.variables"
            raise self._fault(values.index(None), f"is not a value; {fix}")
        return values

    def _holds_numbers(self) -> bool:
        others = [at for at, cell in self._numerals.items() if not is_number(cell)]
        escape = f"if the column holds labels, list {self._name!r} in scenarios.categorical"
        if others and 2 * len(others) <= len(self._numerals):
            raise self._fault(others[0], f"is not a number, unlike the rest; {escape}")
        if others and all(_WITH_UNIT.fullmatch(str(self._cells[at])) for at in others):
            raise self._fault(others[0], f"has a unit; write plain numbers, or {escape}")
        codes = any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in self._cells)
        return bool(self._numerals) and not others and not codes

    def _numbers(self, marks_in_table: set[str]) -> list[Any]:
        marks = self.marks or marks_in_table
        values: list[Any] = [None] * len(self._cells)
        for at, cell in self._numerals.items():
            values[at] = self._number(at, cell, marks) if isinstance(cell, str) else cell
            if abs(values[at]) > 1e300 or not math.isfinite(values[at]):
                raise self._fault(at, "is too large")
        present = [values[at] for at in self._numerals]
        kind = (
            int if all(value == int(value) and abs(value) < 2**53 for value in present) else float
        )
        return [value if value is None else kind(value) for value in values]

    def _number(self, at: int, text: str, marks: set[str]) -> int | float:
        if declared := self._scenarios.decimal:
            if (value := read_number(text, declared)) is None:
                raise self._fault(at, f"is not a number with scenarios.decimal = {declared!r}")
            return value
        found = readings(text)
        if len(self.marks) > 1 and "." not in found:
            raise self._fault(at, "has a decimal comma, and others in the column have a point")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if len(marks) == 1:
            return found[next(iter(marks))]
        usual = _USUAL_MARK.get(self._table.separator, ".")
        if usual in text and not marks:
            return found[usual]
        raise self._fault(
            at,
            f'is ambiguous: it is {found["."]} with scenarios.decimal = "." '
            f'and {found[","]} with scenarios.decimal = ","',
        )

    def _labels(self) -> list[Any]:
        texts = [str(cell) for cell in self._cells]
        if self._name not in self._scenarios.categorical:
            for at, text in enumerate(texts):
                if re.fullmatch(r"#(REF|VALUE|DIV/0|NAME|NUM|NULL)[!?]|#{4,}", text):
                    raise self._fault(at, "is a spreadsheet's error, not a value")
            if all(text.lower() in _BOOLEANS for text in texts if text):
                return [_BOOLEANS.get(text.lower()) for text in texts]
        return [text or None for text in texts]

    def _fault(self, at: int, what: str) -> ProjectError:
        cell = self._cells[at]
        shown = "an empty cell" if cell == "" else f"{cell!r:.80}"
        return ProjectError(f"line {self._table.lines[at]}, column {self._name!r}: {shown} {what}")
