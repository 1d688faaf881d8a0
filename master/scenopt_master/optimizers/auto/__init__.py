"""The default optimizer. It chooses and combines methods from the space, budget and noise."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from scenopt.space import Floats
from scenopt_master.optimizers import registry
from scenopt_master.optimizers.auto.breeding import breed
from scenopt_master.optimizers.auto.evolution import evolve
from scenopt_master.optimizers.base import Optimizer, Options, Problem, Steps, Trial
from scenopt_master.optimizers.nsga2 import usual_population
from scenopt_master.optimizers.racing import race
from scenopt_master.optimizers.sender import Sender
from scenopt_master.statistics import Scores

if TYPE_CHECKING:
    from scenopt_master.optimizers.auto.surrogate import Surrogates

_MODELLED_COLUMNS = 60
"""The most axes, with each value of a choice as one, that a model is fitted over."""
_AMPLE = 1800
"""From this many points on, a second method gains more than the first loses by sharing."""
_FIRST_MODEL, _EVOLUTION = 0.3, 0.3
"""Their shares of such a budget. The rest refines the better basin."""
_WEIGHTED_SHARE = 0.3
"""Of the runs for a Pareto front, those that look for the best weighted sum."""
_EXACT_FRONT = 500
"""Without noise, a model of a front chooses at most so many points. NSGA-II refines them."""


class AutoOptions(Options):
    effort: Literal["light", "thorough"] | None = "thorough"
    """How much to compute between runs. Light is for runs of under a millisecond."""


class Auto(Optimizer[AutoOptions]):
    """Races a small space, models a larger one, and evolves where a model does not pay."""

    options_model = AutoOptions
    takes_orders = True
    selects = True

    def steps(self) -> Steps:
        problem = self.problem
        pareto = problem.objective.combine == "pareto"
        if not (pareto and problem.noisy) and (everything := self._everything()) is not None:
            if problem.noisy:
                self.incumbent = yield from race(self, everything, problem.budget)
                return
            for first in range(0, len(everything), 4096):
                yield everything[first : first + 4096]
        problem = replace(problem, budget=problem.budget - self.spent)
        if pareto:
            yield from self._front(problem)
            return
        yield from self._optimize(problem)
        if not problem.noisy and not self.space.orders:
            # Without noise there is always more to gain: precision, and then other basins.
            yield from self._hand_over("cmaes", 0.02, self._best())

    def _front(self, problem: Problem) -> Steps:
        """A model of each goal finds the front. Only a sum that was asked for gets runs too."""
        runs, end = problem.budget, self.spent + problem.budget
        weighted = round(_WEIGHTED_SHARE * runs) * problem.objective.weighted
        light = self.options.effort == "light" and runs > 0
        if light or self.space.widths.sum() > _MODELLED_COLUMNS:
            if weighted:
                yield from self._optimize(replace(problem, budget=weighted))
            starts = self._best() if weighted or not len(problem.starts) else problem.starts
            yield from self._hand_over("nsga2", None, starts)
            return
        from scenopt_master.optimizers.auto.fronts import FrontSearch

        most = runs if problem.noisy else _EXACT_FRONT * problem.replications
        search = FrontSearch(self, replace(problem, budget=min(runs - weighted, most)))
        yield from search.steps()
        if search.rugged:
            starts = search.best_runs(usual_population(problem))
            if weighted:
                history = tuple(search.history)
                yield from self._optimize(replace(problem, budget=weighted, history=history))
                starts = np.vstack([self._best(), starts])
            yield from self._hand_over("nsga2", None, starts)
            return
        if problem.objective.weighted:
            left, history = end - self.spent, tuple(search.history)
            left = left if problem.noisy else min(left, weighted)
            rest = replace(problem, budget=max(left, 0), starts=self._best(), history=history)
            yield from self._optimize(rest)
            search.include(self._best())
        if not problem.noisy:
            known = self.rng.permutation(self.front[0]) if self.front else problem.starts[:0]
            starts = np.vstack([self._best(), *known[:99]])
            yield from self._hand_over("nsga2", None, starts)

    def _everything(self) -> Floats | None:
        """All the candidates, if the budget lets each have enough runs to speak for itself."""
        problem, space = self.problem, self.space
        # Neighbours along an ordered axis tell about each other, so a model pays sooner there.
        each = (3 if space.categorical.all() else 150) if problem.noisy else 1
        room = (problem.budget + 4 * (not problem.noisy)) // (each * problem.replications)
        if space.size > (100_000 if space.constraints else room):
            return None
        points = space.candidates()
        return self.rng.permutation(points) if len(points) <= room else None

    def _optimize(self, problem: Problem) -> Steps:
        space, runs = self.space, problem.budget
        columns = space.widths.sum()
        can_model = columns <= _MODELLED_COLUMNS and problem.objective.combine != "lexicographic"
        light = self.options.effort == "light"
        # Single runs say too little about a noisy constraint to be ranked by it.
        constrained = any(scores.excess_samples.shape[2] for _, scores in problem.history)
        # With runs in flight, it takes more of them to make as many steps.
        most = (150 + 30 * space.dimensions) * problem.replications + 8 * problem.flight.lag
        if space.orders:
            if problem.noisy:
                ample = runs >= 2 * _AMPLE * problem.replications and not constrained
                most = runs // 2 if ample else runs
            modelled = can_model and (not light or not runs or (constrained and problem.noisy))
            yield from self._model_then_breed(problem, most if modelled else None)
            return
        if not problem.noisy:
            if can_model and not light:
                yield from self._model(replace(problem, budget=min(runs, most)), final=runs <= most)
            else:
                yield from evolve(self, replace(problem, budget=round(0.7 * runs)), final=False)
            return
        if not can_model or (light and runs and not constrained):
            yield from evolve(self, problem)
        elif constrained or space.dimensions < 3 or runs < _AMPLE * problem.replications:
            yield from self._model(problem)
        else:
            yield from self._combine(problem)

    def _model(
        self, problem: Problem, surrogates: Surrogates | None = None, *, final: bool = True
    ) -> Generator[Trial, Scores, Surrogates]:
        # Importing the linear algebra takes longer than a whole light search.
        from scenopt_master.optimizers.auto.modelling import model_search

        return (yield from model_search(self, problem, surrogates, final=final))

    def _model_then_breed(self, problem: Problem, modelled: int | None) -> Steps:
        """A model learns what makes an order good, and moves find what it cannot express."""
        runs, end = problem.budget, self.spent + problem.budget
        if modelled is not None:
            first = replace(problem, budget=min(runs, modelled))
            final = problem.noisy and runs <= modelled
            yield from self._model(first, final=final)
            if final:
                return
            problem = replace(problem, starts=self._best(), budget=max(end - self.spent, 0))
        yield from breed(self, problem)

    def _combine(self, problem: Problem) -> Steps:
        """With runs to spare, an evolution strategy looks for a better basin than the model's.

        A model commits early. An evolution strategy feels the broad shape of a rugged landscape,
        but it goes by ranks, and so is no use where rare events or failures make up the mean.
        """
        runs, end = problem.budget, self.spent + problem.budget
        first = replace(problem, budget=round(_FIRST_MODEL * runs))
        models = yield from self._model(first, final=False)
        rest, modelled = replace(problem, history=()), self._best()
        if models.plain:
            yield from evolve(self, replace(problem, budget=round(_EVOLUTION * runs)), final=False)
            both = np.vstack([modelled, self._best()])
            self.incumbent = yield from race(
                self, both, runs // 40 + problem.flight.slots // 2, final=False
            )
        if (self._best() == modelled).all():
            yield from self._model(replace(rest, budget=end - self.spent), models)
            return
        found, left = self._best(), end - self.spent - runs // 40
        yield from self._model(replace(rest, budget=left, starts=found, radius=0.1), final=False)
        self.incumbent = yield from race(
            self, np.vstack([self._best(), modelled]), end - self.spent
        )

    def _best(self) -> Floats:
        """The incumbent as a single row, or else the first start, or else a random point."""
        if self.incumbent is None:
            return self.initial(1)
        return self.feasible(np.atleast_2d(self.incumbent)[:1])

    def _hand_over(self, name: str, radius: float | None, starts: Floats) -> Steps:
        """Let a named optimizer spend the rest, from these starts."""
        yield from Sender(self).send(starts)
        flight = self.problem.flight
        rest = replace(
            self.problem,
            budget=max(self.problem.budget - self.spent, 1),
            starts=starts,
            radius=radius,
            history=(),
            width=self.problem.width or (0 if flight.asynchronous else flight.lag) or None,
        )
        other: Optimizer[Any] = registry.load(name)(rest, self.rng)
        while trial := other.ask():
            spent = self.spent
            scores = yield trial
            other.tell(scores, self.spent - spent)
