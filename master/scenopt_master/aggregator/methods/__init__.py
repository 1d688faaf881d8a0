"""Aggregation methods by name. Each is imported only when a project asks for it.

Another package adds one with an entry point in the group `scenopt.aggregators`.
"""

from __future__ import annotations

from importlib.metadata import EntryPoint, entry_points

from scenopt.errors import ProjectError, did_you_mean
from scenopt_master.aggregator.task import Aggregator

GROUP = "scenopt.aggregators"

BUILT_IN = {
    "hierarchical": "hierarchical:Hierarchical",
    "kmeans": "kmeans:KMeans",
    "regret": "regret:Regret",
}


def names() -> list[str]:
    """Every method that a project can name."""
    return sorted({*BUILT_IN, *entry_points(group=GROUP).names})


def load(name: str) -> type[Aggregator]:
    """The class of the named method."""
    if name in BUILT_IN:
        entry = EntryPoint(name, f"{__package__}.{BUILT_IN[name]}", GROUP)
    elif name in (plugins := entry_points(group=GROUP)).names:
        entry = plugins[name]
    else:
        advice = did_you_mean(name, names())
        raise ProjectError(f"aggregation.method: unknown method {name!r:.80}; {advice}")
    try:
        found = entry.load()
    except (ImportError, AttributeError) as error:
        raise ProjectError(f"aggregation.method: {name!r} cannot be loaded: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Aggregator)):
        raise ProjectError(f"aggregation.method: {entry.value} is not a subclass of Aggregator")
    return found
