"""The project file, one module for each of its tables."""

from scenopt.spec.aggregation import Aggregation
from scenopt.spec.objective import Objective
from scenopt.spec.parameters import Parameter
from scenopt.spec.project import ProjectSpec
from scenopt.spec.scenarios import Scenarios
from scenopt.spec.search import Baseline, Search
from scenopt.spec.section import Params
from scenopt.spec.simulation import Simulation

__all__ = [
    "Aggregation",
    "Baseline",
    "Objective",
    "Parameter",
    "Params",
    "ProjectSpec",
    "Scenarios",
    "Search",
    "Simulation",
]
