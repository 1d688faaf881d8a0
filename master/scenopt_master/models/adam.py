"""Climbing a function whose slopes are known only with noise (Kingma and Ba 2015)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from scenopt.space import Floats

_STRIDE = 0.25
_MOMENTUM, _MEMORY = 0.6, 0.9


class Adam:
    """It remembers how large the slopes are, so a few steps follow a moving optimum."""

    def __init__(self, lowest: Floats, highest: Floats, reach: Floats) -> None:
        self._lowest, self._highest, self._reach = lowest, highest, reach
        self._mean, self._square, self._steps = np.zeros(len(reach)), np.zeros(len(reach)), 0

    def climb(self, start: Floats, slopes: Callable[[Floats], Floats], steps: int) -> Floats:
        """The mean of the places that the later half of so many steps lead to."""
        places = [start]
        for _ in range(steps):
            slope, self._steps = slopes(places[-1]), self._steps + 1
            self._mean = _MOMENTUM * self._mean + (1 - _MOMENTUM) * slope
            self._square = _MEMORY * self._square + (1 - _MEMORY) * slope**2
            size = np.sqrt(self._square / (1 - _MEMORY**self._steps)) + 1e-12
            step = _STRIDE * self._reach * self._mean / (1 - _MOMENTUM**self._steps) / size
            places.append(np.clip(places[-1] + step, self._lowest, self._highest))
        return np.asarray(np.mean(places[(steps + 1) // 2 :], axis=0))
