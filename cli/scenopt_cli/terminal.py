"""Printing. Users' text is never read as markup, and cannot send the terminal commands."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from textwrap import TextWrapper

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_WIDEST = 100
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """The text with its control characters spelled out."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text.replace("\r\n", "\n"))


def say(text: str, *, style: str = "", err: bool = False) -> None:
    """Print lines as they are, unwrapped, so that paths and links can be copied."""
    Console(stderr=err).print(Text(plain(text), style=style), soft_wrap=True)


def say_under(label: str, text: str, indent: int, *, style: str = "", text_style: str = "") -> None:
    """Print a paragraph beside its label. For a program it stays one line."""
    console, lines = Console(), plain(text).split("\n")
    if console.is_terminal:
        width = max(min(console.width, _WIDEST) - indent, 20)
        wrapper = TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        lines = [part for line in lines for part in wrapper.wrap(line)]
    beside = label.ljust(indent if console.is_terminal else len(label) + bool(label))
    paragraph = ("\n" + " " * indent).join(lines)
    console.print(Text.assemble((beside, style), (paragraph, text_style)), soft_wrap=True)


def emit(text: str) -> None:
    """Print JSON or CSV. A program gets exactly this text as UTF-8, whatever the code page."""
    ending = "" if text.endswith("\n") else "\n"
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(plain(text) + ending)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write((text + ending).encode(errors="backslashreplace"))
    sys.stdout.flush()


def show_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], *, text_columns: int = 1
) -> None:
    """Print a table. The first columns are text, and the rest are set to the right as numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, title in enumerate(header):
        justify = "left" if at < text_columns else "right"
        table.add_column(Text(plain(title)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def count(number: int, noun: str) -> str:
    """`1 worker`, `2 workers`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
