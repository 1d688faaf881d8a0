"""Figures and values as text, the same in a summary, a terminal and a notebook."""

from __future__ import annotations

import math
from typing import Any

from scenopt.results.search import Estimate

_MOST_ELEMENTS, _MOST_ITEMS = 8, 60


def estimate_text(estimate: Estimate, unit: str = "") -> str:
    """`3.21 EUR [2.90, 3.52]`: to the digits that the interval supports, and at least three."""
    mean, interval = _parts(estimate)
    return " ".join(filter(None, [mean, unit, interval]))


def mean_text(estimate: Estimate) -> str:
    """The same figure, without its interval."""
    return _parts(estimate)[0]


def _parts(estimate: Estimate) -> tuple[str, str]:
    low, high = estimate.ci95 or (0, 0)
    if estimate.mean is not None and estimate.ci95 is None:
        # Its noise is unknown, and further digits would promise too much.
        return f"{estimate.mean:{',.0f' if 1e3 <= abs(estimate.mean) < 1e12 else '.4g'}}", ""
    # An interval no wider than rounding error belongs to a figure with no noise.
    if estimate.mean is None or high - low <= 1e-11 * abs(estimate.mean):
        return value_text(estimate.mean), ""
    scale = min(high - low, max(abs(low), abs(high)) / 10)
    decimals = max(0, 1 - math.floor(math.log10(scale)))
    style = f",.{decimals}f" if decimals <= 8 and abs(high) < 1e12 else ".6g"
    return f"{estimate.mean:{style}}", f"[{low:{style}}, {high:{style}}]"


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
