"""Optimizers by name. Each is imported only when a project asks for it.

Another package adds one with an entry point in the group `scenopt.optimizers`.
"""

from __future__ import annotations

from importlib.metadata import EntryPoint, entry_points
from typing import Any

from scenopt.errors import ProjectError, did_you_mean
from scenopt_master.optimizers.base import Optimizer

GROUP = "scenopt.optimizers"

BUILT_IN = {
    "annealing": "annealing:Annealing",
    "auto": "auto:Auto",
    "cmaes": "cmaes:CmaEs",
    "evolution_strategy": "evolution_strategy:EvolutionStrategy",
    "genetic": "genetic:Genetic",
    "grid": "grid:Grid",
    "hill_climbing": "hill_climbing:HillClimbing",
    "nested_partitions": "nested_partitions:NestedPartitions",
    "nsga2": "nsga2:Nsga2",
    "optuna": "optuna:OptunaSampler",
    "pbil": "pbil:Pbil",
    "random": "random:RandomSearch",
    "response_surface": "response_surface:ResponseSurface",
    "stochastic_approximation": "stochastic_approximation:StochasticApproximation",
    "surrogate": "surrogate:Surrogate",
    "tabu": "tabu:Tabu",
}


def names() -> list[str]:
    """Every optimizer that a project can name."""
    return sorted({*BUILT_IN, *entry_points(group=GROUP).names})


def load(name: str) -> type[Optimizer[Any]]:
    """The class of the named optimizer."""
    if name in BUILT_IN:
        entry = EntryPoint(name, f"{__package__}.{BUILT_IN[name]}", GROUP)
    elif name in (plugins := entry_points(group=GROUP)).names:
        entry = plugins[name]
    else:
        advice = did_you_mean(name, names())
        raise ProjectError(f"search.optimizer: unknown optimizer {name!r:.80}; {advice}")
    try:
        found = entry.load()
    except (ImportError, AttributeError) as error:
        raise ProjectError(f"search.optimizer: {name!r} cannot be loaded: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Optimizer)):
        raise ProjectError(f"search.optimizer: {entry.value} is not a subclass of Optimizer")
    return found
