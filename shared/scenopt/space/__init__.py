"""The candidates that a project allows, as points of the unit cube."""

from scenopt.space.axes import Axis, Floats
from scenopt.space.space import Space
from scenopt.space.values import columns_of

__all__ = ["Axis", "Floats", "Space", "columns_of"]
