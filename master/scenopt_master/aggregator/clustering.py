"""Aggregation by distance between optima (Restivo 2006, 4.3.4), for any clustering algorithm."""

from __future__ import annotations

import asyncio
from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from scenopt.results.aggregation import LossPoint
from scenopt.space import Floats
from scenopt.spec import Params
from scenopt_master.aggregator.losses import against_own_optima, first_within
from scenopt_master.aggregator.representatives import representative, standardised
from scenopt_master.aggregator.task import Aggregator, Classes, Task
from scenopt_master.aggregator.trials import distinct

Labels = NDArray[np.intp]

_SAMPLE = 500
"""A silhouette costs the square of the number of points, so it is taken on this many."""


def silhouette(points: Floats, labels: Labels) -> float:
    """From 1 for tight and distant clusters down to 0 for none (Rousseeuw 1987)."""
    from sklearn.metrics import silhouette_score

    step = -(-len(points) // _SAMPLE)
    points, labels = points[::step], labels[::step]
    return float(silhouette_score(points, labels)) if 1 < len(set(labels)) < len(labels) else 0.0


def k_means(points: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Labels:
    """The best of ten runs of k-means."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    # Several threads add up in varying order, and the answer must not depend on the machine.
    with threadpool_limits(1, "openmp"):
        model = KMeans(count, n_init=10, random_state=int(rng.integers(2**31)))
        return np.asarray(model.fit_predict(points, sample_weight=weights), dtype=np.intp)


def distinct_points(points: Floats) -> int:
    """The most clusters that the points can form."""
    return len(np.unique(points.round(6), axis=0))


def _is_enough(static: LossPoint, clustered: LossPoint) -> bool:
    no_worse = (static.loss.mean or 0.0) <= (clustered.loss.mean or 0.0)
    return no_worse and static.feasible >= clustered.feasible


class Clustering(Aggregator):
    """Clusters the standardised optima, and takes a representative of each cluster.

    The number of clusters is the given one, or the first within the tolerance, or else the one
    with the best silhouette, unless a single configuration does as well.
    """

    @abstractmethod
    def cluster(self, task: Task, points: Floats, count: int) -> Labels:
        """Label the points from 0 to `count - 1`. There are at least that many distinct ones."""

    async def aggregate(self, task: Task) -> Classes:
        points = standardised(task.space, [optimum.params for optimum in task.optima])
        counts = range(2, min(task.most, distinct_points(points)) + 1)
        partitions = [np.zeros(len(points), dtype=np.intp)]
        partitions += [self.cluster(task, points, count) for count in counts]
        settings = task.spec.aggregation

        clearest = max(partitions[1:] or partitions, key=lambda labels: silhouette(points, labels))
        if settings.configurations or len(partitions) == len(points):
            clearest = partitions[-1]
        # Only the partitions that may be chosen are worth trials; the rest just draw the curve.
        eligible = partitions[1:] if settings.tolerance is not None else [clearest]
        share = task.budget // (3 * len(eligible) or 1)
        static, clustered = await asyncio.gather(
            representative(task, task.optima, "optimize", task.budget // 3, 0),
            asyncio.gather(
                *(
                    self._configurations(task, labels, share * any(labels is e for e in eligible))
                    for labels in partitions[1:]
                )
            ),
        )
        chosen = [[static], *clustered]

        assignments = [
            {
                o.scenario.id: configurations[label]
                for o, label in zip(task.optima, labels, strict=True)
            }
            for configurations, labels in zip(chosen, partitions, strict=True)
        ]
        measured = await against_own_optima(task, assignments, task.budget // 4)
        curve = [
            LossPoint(configurations=at + 1, loss=loss, feasible=measured.feasible[at])
            for at, loss in enumerate(measured.losses)
        ]
        count = int(clearest.max()) + 1
        if settings.tolerance is not None:
            within = first_within(curve, settings.allowed_loss(measured.own_objective))
            count = (within or curve[-1]).configurations
        elif not settings.configurations and _is_enough(curve[0], curve[count - 1]):
            count = 1
        configurations = distinct(chosen[count - 1])
        members = [configurations.index(params) for params in assignments[count - 1].values()]
        return Classes(configurations, members, static, curve, measured.own_objective)

    async def _configurations(self, task: Task, labels: Labels, trials: int) -> list[Params]:
        count = int(labels.max()) + 1
        return await asyncio.gather(
            *(
                representative(
                    task,
                    [task.optima[at] for at in np.flatnonzero(labels == label).tolist()],
                    task.representative,
                    trials * int((labels == label).sum()) // len(labels),
                    count * count + label,
                )
                for label in range(count)
            )
        )
