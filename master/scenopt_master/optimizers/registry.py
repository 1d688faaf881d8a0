"""Optimizers by name. Each is imported only when a project asks for it.

Another package adds one with an entry point in the group `scenopt.optimizers`.
"""

from __future__ import annotations

from scenopt_master.optimizers.base import Optimizer
from scenopt_master.plugins import Registry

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

_REGISTRY = Registry("search.optimizer", "scenopt.optimizers", Optimizer, __package__, BUILT_IN)
names = _REGISTRY.names
load = _REGISTRY.load
