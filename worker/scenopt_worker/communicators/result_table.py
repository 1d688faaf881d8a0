"""Results as a table: names in a header and values below, or a name and its value on each line."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from scenopt.text import fold
from scenopt_worker.communicators.log_lines import mentioning
from scenopt_worker.communicators.values import is_value
from scenopt_worker.runner.protocol import RunError

_SEPARATORS = "\t;|, "
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


class Table(NamedTuple):
    """A table of results, as text."""

    names: list[str]
    rows: list[list[str]]

    @property
    def last_row(self) -> dict[str, str]:
        """By name."""
        return {name: cell for name, cell in zip(self.names, self.rows[-1], strict=True) if name}

    def columns(self, sought: Collection[str]) -> dict[str, list[str]]:
        """Those of these names that it has."""
        wanted = {fold(name): name for name in sought}
        places = {_spelled(name, sought, wanted): at for at, name in enumerate(self.names)}
        return {name: [row[places[name]] for row in self.rows] for name in sought if name in places}


def last_table(output: str, required: Collection[str], start: int = 0) -> Table | None:
    """The last one from line `start` on, counted from 0, that has every required result."""
    wanted = {fold(name): name for name in required}
    if not wanted:
        return None
    lines = output.split("\n")
    mentions = mentioning(wanted, all)
    for at in reversed(range(start, len(lines))):
        line = lines[at]
        if "=" in line or not mentions(line):
            continue
        for separator in _SEPARATORS:
            cells = _cells(line.removeprefix("# "), separator)
            names = [_spelled(cell, required, wanted) for cell in cells]
            if not set(names) >= set(required) or any(map(is_value, cells)):
                continue
            rows = _rows(lines, at, separator, len(names))
            first = next(rows, None)
            # Prose has spaces too, so there only a label at the start may be no value.
            plain = separator == " " and not line.startswith('"')
            if first and (not plain or _all_values(first, names, required)):
                return Table(names, [first, *rows])
    return None


def listed_values(output: str, required: Collection[str]) -> dict[str, str]:
    """The last value of each required name, in lines such as `cost,3`."""
    wanted = {fold(name): name for name in required}
    found = {}
    for name, separator, value in re.findall(r'^"?([^,;\t"\n]+)"?([,;\t])(.+)$', output, re.M):
        if fold(name) in wanted and len(cells := _cells(value, separator)) == 1:
            found[wanted[fold(name)]] = cells[0]
    return found


def _all_values(row: list[str], names: list[str], required: Collection[str]) -> bool:
    return all(map(is_value, row if names[0] in required else row[1:]))


def _spelled(cell: str, required: Collection[str], wanted: dict[str, str]) -> str:
    if cell in required:
        return cell
    return wanted.get(fold(cell)) or wanted.get(fold(_UNIT.sub("", cell[:200]))) or cell


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip(" ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _records(lines: list[str], start: int) -> Iterator[tuple[int, str]]:
    """The lines from `start`, with those joined that a quoted cell spans."""
    at = start
    while at < len(lines):
        end = at + 1
        if lines[at].count('"') % 2:
            closing = (n for n in range(end, min(end + 50, len(lines))) if lines[n].count('"') % 2)
            end = next(closing, at) + 1
        yield at, "\n".join(lines[at:end])
        at = end


def _rows(lines: list[str], header: int, separator: str, width: int) -> Iterator[list[str]]:
    """The rows below a header. Other lines may come between them."""
    numeric: list[int] | None = None
    for at, line in _records(lines, header + 1):
        if not line.strip(f" -=+:{separator}"):
            continue
        cells = _cells(line, separator)
        # R and pandas print the row's name first, and no name for that column.
        if len(cells) == width + 1 and (separator in " \t" or line.startswith('"')):
            cells = cells[1:]
        values = [index for index, cell in enumerate(cells) if is_value(cell)]
        if numeric is None:
            if len(cells) == width and values:
                numeric = values
                yield cells
            elif at > header + 2 or values:  # One line of units may come first.
                return
        elif width == 1 and not values:  # A lone number further on could be anything.
            return
        elif len(cells) == width and (set(values) & set(numeric)):
            if separator != " " or numeric[0] in values:
                yield cells
        elif numeric[0] in values and (separator != " " or len(values) == len(cells)):
            raise RunError(
                f"line {at + 1} of the results does not have the {width} cells of its header: "
                f"{line!r:.80}"
            )
