"""The problems on which policies are compared, each made from a seed."""

from __future__ import annotations

from collections.abc import Callable

from benchmarks.policy.problems import examples, families, hazards, staffing, testbed
from benchmarks.policy.problems.problem import Problem

CONTEST: dict[str, Callable[[int], Problem]] = {
    "traffic": examples.Traffic,
    "elevator": examples.Elevator,
    "inventory": examples.Inventory,
    "staffing": staffing.Staffing,
    "sscont": testbed.Reordering,
    "newsvendor": testbed.Newsvendor,
    "drift": families.Drift,
    "regimes": families.Regimes,
    "irrelevant": families.Irrelevant,
    "sizing": families.Sizing,
}
HAZARDS: dict[str, Callable[[int], Problem]] = {
    "disasters": hazards.Disasters,
    "chance": hazards.Chance,
    "scrap": hazards.Scrap,
    "skewed": hazards.Skewed,
    "overload": hazards.Overload,
}
"""These are reported apart, since the rivals were not made for them."""
PROBLEMS = CONTEST | HAZARDS
