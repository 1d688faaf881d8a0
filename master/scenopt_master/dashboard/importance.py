"""Which parameters matter, judged from the candidates that a search happened to try.

A search moves its parameters together as it closes in, so each of them, seen alone, seems to
matter. A model of all at once tells them apart: a curve for each parameter, plus pairwise products,
fitted by ridge regression. A parameter's importance is how much the model's prediction changes
when its values are shuffled. A forest would do as well, but importing one takes longer than the
whole report does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from scenopt.space import Floats
from scenopt.space.axes import Axis
from scenopt.spec import Parameter, Params
from scenopt_master.dashboard.models import Importance

_FEWEST_CANDIDATES = 12
_MOST_KNOTS = 6
_MOST_CHOICES = 20
_MOST_WITH_PRODUCTS = 12
_LEAST_EXPLAINED = 0.1


def importance(
    parameters: Mapping[str, Parameter], candidates: Sequence[Params], losses: Floats
) -> Importance | None:
    """None where the candidates are too few, or say too little."""
    count = len(candidates)
    if count < _FEWEST_CANDIDATES:
        return None
    axes = [axis for name, parameter in parameters.items() for axis in Axis.of(name, parameter)]
    columns = [(axis, _values(axis, candidates)) for axis in axes]
    varied = [(axis, values) for axis, values in columns if len(set(values)) > 1]
    # A few disasters would otherwise be all that there is to explain.
    target = np.minimum(losses, np.quantile(losses, 0.95))
    if not 2 <= len(varied) <= count / 2 or not target.std() > 0:
        return None
    target = (target - target.mean()) / target.std()

    curves = [_basis(axis, values) for axis, values in varied]
    trends = [_trend(axis, values) for axis, values in varied]
    pairs = list(combinations(range(len(varied)), 2)) if len(varied) <= _MOST_WITH_PRODUCTS else []
    weights, explained = _ridge(
        np.hstack([*curves, *(trends[a] * trends[b] for a, b in pairs)]), target
    )
    if not explained >= _LEAST_EXPLAINED:
        return None

    *of_curves, of_pairs = np.split(weights, np.cumsum([curve.shape[1] for curve in curves]))
    slopes = np.zeros((len(varied), len(varied)))
    for (a, b), weight in zip(pairs, of_pairs, strict=True):
        slopes[a, b] = slopes[b, a] = weight
    by_others = np.hstack(trends) @ slopes
    shuffles = np.random.default_rng(0).permuted(np.tile(np.arange(count), (8, 1)), axis=1)
    effects = []
    for at, (curve, weight) in enumerate(zip(curves, of_curves, strict=True)):
        own, trend = curve @ weight, trends[at][:, 0]
        change = own[shuffles] - own + (trend[shuffles] - trend) * by_others[:, at]
        effects.append(float(np.mean(change**2)))
    shares = [(axis.label, e / sum(effects)) for (axis, _), e in zip(varied, effects, strict=True)]
    return Importance(shares=sorted(shares, key=lambda entry: -entry[1]), explained=explained)


def _values(axis: Axis, candidates: Sequence[Params]) -> list[Any]:
    values = [candidate[axis.name] for candidate in candidates]
    if None in values:
        # Where it is inactive, it takes a value that is usual for it. The switch gets the credit.
        if not (active := [value for value in values if value is not None]):
            return values
        usual = sorted(active, key=lambda value: str(value) if axis.values else value)
        values = [usual[len(usual) // 2] if value is None else value for value in values]
    if axis.item is not None:
        return [order.index(axis.item) for order in values]
    if axis.index is not None:
        values = [vector[axis.index] for vector in values]
    if axis.values and not axis.categorical:
        # A change may have taken a value off the list since it was tried.
        line = axis.values
        if not any(isinstance(value, str) for value in (*line, *values)):
            line = tuple(sorted({*line, *values}))
        return [line.index(value) if value in line else len(line) for value in values]
    return values


def _scaled(axis: Axis, values: list[Any]) -> Floats:
    numbers = np.array(values, dtype=float)
    numbers = np.log(numbers) if axis.log else numbers
    return (numbers - numbers.min()) / (float(np.ptp(numbers)) or 1.0)  # type: ignore[no-any-return]


def _basis(axis: Axis, values: list[Any]) -> Floats:
    """A column for each choice, or for each knot of a line that is straight between knots."""
    if axis.categorical:
        choices = list(dict.fromkeys(values))[:_MOST_CHOICES]
        return np.array([[value == choice for choice in choices] for value in values], dtype=float)
    numbers = _scaled(axis, values)
    knots = np.linspace(0, 1, min(len(set(values)), _MOST_KNOTS))
    return np.column_stack([np.interp(numbers, knots, peak) for peak in np.eye(len(knots))])


def _trend(axis: Axis, values: list[Any]) -> Floats:
    """One centred column. Three or more choices without an order have no trend."""
    if axis.categorical:
        numbers = np.array([value == values[0] for value in values]) * float(len(set(values)) == 2)
    else:
        numbers = _scaled(axis, values)
    return 2 * (numbers - numbers.mean())[:, None]  # type: ignore[no-any-return]


def _ridge(features: Floats, target: Floats) -> tuple[Floats, float]:
    """The weights, and the R-squared, at the penalty with the least leave-one-out error."""
    features = features - features.mean(axis=0)
    spectrum, directions = np.linalg.eigh(features.T @ features)
    rotated = features @ directions
    inverses = 1 / (np.maximum(spectrum, 0)[:, None] + np.logspace(-2, 2, 9))
    weights = inverses * (rotated.T @ target)[:, None]
    leverage = rotated**2 @ inverses + 1 / len(target)
    errors = np.mean(((target[:, None] - rotated @ weights) / (1 - leverage)) ** 2, axis=0)
    best = np.argmin(errors)
    return directions @ weights[:, best], float(1 - errors[best])
