"""Each parameter's own effect, as a sum of basis functions with normal weights.

A Matern kernel in many dimensions learns only near its observations. Most simulations are largely
a sum of one curve for each parameter, and every observation informs all of those curves. The
groups of basis functions, each with a variance that the data choose, are: a line, a parabola that
all axes share, a parabola for each axis, slow cosines, quick cosines, and steep rises
towards a parameter's bounds, such as a wait has when capacity runs out. The groups of
`OrderEffects` follow these, where there are permutations.
"""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats, Space
from scenopt_master.models.order_effects import OrderEffects

GROUPS = 6
_LINE, _BOWL, _PARABOLA, _SLOW, _QUICK, _EDGE = range(GROUPS)
_SLOW_WAVES = np.arange(2, 7)
_QUICK_WAVES = np.arange(7, 25)
_EDGES = np.array([0.03, 0.12])
"""The widths of those rises, as shares of the range."""
_REACH = 4.0
"""Lines and parabolas level off so many half-widths from the box, where data are discounted."""

# Arrays hold the functions along their first axis, so that NumPy's inner loops are long.
_PACES = (np.pi / 2 * np.r_[_SLOW_WAVES, _QUICK_WAVES]).astype(np.float32)[:, None, None]
_HEIGHTS = np.concatenate(
    [2**0.5 * each / np.linalg.norm(each) for each in (_SLOW_WAVES**-1.5, _QUICK_WAVES**-0.5)]
)[:, None, None]
_RATES = np.r_[-1 / _EDGES, 1 / _EDGES][:, None, None]
_LEVELS = np.log(2) - np.maximum(_RATES, 0)
"""The logarithm of a rise is its rate times the place, plus its level."""
_OWN = [_LINE, _PARABOLA, *[_SLOW] * len(_SLOW_WAVES), *[_QUICK] * len(_QUICK_WAVES), *[_EDGE] * 4]
"""The group of each function that an ordered axis has."""


class MainEffects:
    """The basis functions over a box of the unit cube."""

    def __init__(self, space: Space, low: Floats, high: Floats) -> None:
        self._ordered = np.flatnonzero(space.metric)
        self._middle = ((low + high) / 2)[self._ordered, None]
        self._half = np.maximum((high - low) / 2, 1e-12)[self._ordered, None]
        levels = np.where(space.categorical, space.levels, 0).astype(int)
        self._choice_axis = np.repeat(np.arange(space.dimensions), levels)
        self._choice = np.concatenate([np.arange(count) for count in levels])[:, None]
        self._levels = levels[self._choice_axis, None]
        self._scale = max(int((~space.positional).sum()), 1) ** -0.5
        self._own = len(_OWN) * len(self._ordered)
        self.group = np.append(
            np.repeat(_OWN, len(self._ordered)), [_BOWL, *[_LINE] * len(self._choice)]
        )
        """The group of each column."""
        self._orders, self._plain = OrderEffects(space), len(self.group)
        self.group = np.append(self.group, GROUPS + self._orders.group)

    def columns(self, points: Floats) -> Floats:
        """(points, columns) Each group has a variance of about 1 over the box."""
        columns = np.empty((len(self.group), len(points)))
        own = columns[: self._own].reshape(len(_OWN), len(self._ordered), len(points))
        self._curves(self._coordinates(points), own)
        columns[self._own] = own[1].sum(axis=0)
        if len(self._choice):
            chosen = np.floor(points.T[self._choice_axis] * self._levels) == self._choice
            columns[self._own + 1 : self._plain] = chosen
        columns[: self._plain] *= self._scale
        columns[self._plain :] = self._orders.columns(points)
        return columns.T

    def slopes(self, points: Floats, weights: Floats) -> Floats:
        """The gradient at the i-th point of the function with the i-th column of weights."""
        at, own = self._coordinates(points), self._by_axis(weights)
        away = np.abs(at)
        slopes = (own[0] * 1.7 + own[1] * 6.6 * at) * (away < _REACH)
        sines = np.sin((at + 1).astype(np.float32) * _PACES) * (_HEIGHTS * _PACES)
        slopes -= np.einsum("fap,fap->ap", own[2:-4], sines) * (away < 1)
        slopes += np.einsum("fap,fap->ap", own[-4:], self._rises(at) * _RATES) * self._half
        gradient = np.zeros(points.shape)
        gradient[:, self._ordered] = (slopes * (self._scale / self._half)).T
        return gradient

    def least(self, points: Floats, weights: Floats, tilts: Floats) -> Floats:
        """The points, with each axis where its own curve plus a slope is lowest in the box."""
        grid = np.linspace(-1, 1, 81)
        basis = np.empty((len(_OWN), len(self._ordered), len(grid)))
        self._curves(np.tile(grid, (len(self._ordered), 1)), basis)
        curves = self._by_axis(weights).transpose(1, 2, 0) @ basis.transpose(1, 0, 2) * self._scale
        curves += (tilts.T[self._ordered] * self._half)[..., None] * grid
        moved = points.copy()
        moved[:, self._ordered] = (self._middle + self._half * grid[curves.argmin(axis=2)]).T
        return moved

    def climbed(
        self, points: Floats, weights: Floats, tilts: Floats, rng: np.random.Generator
    ) -> Floats:
        """See `OrderEffects.climbed`."""
        return self._orders.climbed(points, weights[self._plain :], tilts, rng)

    def _coordinates(self, points: Floats) -> Floats:
        """(axes, points) From -1 to 1 across the box."""
        return np.asarray((points.T[self._ordered] - self._middle) / self._half)

    def _curves(self, at: Floats, curves: Floats) -> None:
        """Fill in (functions, axes, points)."""
        near = at.clip(-_REACH, _REACH)
        curves[0], curves[1] = 1.7 * near, 3.3 * near**2 - 1.1
        angles = (at.clip(-1, 1) + 1).astype(np.float32) * _PACES
        np.multiply(np.cos(angles, out=angles), _HEIGHTS, out=curves[2:-4])
        curves[-4:] = self._rises(at)

    def _rises(self, at: Floats) -> Floats:
        return np.asarray(np.exp(_RATES * (self._middle + self._half * at).clip(0, 1) + _LEVELS))

    def _by_axis(self, weights: Floats) -> Floats:
        """(basis functions, axes, functions given), with the shared parabola added to each."""
        own = weights[: self._own].reshape(len(_OWN), len(self._ordered), weights.shape[1]).copy()
        own[1] += weights[self._own]
        return own
