"""The default optimizer."""

from __future__ import annotations

from scenopt_master.optimizers.base import Optimizer, Options, Steps


class Auto(Optimizer[Options]):
    """An evolution strategy on common fresh seeds."""

    def steps(self) -> Steps:
        size = max(self.width, 8)
        points = self.initial(2 * size)
        centre = points[(yield points).best()]
        while True:
            spread = (self.problem.radius or 0.3) * (1.05 - self.progress)
            points = centre + spread * self.rng.standard_normal((size, len(centre)))
            scores = yield self.fresh(points)
            self.incumbent = centre = self.evaluated[scores.order()[: size // 4]].mean(axis=0)
