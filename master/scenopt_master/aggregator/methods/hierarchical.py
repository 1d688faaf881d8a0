"""Agglomerative clustering of the optima (Restivo 2006, 3.6.5)."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats
from scenopt_master.aggregator.clustering import Clustering, Labels
from scenopt_master.aggregator.task import Task


class Hierarchical(Clustering):
    """Ward's linkage. The classes nest: allowing one more splits one and leaves the others."""

    def cluster(self, task: Task, points: Floats, count: int) -> Labels:
        from sklearn.cluster import AgglomerativeClustering

        return np.asarray(AgglomerativeClustering(count).fit_predict(points), dtype=np.intp)
