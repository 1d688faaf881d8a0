"""Finding the table among a sheet's titles, notes, blank rows and totals."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scenopt.errors import LimitError, ProjectError
from scenopt.numerals import readings
from scenopt.text import fold

Cell = str | int | float | bool
"""A workbook's cells have types, and a text file's are all text. An empty cell is ''."""

MAX_CELLS = 2_000_000
_HEADER_WITHIN = 100
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xAD]) | {0xA0: " "}
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?|gesamt:?|totale?:?", re.IGNORECASE)
_NOTE = re.compile(r"^[*(]|: |\.$| \S+ ")
"""Sets a remark apart from a label, such as New Town, whose row lacks its values."""
_UNIT = re.compile(r"(.+?)\s*[(\[][^()\[\]]*[)\]]")


class Line(NamedTuple):
    """A row that is not blank, up to its last filled cell."""

    number: int
    cells: list[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass
class Table:
    """Named columns of equal length, and the line of the file that each record is on."""

    columns: dict[str, list[Cell]]
    lines: list[int]
    separator: str = ""


def filled_lines(rows: Iterable[tuple[int, Sequence[Cell]]]) -> list[Line]:
    """The numbered rows with their cells trimmed, and without those that are blank."""
    lines, count = [], 0
    for number, row in rows:
        count += len(row) or 1
        if count > MAX_CELLS:
            raise LimitError(f"it has more than {MAX_CELLS:,} cells")
        cells = [_trimmed(cell) if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            lines.append(Line(number, cells))
    return lines


def _trimmed(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return text.strip()


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(readings(cell)) if isinstance(cell, str) else not isinstance(cell, bool)


def find_table(lines: list[Line], names: Sequence[str]) -> Table:
    """The table in a sheet. `names` are columns that it may have, as the project spells them."""
    if not lines:
        raise ProjectError("it is empty")
    at = _header_position(lines, names)
    header = lines[at]
    records = [
        line for line in lines[at + 1 :] if line.cells != header.cells and not _is_comment(line)
    ]
    _drop_footer(records, header)
    if not records:
        raise ProjectError(f"it has no rows below its header on line {header.number}")
    width = max(len(line.cells) for line in [header, *records])
    if width * len(records) > MAX_CELLS:
        raise LimitError(f"it has more than {MAX_CELLS:,} cells")
    columns: dict[str, list[Cell]] = {}
    titles = _titles(header, names)
    for index in range(width):
        cells = [line.cells[index] if index < len(line.cells) else "" for line in records]
        title = titles[index] if index < len(titles) else ""
        if title in columns:
            raise ProjectError(f"line {header.number} names two columns {title!r:.80}")
        if title:
            columns[title] = cells
        elif not (index == 0 and _counts_rows(cells)):
            for line, cell in zip(records, cells, strict=True):
                if cell != "":
                    raise ProjectError(
                        f"line {line.number} has {cell!r:.80} in column {index + 1}, which has no "
                        f"name on line {header.number}; name the column, or put quotes around a "
                        "value that holds the separator"
                    )
    return Table(columns, [line.number for line in records])


def _titles(header: Line, names: Sequence[str]) -> list[str]:
    """The header, with each of the project's names in place of the cell that best matches it."""
    titles = [" ".join(str(cell).split()) for cell in header.cells]
    filled = next(index for index, title in enumerate(titles) if title)
    if len(header.filled) > 1:  # NumPy writes its header as a comment.
        titles[filled] = titles[filled].removeprefix("# ")
    for key in (fold, lambda title: fold(unit[1] if (unit := _UNIT.fullmatch(title)) else title)):
        missing = {fold(name): name for name in names if name not in titles}
        titles = [t if t in names else missing.get(key(t[:200]), t) for t in titles]
    return titles


def _header_position(lines: list[Line], names: Sequence[str]) -> int:
    top = lines[:_HEADER_WITHIN]
    matches = [len(set(_titles(line, names)).intersection(names)) for line in top]
    widths = Counter(len(line.filled) for line in lines if not _is_comment(line))
    # Titles and notes are narrow, and may outnumber the rows of a small table.
    usual = max(
        widths, key=lambda width: (width > 1 and widths[width] > 1, widths[width], width), default=1
    )
    if any(matches):
        wide = [len(line.filled) >= usual for line in top]
        best = [
            at
            for at in range(len(top))
            if (matches[at], wide[at]) == max(zip(matches, wide, strict=True))
        ]
        return _first_above_a_row(best, lines)
    possible = []
    for at, line in enumerate(top):
        # The index that pandas writes has no name.
        if len(line.filled) + (line.cells[0] == "" and usual > 2) >= usual:
            if not any(map(is_number, line.filled)):
                possible.append(at)
            elif not _is_comment(line) and _has_row_below(at, lines):
                break
    if not possible:
        raise ProjectError(
            "it has no header; the first row of the table should name its columns, and if some of "
            "the names are numbers, list another in scenarios.variables"
        )
    plain = [at for at in possible if not _is_comment(lines[at])]
    return _first_above_a_row(plain, lines) if plain else possible[-1]


def _first_above_a_row(positions: list[int], lines: list[Line]) -> int:
    """A title has a blank line below it, and a header seldom does."""
    return next((at for at in positions[:2] if _has_row_below(at, lines)), positions[0])


def _has_row_below(at: int, lines: list[Line]) -> bool:
    return at + 1 < len(lines) and lines[at + 1].number == lines[at].number + 1


def _is_comment(line: Line) -> bool:
    first = str(line.cells[0])
    return first.startswith("# ") or (
        first.startswith("#") and len(line.cells) == 1 and " " in first
    )


def _drop_footer(records: list[Line], header: Line) -> None:
    while len(records) > 1:
        last = records[-1]
        apart = last.number > records[-2].number + 1
        words = len(last.filled) == 1 and not is_number(last.filled[0])
        note = words and len(header.filled) > 1 and (apart or _NOTE.search(str(last.filled[0])))
        total = len(last.filled) > 1 and _TOTAL.fullmatch(str(last.filled[0]))
        if not (note or total):
            return
        records.pop()


def _counts_rows(cells: list[Cell]) -> bool:
    return all(str(cell).isdigit() for cell in cells) and len(set(cells)) == len(cells)
