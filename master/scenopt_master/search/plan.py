"""How a search divides its budget among optimizing, selecting and confirming."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scenopt.spec import ProjectSpec
from scenopt_master.statistics.intervals import Statistic

SELECTION_SHARE = 0.12


@dataclass(frozen=True, slots=True)
class Plan:
    """The shares depend on whether there is noise, which only the runs can show."""

    spec: ProjectSpec
    budget: int
    members: int
    """How many scenarios are searched as one."""
    confirm: bool
    selects: bool
    """Whether the optimizer makes its own final selection."""
    noisy: bool

    @property
    def fewest(self) -> int:
        """The replications that the objective's statistic needs."""
        return Statistic(self.spec.objective.statistic, self.spec.objective.level).fewest

    @property
    def entrants(self) -> int:
        """How many candidates confirmation runs: the winner, and perhaps the baseline."""
        return 1 + (self.spec.baseline is not None)

    @property
    def confirmation(self) -> int:
        """Replications, by the root of the budget: the interval narrows and the share shrinks."""
        wanted = max(round(1.1 * math.sqrt(self.budget)), 4 * self.fewest) if self.noisy else 2
        return min(wanted, self.budget // (3 * self.entrants)) if self.confirm else 0

    @property
    def brief(self) -> int:
        """The replications of a confirmation for which there is no budget, or no time."""
        return min(self.confirmation, max(8, 4 * self.fewest))

    @property
    def front(self) -> int:
        """The runs set aside to measure a Pareto front again."""
        wanted = self.confirm and self.noisy and self.spec.objective.combine == "pareto"
        return self.budget // 8 if wanted else 0

    @property
    def selected_by(self) -> int:
        """The runs by which the winner has to be chosen."""
        return self.budget - self.confirmation * self.entrants - self.front

    @property
    def optimized_by(self) -> int:
        """The runs by which the optimizer has to be done."""
        selecting = self.noisy and not self.selects
        return self.selected_by - int(selecting * SELECTION_SHARE * self.budget)

    @property
    def replications(self) -> int:
        """The runs that a point gets, unless the optimizer asks otherwise."""
        if (given := self.spec.search.replications) or not self.noisy:
            return min(given or 1, max(self.optimized_by, 1))
        wanted = max(min(self.fewest, self.budget // 8), 1)
        if self.selects:
            return wanted
        # On fixed seeds, a class is only represented by the members that those seeds fall on.
        represented = min(self.members, self.budget // 40)
        return max(wanted, represented, min(round(math.sqrt(self.budget) / 12), 30))

    @property
    def cheap(self) -> bool:
        """A clock would make the answer depend on the machine, so this goes by what is declared."""
        search = self.spec.search
        planned = search.total_budget or search.budget * self.spec.scenarios.size
        return planned >= (2_000 if self.spec.simulation.batch else 50_000)
