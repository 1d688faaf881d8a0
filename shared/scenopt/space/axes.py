"""The map between the unit cube and the numbers that parameters take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.space.orders import ranks_of
from scenopt.spec.parameters import Parameter

Floats = NDArray[np.float64]

_DIGITS = 12
"""Continuous values are rounded to this many digits of their range, to survive a round trip."""


@dataclass(frozen=True, slots=True)
class Axis:
    """One scalar of a candidate. A choice or a bool is the position of its value in `values`.

    A permutation has an axis for each item, whose number is that item's position.
    """

    name: str
    """The parameter's name."""
    index: int | None
    """The position within a vector parameter."""
    low: float
    high: float
    step: float
    """0 for a continuous axis."""
    levels: float
    """How many values there are; infinite for a continuous axis."""
    log: bool
    values: tuple[Any, ...]
    group: str | None
    categorical: bool = False
    """Whether its values have no order."""
    item: Any = None
    """Of a permutation, the item that is listed at `index`."""

    @classmethod
    def of(cls, name: str, parameter: Parameter) -> list[Axis]:
        """The axes of a parameter: one, or one for each element or item."""
        if parameter.type == "permutation":
            items = parameter.choices
            last = 0 if parameter.fixed else len(items) - 1
            places = (0.0, float(last), 1.0, last + 1.0, False, (), None)
            return [cls(name, index, *places, item=item) for index, item in enumerate(items)]
        values = parameter.choices
        low, high = (0, len(values) - 1) if values else (parameter.low, parameter.high)
        step = parameter.step or (0 if parameter.type == "float" else 1)
        levels = 1.0 if low == high else math.inf
        if step:
            # In decimal, because in binary 0.3 / 0.1 is less than 3.
            steps = int((_decimal(high) - _decimal(low)) / _decimal(step))
            levels, high = float(steps + 1), float(_decimal(low) + steps * _decimal(step))
        indices = [None] if parameter.size is None else range(parameter.size)
        shape = (float(low), float(high), float(step), levels, parameter.log, values)
        categorical = bool(values) and not parameter.has_order
        return [cls(name, index, *shape, parameter.group, categorical) for index in indices]

    @property
    def label(self) -> str:
        """The name as an expression would write it."""
        if isinstance(self.item, str):
            quote = '"' if "'" in self.item else "'"
            return f"position({self.name}, {quote}{self.item}{quote})"
        if self.item is not None:
            return f"position({self.name}, {repr(self.item).removesuffix('.0')})"
        return self.name if self.index is None else f"{self.name}[{self.index}]"

    @property
    def decimals(self) -> int:
        """The decimal places that a value of a linear axis keeps."""
        if self.step:
            return max(
                -int(_decimal(v).normalize().as_tuple().exponent) for v in (self.low, self.step)
            )
        return _DIGITS - math.ceil(math.log10(self.high - self.low))


def _decimal(number: float) -> Decimal:
    return Decimal(repr(number))


class Scales:
    """Converts along all axes at once. Each value of a stepped axis owns a cell of [0, 1].

    The coordinates of a permutation are sort keys, so any point gives each position to one item.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.low = np.array([axis.low for axis in axes])
        self.high = np.array([axis.high for axis in axes])
        self.step = np.array([axis.step for axis in axes])
        self.orders = [
            slice(at, at + int(axis.levels))
            for at, axis in enumerate(axes)
            if axis.item is not None and axis.index == 0 and at + axis.levels <= len(axes)
        ]
        """The axes of each permutation."""
        self.positional = np.array([axis.item is not None for axis in axes], dtype=bool)
        self._stepped = np.flatnonzero(self.step)
        self._log = np.flatnonzero([axis.log for axis in axes])
        self._log_continuous = self._log[self.step[self._log] == 0]
        self._decimals = np.array([max(axis.decimals, 0) for axis in axes], dtype=float)
        self._origin = self._warped(self.low - self.step / 2)
        self._width = self._warped(self.high + self.step / 2) - self._origin

    def relaxed(self, points: Floats) -> Floats:
        """The numbers at these points if there were no steps and no bounds."""
        numbers = self._origin + points * self._width
        if self._log.size:
            numbers[..., self._log] = np.exp(numbers[..., self._log])
        return numbers

    def numbers(self, points: Floats) -> Floats:
        """The allowed numbers nearest to these points."""
        numbers = self.relaxed(np.minimum(np.maximum(points, 0.0), 1.0))
        if self._stepped.size:
            low, step = self.low[self._stepped], self.step[self._stepped]
            steps = np.rint((numbers[..., self._stepped] - low) / step)
            numbers[..., self._stepped] = low + steps * step
        for span in self.orders:
            numbers[..., span] = ranks_of(points[..., span])
        decimals = self._decimals
        if (logs := self._log_continuous).size:
            decimals = np.tile(decimals, (*numbers.shape[:-1], 1))
            decimals[..., logs] = np.maximum(_DIGITS - np.ceil(np.log10(numbers[..., logs])), 0)
        scale = 10.0 ** np.minimum(decimals, 308)
        # Adding zero turns -0.0 into 0.0, which would otherwise be a second candidate.
        return np.asarray(
            np.minimum(np.maximum(np.rint(numbers * scale) / scale, self.low), self.high) + 0.0
        )

    def points(self, numbers: Floats) -> Floats:
        """Where these numbers lie."""
        return (self._warped(numbers) - self._origin) / self._width

    def _warped(self, numbers: Floats) -> Floats:
        if self._log.size:
            numbers = numbers.copy()
            numbers[..., self._log] = np.log(numbers[..., self._log])
        return numbers
