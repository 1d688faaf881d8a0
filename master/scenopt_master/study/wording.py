"""Figures and lists as they stand in a sentence."""

from __future__ import annotations

from collections.abc import Sequence

from scenopt.results import Estimate

_MOST_LISTED = 10


def figure(value: float) -> str:
    """To three digits, or whole."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def apart(first: float, second: float) -> tuple[str, str]:
    """Two figures, with as many digits as it takes to tell them apart."""
    texts = figure(first), figure(second)
    for digits in range(4, 13):
        if texts[0] != texts[1] or first == second:
            break
        texts = f"{first:,.{digits}g}", f"{second:,.{digits}g}"
    return texts


def opening(words: str) -> str:
    """At the start of a sentence. A name of the user's keeps its case."""
    return f"T{words[1:]}" if words.startswith("the ") else words


def with_interval(estimate: Estimate) -> str:
    """`3.2 [2.9, 3.5]`"""
    mean = "nothing" if estimate.mean is None else figure(estimate.mean)
    if estimate.ci95 is None or estimate.ci95[0] == estimate.ci95[1]:
        return mean
    return f"{mean} [{', '.join(map(figure, estimate.ci95))}]"


def share(part: float) -> str:
    """A percentage that is never rounded to nothing, or to all."""
    if 0.995 <= part < 1 - 1e-9:
        return "over 99%"
    return f"{part:.0%}" if part >= 0.095 else f"{100 * part:.2g}%"


def joined(words: Sequence[str], most: int = _MOST_LISTED) -> str:
    """`a, b and c`"""
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def scenarios(ids: Sequence[int], labels: Sequence[str]) -> str:
    """`Scenarios 1, 4 and 7`, or their labels."""
    if labels:
        return joined([labels[each] for each in ids])
    return f"Scenario{'s' * (len(ids) > 1)} {joined([str(each) for each in ids])}"
