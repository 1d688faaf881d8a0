"""Outcomes as the objective reads them: with the scenario's columns, and with series reduced."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from scenopt.series import Series, SeriesError
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import EarlierRun, Failure, Lab, Outcome, Relay, Scenario, with_columns
from scenopt_master.statistics.scorer import columns_read


class Reading:
    """From a stored outcome to the one that a study sees."""

    def __init__(self, spec: ProjectSpec) -> None:
        self._names, self._series = columns_read(spec), Series(spec)
        self._reduces = bool(self._series.measures or self._series.arrays)
        self.needed = self._reduces or bool(self._names)
        """Whether the two can differ."""

    def of(self, outcome: Outcome, scenario: Scenario, params: Params) -> Outcome:
        """Reading an outcome twice changes nothing more."""
        if self._reduces and not isinstance(outcome, Failure):
            try:
                reduced = self._series.reduced(outcome, params, scenario.row)
            except SeriesError as error:
                return Failure(str(error))
            # One that is the same keeps its note of which values are columns.
            outcome = outcome if reduced.keys() == outcome.keys() else reduced
        return with_columns(outcome, scenario, self._names)


def adding_columns(spec: ProjectSpec, lab: Lab) -> Lab:
    """The lab that a study uses. Stored runs stay as the simulation gave them."""
    reading = Reading(spec)
    return _Adding(lab, reading) if reading.needed else lab


class _Adding(Relay):
    def __init__(self, lab: Lab, reading: Reading) -> None:
        super().__init__(lab)
        self._reading = reading

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        pairs = zip(
            await self._lab.run(scenario, candidates, replications), candidates, strict=True
        )
        return [self._reading.of(outcome, scenario, params) for outcome, params in pairs]

    def earlier(self, scenario: Scenario) -> list[EarlierRun]:
        return [
            replace(run, outcome=self._reading.of(run.outcome, scenario, run.params))
            for run in self._lab.earlier(scenario)
        ]
