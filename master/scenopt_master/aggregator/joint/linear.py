"""Which constraints on parameters are linear, and so can be kept by a smooth policy's file."""

from __future__ import annotations

import re

import numpy as np

from scenopt.expression import Constraint
from scenopt.policy.smooth import Element, Linear
from scenopt.space import Floats, Space
from scenopt.space.axes import Axis

_PROBES = 2000
_STRICT = re.compile("[<>](?!=)")


def linear_constraints(space: Space, rng: np.random.Generator) -> tuple[list[Linear], set[str]]:
    """The linear ones, and the parameters that any other reads."""
    linear, barred = list[Linear](), set[str]()
    for constraint in space.constraints:
        if (parts := _parts(space, constraint, rng)) is None:
            barred.update(constraint.names)
        else:
            linear += parts
    return linear, barred


def _parts(space: Space, constraint: Constraint, rng: np.random.Generator) -> list[Linear] | None:
    """The plane through the excess at one corner and its neighbours, if it holds everywhere."""
    axes = [axis for name in constraint.names for axis in Axis.of(name, space.parameters[name])]
    if any(axis.values or axis.item is not None for axis in axes):
        return None
    low, high = np.array([(axis.low, axis.high) for axis in axes]).T
    count, spans = len(axes), high - low
    # Many probes lie near the faces, where a kink is easiest to miss.
    probes = np.vstack([np.zeros(count), np.eye(count), rng.beta(0.3, 0.3, (_PROBES, count))])
    numbers, columns = low + probes * spans, {}
    for name in constraint.names:
        own = numbers[:, [axis.name == name for axis in axes]]
        columns[name] = own[:, 0] if space.parameters[name].size is None else own
    excess = constraint.excess(columns, len(numbers))
    if not np.isfinite(excess).all():
        return None
    found, parts = [], list(excess.T)
    while parts:
        part = parts.pop(0)
        size = float(np.abs(part).max()) or 1.0
        # An equality comes as a part for each side. Their allowances for rounding cancel.
        mirrors = [at for at, other in enumerate(parts) if np.abs(part + other).max() < 1e-7 * size]
        if mirrors:
            part = (part - parts.pop(mirrors[0])) / 2
        rises = part[1 : count + 1] - part[0]
        if np.abs(part[0] + probes @ rises - part).max() > 1e-10 * size:
            return None
        rises[np.abs(rises) < 1e-12 * size] = 0
        weights = _tidy(rises / np.where(spans > 0, spans, 1))
        size = max(size, float(np.abs(weights * low).sum()))
        bound = round(float(weights @ low - part[0]), 11 - int(np.log10(size))) + 0.0
        slack = -1e-10 * size if _STRICT.search(constraint.text) else 1e-14 * abs(bound)
        slack = min(1e-9 * max(abs(bound), 1), 1e-3) / 2 if mirrors else slack
        terms = zip(axes, weights.tolist(), strict=True)
        elements = [(Element(axis.name, axis.index), weight) for axis, weight in terms if weight]
        found.append(Linear(elements, bound, bool(mirrors), slack))
    return found


def _tidy(weights: Floats) -> Floats:
    return np.array([float(f"{weight:.12g}") for weight in weights])
