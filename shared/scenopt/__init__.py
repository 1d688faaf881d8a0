"""Scenopt: distributed optimization of stochastic simulations.

Names load on first use, so that a simulation or a live controller pays only for what it touches.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scenopt.errors import (
    ApiError,
    LimitError,
    PolicyError,
    ProjectError,
    ProjectFailedError,
    ScenoptError,
    ServiceError,
    UnreachableError,
)
from scenopt.run import Run

if TYPE_CHECKING:
    from scenopt.client import Client
    from scenopt.picking import pick
    from scenopt.policy import Controller, Policy
    from scenopt.results import Result

__version__ = "0.2.0"

__all__ = [
    "ApiError",
    "Client",
    "Controller",
    "LimitError",
    "Policy",
    "PolicyError",
    "ProjectError",
    "ProjectFailedError",
    "Result",
    "Run",
    "ScenoptError",
    "ServiceError",
    "UnreachableError",
    "pick",
]

_LAZY = {"Client": "client", "Controller": "policy", "Policy": "policy", "Result": "results"}
_LAZY |= {"pick": "picking"}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(f"scenopt.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'scenopt' has no attribute {name!r}")
