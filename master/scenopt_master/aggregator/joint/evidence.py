"""The scenarios that the joint method knows, and the trials that it has made in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenopt.space import Floats, Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.aggregator.conditions import Description, complete
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.features import Features
from scenopt_master.bench import Bench, Runs, identity
from scenopt_master.flight import Flight, open_flight
from scenopt_master.lab import EarlierRun, Failure, Lab, Outcome, Scenario, observe
from scenopt_master.models.order_effects import PATH, PLACES, OrderEffects
from scenopt_master.statistics import Scorer

Block = tuple[Scenario, Sequence[Params]]
"""Candidates that meet in a scenario, on seeds that are new there."""


@dataclass
class Trials:
    """A column for each field, and a row for each candidate in each block."""

    candidates: list[Params] = field(default_factory=list)
    scenarios: list[int] = field(default_factory=list)
    blocks: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    responses: list[Floats] = field(default_factory=list)
    """The loss, each constraint's excess, and the share of failed runs."""


class Ledger:
    """Makes blocks of trials, from the replication `first` on, and keeps what they showed."""

    def __init__(self, spec: ProjectSpec, lab: Lab, first: int, features: Features) -> None:
        self.spec, self.space, self.scorer, self.bench = (
            spec,
            Space.of(spec),
            Scorer(spec),
            Bench(lab),
        )
        self.flight: Flight[tuple[list[Block], int]] = open_flight(
            self.bench, "joint", asynchronous=spec.search.asynchronous
        )
        self.lab, self.trials, self.features = lab, Trials(), features
        self.names = [*spec.scenarios.variables, *features.names]
        """What the models know a scenario by."""
        self.scenarios: dict[int, Scenario] = {}
        self.variables: dict[int, dict[str, Any]] = {}
        """Of the scenarios whose variables are all known."""
        self.outcomes: dict[int, Outcome] = {}
        """One of each scenario that was run: a usable one if there was any."""
        self.runs: dict[int, int] = {}
        self._first, self._next = first, dict[int, int]()

    def meet(self, scenario: Scenario, variables: dict[str, Any] | None = None) -> None:
        """Take note of a scenario, and of its variables if they are known without a run."""
        names = self.spec.scenarios.variables
        self.scenarios[scenario.id] = scenario
        known = (variables or observe(names, scenario, [])) | self.features.of(scenario)
        if complete(self.names, known):
            self.variables[scenario.id] = known

    @property
    def width(self) -> int:
        """How many runs a round needs to fill the cluster."""
        return max(self.spec.search.width or 0, self.flight.slots or 0)

    async def run(self, blocks: Sequence[Block], count: int, overlap: int = 0) -> None:
        """Give each candidate of each block so many runs.

        Up to `overlap` runs may still be out on return, to keep the slots busy meanwhile.
        """
        if slots := self.flight.slots:
            parts = [[block] for block in blocks]
            overlap = min(tuning.RUNS_A_SLOT * slots, max(slots, 2 * overlap)) if overlap else 0
        else:
            later = np.cumsum([len(members) * count for _, members in reversed(blocks)])
            first = len(blocks) - int(np.count_nonzero(later <= overlap))
            parts = [[*blocks[:first]], [*blocks[first:]]]
        for part in filter(None, parts):
            self.flight.launch((part, count), self._runs(part, count))
        await self.land(overlap)

    async def land(self, overlap: int = 0) -> None:
        """Take in runs until no more than so many are out."""
        for landed in await self.flight.land(overlap):
            self._record(landed.tag[0], landed.outcomes, landed.tag[1])

    def _runs(self, blocks: Sequence[Block], count: int) -> Runs:
        scenarios, candidates, replications = list[Scenario](), list[Params](), list[int]()
        for scenario, members in blocks:
            first = self._next.get(scenario.id, self._first)
            self._next[scenario.id] = first + count
            scenarios += [scenario] * (len(members) * count)
            candidates += [params for params in members for _ in range(count)]
            replications += [*range(first, first + count)] * len(members)
        return scenarios, candidates, replications

    def take_over(self, scenario: Scenario, earlier: Sequence[EarlierRun], end: int) -> None:
        """Count a scenario's runs from before a change, and learn from those in today's space.

        New replications follow the last one below `end`.
        """
        numbers = [run.replication for run in earlier]
        self.bench.count(([scenario] * len(earlier), [run.params for run in earlier], numbers))
        self._next[scenario.id] = max((n + 1 for n in numbers if n < end), default=self._first)
        seeds: dict[int, dict[bytes, tuple[Params, Outcome]]] = {}
        for run in sorted(earlier, key=lambda run: (run.replication, identity(run.params))):
            if params := self.space.admit(run.params):
                seeds.setdefault(run.replication, {})[identity(params)] = params, run.outcome
        # Replications in a row with the same candidates were one block.
        groups: list[list[dict[bytes, tuple[Params, Outcome]]]] = []
        for runs in seeds.values():
            if groups and groups[-1][0].keys() == runs.keys():
                groups[-1].append(runs)
            else:
                groups.append([runs])
        for group in groups:
            outcomes = [runs[key][1] for key in group[0] for runs in group]
            candidates = [params for params, _ in group[0].values()]
            starts = range(0, len(candidates), tuning.BLOCK)
            blocks = [(scenario, candidates[at : at + tuning.BLOCK]) for at in starts]
            self._record(blocks, outcomes, len(group))

    def recall(
        self, scenario: Scenario, variables: dict[str, Any], params: Params, outcomes: list[Outcome]
    ) -> None:
        """Learn from a candidate's runs from elsewhere: a block of its own, which costs nothing."""
        met, counted = scenario.id in self.scenarios, self.runs.get(scenario.id, 0)
        if scenario.id not in self.variables:
            self.meet(scenario, variables)
        self._record([(scenario, [params])], outcomes, len(outcomes))
        self.runs[scenario.id] = counted
        if not met and not scenario.weight:
            self.scenarios.pop(scenario.id, None)

    def _record(self, blocks: Sequence[Block], outcomes: list[Outcome], count: int) -> None:
        trials, candidates = self.trials, [*chain(*(members for _, members in blocks))]
        if not candidates:
            return
        scores = self.scorer.score(candidates, outcomes)
        failed = np.where(scores.failed, 1.0, np.isnan(scores.samples).mean(axis=1))
        trials.responses += list(np.column_stack([scores.loss, scores.excess, failed]))
        trials.candidates += candidates
        trials.counts += [count] * len(candidates)
        at = 0
        for scenario, members in blocks:
            own = outcomes[at : (at := at + len(members) * count)]
            trials.blocks += [trials.blocks[-1] + 1 if trials.blocks else 0] * len(members)
            trials.scenarios += [scenario.id] * len(members)
            self.runs[scenario.id] = self.runs.get(scenario.id, 0) + len(own)
            if isinstance(self.outcomes.get(scenario.id, Failure("")), Failure):
                self.outcomes[scenario.id] = next((o for o in own if isinstance(o, dict)), own[0])
            if scenario.id not in self.variables:
                self.meet(scenario, observe(self.spec.scenarios.variables, scenario, own))


class Encoding:
    """Candidates and conditions as a model's columns. The first conditions seen set the scales."""

    def __init__(self, space: Space, description: Description) -> None:
        self._space, self.description = space, description
        widths = space.widths
        self._axes = np.repeat(np.arange(space.dimensions), widths)
        self._choice = np.concatenate([np.arange(width) for width in widths])
        self._widths = widths[self._axes]
        # Positions tell what comes early. Each other way in which an order matters has one scale.
        items = int(space.positional.sum())
        groups = (PLACES, PATH) if items <= tuning.PAIRED_ITEMS else ()
        self._orders, self._order_scale = OrderEffects(space, groups), (items / 24) ** 0.5
        kinds = np.unique(self._orders.group, return_inverse=True)[1]
        self.x_axes = np.r_[self._axes, space.dimensions + kinds]
        sizes = [1] * len(description.numbers) + [len(c.values) for c in description.categories]
        self.z_axes = np.repeat(np.arange(len(sizes)), sizes)
        self._middle = description.values.mean(axis=0)

    def x(self, points: Floats) -> Floats:
        """The columns of points of the unit cube."""
        columns = points[:, self._axes]
        chosen = (np.floor(columns * self._widths) == self._choice) - 1 / self._widths
        columns = np.where(self._space.categorical[self._axes], 0.5 * chosen, columns - 0.5)
        if len(self._orders.group):
            return np.hstack([columns, self._order_scale * self._orders.columns(points).T])
        return columns

    def z(self, values: Floats, labels: NDArray[np.object_]) -> Floats:
        """The columns of conditions, given as `Description` holds them."""
        description = self.description
        # A uniform variable has a range of 3.5 deviations.
        columns = [(values - self._middle) / [3.5 * each.scale for each in description.numbers]]
        for category, own in zip(description.categories, labels.T, strict=True):
            columns.append(0.5 * (own[:, None] == np.array(category.values, dtype=object)))
        return np.hstack(columns)
