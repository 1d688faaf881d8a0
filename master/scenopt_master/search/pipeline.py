"""The trials that a search has in flight while its optimizer goes on."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenopt.spec import Search
from scenopt_master.bench import Candidates, Runs
from scenopt_master.flight import Flight, open_flight
from scenopt_master.optimizers.base import InFlight, Trial
from scenopt_master.search.runner import Batch, Order, Runner

_NARROW_UNTIL, _WIDE_FROM = 400, 600
"""A search of fewer runs than the first has too few steps to give any up for the sake of slots."""
_WIDE_LAG = 24
"""The lag at the second budget. With a batch as large, it keeps three quarters of 32 slots busy."""
_SPARE = 0.25
"""Asynchronous: so many more runs than slots stay out, for the slots to take during a step."""
_FEWEST_STEPS = 4
"""Asynchronous: no more than one in so many of the budget's runs stay out, whatever the slots."""
_STRAGGLERS = 0.01
"""The share of the budget that a search may leave unheard when it chooses its winner."""
_PARCELS = 8
"""In order of launch, the lag is kept to within one part in so many."""


def usual_lag(budget: int) -> int:
    """The runs that stay out while the next are chosen, where the project does not say."""
    if budget < _WIDE_FROM:
        return max(_WIDE_LAG * (budget - _NARROW_UNTIL) // (_WIDE_FROM - _NARROW_UNTIL), 0)
    return round(_WIDE_LAG * math.sqrt(budget / _WIDE_FROM))


@dataclass(frozen=True, slots=True)
class Launched:
    """Runs in flight."""

    order: Order
    trial: Trial | None
    """None if they are the search's own, and not its optimizer's."""
    limit: int


class Pipeline:
    """`beside` is how many searches share the slots, this one included."""

    def __init__(
        self, runner: Runner, settings: Search, budget: int, name: str, beside: int
    ) -> None:
        self._runner, self._settings = runner, settings
        self._budget, self._name, self._beside = budget, name, beside
        self._runs: Flight[Launched | None] | None = None
        self._marked, self.own = False, 0
        """How many of the runs that are out are the search's own."""
        self.flight = InFlight(asynchronous=settings.asynchronous)

    def opened(self) -> InFlight:
        """What optimizers see of it. If asynchronous, the first call puts the slots on record."""
        self._open()
        self._update()
        return self.flight

    def launch(self, order: Order, trial: Trial | None, limit: int) -> None:
        """Send runs off."""
        count, width = order.replications.shape
        rows, lag = count, trial and trial.lag
        if lag and self.flight.asynchronous:
            rows = 1
        elif lag and lag < count * width:
            rows = lag // (_PARCELS * width) + 1
        runs = self._runner.subject.runs(*order.runs)
        self.own += 0 if trial else count * width
        self._open().launch(Launched(order, trial, limit), runs, rows * width)
        self._update()

    def mark(self, runs: Runs) -> None:
        """Put runs that have been made in flight, to learn which of the others came before them."""
        self._open().launch(None, runs)
        self._marked = True
        self._update()

    @property
    def behind(self) -> bool:
        """Whether the marked runs, or any of the search's own, have yet to land."""
        return self._marked or self.own > 0

    async def land(self, lag: int) -> list[tuple[Launched, NDArray[np.intp], Batch]]:
        """Wait until at most so many runs are out. Gives what has landed, with its rows."""
        if not self._runs:
            return []
        batches = []
        # In order of launch, the search's own few runs would push a whole batch beyond the lag.
        lag += self.own if lag and not self.flight.asynchronous else 0
        for landed in await self._runs.land(lag):
            if landed.tag is None:
                self._marked = False
                continue
            order = landed.tag.order
            self.own -= 0 if landed.tag.trial else len(landed.at)
            width = order.replications.shape[1]
            rows = np.array(landed.at[::width]) // width
            candidates = Candidates(list(map(order.candidates.keys.__getitem__, rows.tolist())))
            batch = self._runner.record(
                order.points[rows], candidates, order.replications[rows], landed.outcomes
            )
            batches.append((landed.tag, rows, batch))
        self._update()
        return batches

    def _open(self) -> Flight[Launched | None]:
        if not self._runs:
            bench, asynchronous = self._runner.subject.bench, self._settings.asynchronous
            self._runs = open_flight(bench, self._name, asynchronous=asynchronous)
        return self._runs

    def _update(self) -> None:
        runs, flight, usual = self._open(), self.flight, usual_lag(self._budget)
        flight.out = runs.out
        if runs.slots:
            # Searches end at different times, so each takes more than its share.
            slots = min(math.ceil(1.5 * runs.slots / self._beside), runs.slots)
            flight.lag = min(slots + int(_SPARE * slots), self._budget // _FEWEST_STEPS)
        elif width := self._settings.width:
            flight.lag = min(width - 1, usual * 3 // 2)
        else:
            flight.lag = usual // self._beside
        if flight.asynchronous:
            flight.closing_lag = min(flight.lag // 2, int(_STRAGGLERS * self._budget))
