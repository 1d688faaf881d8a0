"""How a search divides its budget among optimizing, selecting and confirming."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scenopt.space import Space
from scenopt.spec import Objective, ProjectSpec, Search
from scenopt_master.statistics.intervals import Statistic

SELECTION_SHARE = 0.12
_RUNS_PER_AXIS = 50


def runs_to_explore(space: Space) -> int:
    """From about this many runs on, a search does better unanchored than from a mediocre start."""
    return _RUNS_PER_AXIS * max(space.dimensions, 2)


def runs_are_cheap(spec: ProjectSpec) -> bool:
    """A clock would make the answer depend on the machine, so this goes by what is declared."""
    planned = spec.search.total_budget or spec.search.budget * spec.scenarios.size
    return planned >= (2_000 if spec.simulation.batch else 50_000)


@dataclass(frozen=True, slots=True)
class Shares:
    """The shares depend on whether there is noise, which only the runs can show."""

    objective: Objective
    settings: Search
    budget: int
    confirmed: int
    """How many candidates are confirmed: none, the winner, or the baseline too."""
    selects: bool
    """Whether the optimizer makes its own final selection."""
    noisy: bool = False
    pass_or_fail: bool = False
    """Whether some figure is a proportion, of which a run tells little."""

    @property
    def fewest(self) -> int:
        """The replications that the objective's statistic needs."""
        return Statistic(self.objective.statistic, self.objective.level).fewest

    @property
    def confirmation(self) -> int:
        """Replications, by the root of the budget: the interval narrows and the share shrinks."""
        if not self.confirmed:
            return 0
        wanted = usual = max(round(1.1 * math.sqrt(self.budget)), 4 * self.fewest)
        if not self.noisy:
            wanted = usual if self.pass_or_fail and not self.settings.deterministic else 2
        elif self.pass_or_fail:
            wanted = max(min(2 * usual, self.budget // 8), usual)
        return min(wanted, self.budget // (3 * self._places))

    @property
    def _places(self) -> int:
        """A start shares the winner's runs, unless that would leave too few for a tail."""
        apart = self.noisy and self.objective.in_tail and self.settings.start
        return self.confirmed + bool(apart)

    @property
    def brief(self) -> int:
        """The replications of a confirmation for which there is no budget, or no time."""
        return min(self.confirmation, max(8, 4 * self.fewest))

    @property
    def front(self) -> int:
        """The runs set aside to measure a Pareto front again."""
        wanted = self.confirmed and self.noisy and self.objective.combine == "pareto"
        return self.budget // 4 if wanted else 0

    def front_shape(self, runs: int) -> tuple[int, int]:
        """The points of a front, and the replications of each. More goals take more points."""
        wanted = min(round(math.sqrt(runs) * (0.6 + 0.35 * len(self.objective.goals))), 99)
        # Fewer than the winner's, who is known by that after a change.
        count = min(runs // max(wanted, 1), self.confirmation - 2)
        count = max(count, 4, 2 * self.fewest)
        return min(runs // count, 99), count

    @property
    def selected_by(self) -> int:
        """The runs by which the winner has to be chosen."""
        return self.budget - self.confirmation * self._places - self.front

    @property
    def optimized_by(self) -> int:
        """The runs by which the optimizer has to be done."""
        selecting = self.noisy and not self.selects
        return self.selected_by - int(selecting * SELECTION_SHARE * self.budget)

    @property
    def replications(self) -> int:
        """The runs that a point gets, unless the optimizer asks otherwise."""
        if (given := self.settings.replications) or not self.noisy:
            return min(given or 1, max(self.optimized_by, 1))
        wanted = max(min(self.fewest, self.budget // 8), 1)
        if self.selects:
            return wanted
        return max(wanted, min(round(math.sqrt(self.budget) / 12), 30))
