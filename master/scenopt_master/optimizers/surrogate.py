"""A search that thinks hard between runs: for budgets of fifty to a few hundred slow runs."""

from __future__ import annotations

from scenopt_master.optimizers.auto.breeding import breed
from scenopt_master.optimizers.auto.evolution import evolve
from scenopt_master.optimizers.auto.modelling import model_search
from scenopt_master.optimizers.base import Optimizer, Options, Steps


class Surrogate(Optimizer[Options]):
    """Fits a Gaussian process to the runs, and recommends the optimum of its mean."""

    selects = True
    takes_orders = True

    def steps(self) -> Steps:
        # Lexicographic goals give only an order, and an order is not a surface to fit.
        ordered = self.problem.objective.combine == "lexicographic"
        evolution = breed if self.space.orders else evolve
        yield from (evolution if ordered else model_search)(self, self.problem)
