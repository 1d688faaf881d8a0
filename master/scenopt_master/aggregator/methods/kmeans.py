"""K-means over the optima: the method of Restivo (2006, 4.3.4.3)."""

from __future__ import annotations

from scenopt.space import Floats
from scenopt_master.aggregator.clustering import Clustering, Labels, k_means
from scenopt_master.aggregator.task import Task


class KMeans(Clustering):
    """Round clusters of about one size, in which each scenario counts by its weight."""

    def cluster(self, task: Task, points: Floats, count: int) -> Labels:
        return k_means(points, task.weights, count, task.rng("kmeans", count))
