"""The one door between the algorithms and the cluster.

A study is a coroutine that asks a `Lab` for runs. The master recovers from a crash by starting
the study again and answering from its store, so a study must be a pure function of the project
and of what the lab returns:

- Take randomness only from `seeds.generator`, with one address for each concurrent task.
- Let tasks share data only by awaiting a particular task or `asyncio.gather`. Never use "whichever
  has finished", a clock, or mutable state that two running tasks both touch. The one exception
  is `Lab.arrivals`, whose order is on record.
- Treat what the lab returns as read-only.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel

from scenopt.results import ScenarioResult
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.seeds import scenario_seed, spread

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True, slots=True)
class Scenario:
    """Conditions to run under. Within a project, one id always means the same seed and row."""

    id: int
    seed: int
    row: Mapping[str, Any] = field(default_factory=dict)
    weight: float = 1.0
    zero_padded: tuple[str, ...] = ()
    """Columns such as `06`: text to the simulation, and numbers as variables."""


@dataclass(frozen=True, slots=True)
class Failure:
    """A run that gave no results."""

    error: str


Outcome = dict[str, Any] | Failure
"""A run's results by name. A value is a number, a text, or None where it was NaN or infinite.

A true `infeasible` means that the simulation refused the candidate; other results may be absent.
"""


@dataclass(frozen=True, slots=True)
class EarlierRun:
    """A run made before the project was last changed, perhaps outside today's bounds."""

    params: Params
    replication: int
    outcome: Outcome


class Arrivals(Protocol):
    """Tells one task of its runs as they finish, and of the slots. A restart hears the same."""

    @property
    def slots(self) -> int:
        """How many of the project's runs can be made at a time, as far as `next` has told."""
        ...

    def expect(
        self,
        scenario: Scenario,
        candidates: Sequence[Params],
        replications: Sequence[int],
        tickets: Sequence[int],
    ) -> None:
        """Send runs off. Once one has arrived, `Lab.run` gives its outcome without waiting."""
        ...

    async def next(self) -> int | None:
        """The ticket of the next run to arrive, or None if `slots` has changed before that."""
        ...


class _OneAtATime(Arrivals):
    def __init__(self) -> None:
        self._tickets: deque[int] = deque()

    @property
    def slots(self) -> int:
        return 1

    def expect(
        self,
        scenario: Scenario,
        candidates: Sequence[Params],
        replications: Sequence[int],
        tickets: Sequence[int],
    ) -> None:
        self._tickets += tickets

    async def next(self) -> int:
        return self._tickets.popleft()


class Lab(Protocol):
    """What a study may ask of the cluster."""

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        """Run `candidates[i]` on `replications[i]`, for every i at once.

        A run that was made before is answered from the store. For that to work, equal candidates
        must have equal JSON: keys in the project's order, and plain Python values of one type.
        """
        ...

    def arrivals(self, name: str) -> Arrivals:
        """For `flight.py`. Each task gives its own name. By default the lab has a single slot."""
        return _OneAtATime()

    def earlier(self, scenario: Scenario) -> list[EarlierRun]:
        """The scenario's runs from before the latest change. Empty for an unchanged project."""
        ...

    async def remember(self, key: str, model: type[M], compute: Callable[[], Awaitable[M]]) -> M:
        """Compute a value once. It outlives restarts and changes, so `key` must name its inputs."""
        ...

    def report(self, result: ScenarioResult, *, done: bool = False) -> None:
        """Show a scenario's best so far, or its final result."""
        ...

    def enter(self, stage: str) -> None:
        """Show what the study is doing: `search`, `aggregation` or `validation`."""
        ...


class Relay(Lab):
    """Passes everything on to another lab. A subclass overrides what it adds to."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        return await self._lab.run(scenario, candidates, replications)

    def arrivals(self, name: str) -> Arrivals:
        return self._lab.arrivals(name)

    def earlier(self, scenario: Scenario) -> list[EarlierRun]:
        return self._lab.earlier(scenario)

    async def remember(self, key: str, model: type[M], compute: Callable[[], Awaitable[M]]) -> M:
        return await self._lab.remember(key, model, compute)

    def report(self, result: ScenarioResult, *, done: bool = False) -> None:
        self._lab.report(result, done=done)

    def enter(self, stage: str) -> None:
        self._lab.enter(stage)


def scenarios_of(spec: ProjectSpec) -> list[Scenario]:
    """The scenarios that a project declares. Adding more leaves the earlier ones as they were."""
    declared = spec.scenarios
    scenarios = []
    for number, given in enumerate(declared.rows or _drawn_rows(spec, range(declared.size))):
        row = dict(given)
        weight = float(row.get(declared.weight, 1.0)) if declared.weight else 1.0
        seed = declared.seeds[number] if declared.seeds else scenario_seed(spec.seed, number)
        scenarios.append(Scenario(number, seed, row, weight, declared.zero_padded))
    return scenarios


def can_draw(spec: ProjectSpec) -> bool:
    """Whether more scenarios like the project's can be made. A list of seeds may index data."""
    return spec.scenarios.count is not None


def drawn(spec: ProjectSpec, number: int) -> Scenario:
    """The scenario that the project's generator gives for a number."""
    return Scenario(number, scenario_seed(spec.seed, number), _drawn_rows(spec, [number])[0])


def _drawn_rows(spec: ProjectSpec, numbers: Sequence[int]) -> list[dict[str, Any]]:
    if not spec.scenarios.ranges:
        return [{} for _ in numbers]
    space = Space(spec.scenarios.ranges)
    return space.decode(spread(spec.seed, space.dimensions, numbers))


class _WithColumns(dict[str, Any]):
    columns: dict[str, Any]


def with_columns(outcome: Outcome, scenario: Scenario, names: Sequence[str]) -> Outcome:
    """The outcome with these of the scenario's columns. A result of the same name wins."""
    if isinstance(outcome, Failure) or all(name in outcome for name in names):
        return outcome
    columns = {name: scenario.row[name] for name in names if name not in outcome}
    completed = _WithColumns(outcome | columns)
    completed.columns = columns
    return completed


def columns_in(outcomes: Iterable[Outcome]) -> dict[str, Any]:
    """What `with_columns` added to one scenario's runs. Unlike a result, it is known exactly."""
    ran = (each for each in outcomes if isinstance(each, dict) and not each.get("infeasible"))
    return getattr(next(ran, None), "columns", {})


def observe(
    names: Sequence[str], scenario: Scenario, outcomes: Sequence[Outcome]
) -> dict[str, Any]:
    """A scenario's variables, from its row or else from its runs. None where there is no value."""
    results = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    observed = {}
    for name in names:
        if name in scenario.row:
            cell = scenario.row[name]
            observed[name] = float(cell) if name in scenario.zero_padded else cell
        else:
            values = [each[name] for each in results if each.get(name) is not None]
            observed[name] = typical(values) if values else None
    return observed


def typical(values: Sequence[Any]) -> Any:
    """The mean of numbers, or the commonest of texts."""
    if any(isinstance(value, str) for value in values):
        return Counter(values).most_common(1)[0][0]
    if all(value == values[0] for value in values):
        return values[0]
    return math.fsum(value / len(values) for value in values)
