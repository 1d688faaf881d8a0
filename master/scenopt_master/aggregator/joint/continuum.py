"""The conditions that a policy will meet: the scenarios, and others like them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from scenopt.space import Floats
from scenopt_master.aggregator.conditions import Description
from scenopt_master.aggregator.joint.learning import Learner, Rows

LISTED = 20
"""A table of fewer rows is a list to be served, rather than a sample to generalise from."""
_WIDTHS = (0.02, 0.08, 0.2, 0.4, 0.8, 1.5)
"""The bandwidths to choose from, in deviations of a variable."""
_LIKELY, _BETWEEN = 0.9, 0.01
"""The weight of conditions like the scenarios', and of those that only place borders in gaps."""


@dataclass(frozen=True, slots=True)
class Continuum:
    """The first `studied` conditions are scenarios."""

    description: Description
    z: Floats
    weights: Floats
    studied: int
    dense: bool
    """Whether the rest lie between them. Otherwise they repeat them."""


def continuum(learner: Learner, rows: Rows, size: int, *, smooth: bool = True) -> Continuum:
    """About `size` conditions, or with 0 just the rows.

    Unless the costs are `smooth`, those between the rows have next to no weight.
    """
    encoding, rng, count = learner.outlook.encoding, learner.rng, len(rows.z)
    known = encoding.description
    variables = [known.admit(learner.ledger.variables[each.id]) or {} for each in rows.scenarios]
    values, labels = known.arrays(variables)
    # A tree gives a leaf no fewer than two rows, so even one that stands alone is repeated.
    copies, scales = max(size // count, 3), np.array([each.scale for each in known.numbers])
    reach = np.tile(1.2 * count ** (-1 / (min(len(scales), 4) + 4)) * scales, (copies, 1))
    shares = np.full(copies, _BETWEEN / copies)
    if count >= LISTED and smooth and len(scales):
        reach[1:] = bandwidths(values / scales, labels) * scales
        shares[1:] = _LIKELY / (copies - 1)
    moved = values + reach[:, None] * _stratified_normals((copies, *values.shape), rng)
    moved = _reflected(moved, values.min(axis=0), values.max(axis=0)) if size else values
    values = np.vstack([values, *np.broadcast_to(moved, (copies, *values.shape))])
    labels = np.tile(labels, (copies + 1, 1))
    weights = np.outer([1 - shares.sum(), *shares], rows.weights).ravel()
    z = encoding.z(values, labels)
    return Continuum(known.holding(values, labels), z, weights, count, dense=size > 0)


def bandwidths(values: Floats, labels: NDArray[np.object_]) -> Floats:
    """Those of a Gaussian kernel density, mirrored at the ends, that best predict a left-out row.

    Evenly spread variables get wide ones. Clusters, and variables that move together, stay sharp.
    """
    low, high = values.min(axis=0), values.max(axis=0)

    def logs(axis: int, width: float) -> Floats:
        own = values[:, axis]
        images = own, 2 * low[axis] - own, 2 * high[axis] - own
        kernel = sum(np.exp(-0.5 * ((own[:, None] - each) / width) ** 2) for each in images)
        return np.asarray(np.log(kernel / width + 1e-6))

    widths = np.full(values.shape[1], _WIDTHS[3])
    total = sum(logs(axis, width) for axis, width in enumerate(widths))
    total = total - 4.0 * (labels[:, None] != labels).sum(axis=2) - 1e3 * np.eye(len(values))
    for axis in range(len(widths)):
        rest = total - logs(axis, widths[axis])
        tried = [rest + logs(axis, width) for width in _WIDTHS]
        best = int(np.argmax([np.log(np.exp(each).sum(axis=1) + 1e-300).sum() for each in tried]))
        total, widths[axis] = tried[best], _WIDTHS[best]
    return widths


def _stratified_normals(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    strata, copies = rng.random(shape).argsort(axis=0), shape[0]
    return np.asarray(ndtri(((strata + rng.random(strata.shape)) / copies).clip(1e-9, 1 - 1e-9)))


def _reflected(values: Floats, low: Floats, high: Floats) -> Floats:
    span = np.where(high > low, high - low, 1.0)
    return np.asarray(np.minimum(high - np.abs((values - low) % (2 * span) - span), high).clip(low))
