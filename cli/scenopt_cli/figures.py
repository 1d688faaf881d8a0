"""Figures and values as text for a terminal."""

from __future__ import annotations

from scenopt.results.figures import estimate_text, value_text
from scenopt_cli.terminal import count, say

__all__ = ["estimate_text", "p_text", "say_rest", "value_text"]


def say_rest(more: int, noun: str) -> None:
    """Say how many were left out of a table, if any."""
    if more > 0:
        say(f"... and {count(more, f'more {noun}')} in the JSON result")


def p_text(value: float | None) -> str:
    """A p-value, to follow the figure that it belongs to."""
    if value is None:
        return ""
    return ", p < 0.001" if value < 0.001 else f", p = {value:.2g}"
