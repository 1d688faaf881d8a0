"""A table of text, which a terminal and a notebook each draw in their own way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

MOST_ROWS = 30


@dataclass(frozen=True, slots=True)
class Table:
    """The first `text_columns` hold words, and the others figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    below: Sequence[str] = ()
    """Lines whose indentation matters."""


def rest(more: int, noun: str) -> list[str]:
    """A line that says how many were left out, if any were."""
    return [f"... and {counted(more, f'more {noun}')} in the JSON result"] * (more > 0)


def counted(number: int, noun: str) -> str:
    """`1 run`, `2 runs`"""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def with_unit(name: str, unit: str) -> str:
    """A column's heading."""
    return f"{name} ({unit})" if unit else name
