"""Figures and values as text for a terminal."""

from __future__ import annotations

import math
from typing import Any

from scenopt.results import Estimate
from scenopt_cli.terminal import count, say

_MOST_ELEMENTS, _MOST_ITEMS = 8, 60


def say_rest(more: int, noun: str) -> None:
    """Say how many were left out of a table, if any."""
    if more > 0:
        say(f"... and {count(more, f'more {noun}')} in the JSON result")


def estimate_text(estimate: Estimate) -> str:
    """To the digits that the interval supports, and at least three."""
    low, high = estimate.ci95 or (0, 0)
    # An interval no wider than rounding error belongs to a figure with no noise.
    if estimate.mean is None or high - low <= 1e-11 * abs(estimate.mean):
        return value_text(estimate.mean)
    scale = min(high - low, max(abs(low), abs(high)) / 10)
    decimals = max(0, 1 - math.floor(math.log10(scale)))
    style = f",.{decimals}f" if decimals <= 8 and abs(high) < 1e12 else ".6g"
    return f"{estimate.mean:{style}} [{low:{style}}, {high:{style}}]"


def p_text(value: float | None) -> str:
    """A p-value, to follow the figure that it belongs to."""
    if value is None:
        return ""
    return ", p < 0.001" if value < 0.001 else f", p = {value:.2g}"


def value_text(value: Any) -> str:
    """The value of a parameter or a result."""
    if isinstance(value, list):
        # Part of an order is of no use.
        is_order = float not in map(type, value) and len(set(map(str, value))) == len(value)
        most = _MOST_ITEMS if is_order else _MOST_ELEMENTS
        rest = f", ... {len(value)} in all" if len(value) > most else ""
        return f"[{', '.join(map(value_text, value[:most]))}{rest}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    return "none" if value is None else str(value)
