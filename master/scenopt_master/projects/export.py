"""Stored runs as users read them: as models, or as the rows of one flat table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, cast

import orjson

from scenopt.results.runs import Stage, StoredRun
from scenopt.series import Series, SeriesError
from scenopt.spec import ProjectSpec
from scenopt_master.lab import Scenario, drawn, scenarios_of
from scenopt_master.seeds import FIRST_SAMPLED, FIRST_UNSEEN, STREAM_LENGTH, Stream, run_seeds
from scenopt_master.store.rows import RunRow

if TYPE_CHECKING:
    from scenopt_master.study.sampling import Sampling

_OWN_COLUMNS = ("number", "scenario", "replication", "stage", "seed")
_STAGES = [cast(Stage, stream.name.lower()) for stream in Stream]


def stored_runs(
    spec: ProjectSpec, rows: Sequence[RunRow], logs: dict[int, tuple[str, str]]
) -> list[StoredRun]:
    """Rows as the API's models."""
    return [
        StoredRun(
            number=row.number,
            scenario=row.scenario,
            replication=row.replication,
            stage=_stage(row),
            seed=seed,
            params=orjson.loads(row.params),
            results=orjson.loads(row.results or b"null"),
            error=row.error,
            stdout=logs[row.number][0] if row.number in logs else None,
            stderr=logs[row.number][1] if row.number in logs else None,
        )
        for row, seed in zip(rows, _seeds(spec, rows), strict=True)
    ]


def table(
    spec: ProjectSpec, result_names: Sequence[str], pages: Iterable[Sequence[RunRow]]
) -> Iterator[list[list[Any]]]:
    """The header, then one block of rows for each page. A vector has a column for each element.

    A series is JSON in one cell, and what the expressions make of it has a column too.
    """
    header = list(_OWN_COLUMNS)
    parameters = [
        f"{name}[{at}]" if parameter.size else name
        for name, parameter in spec.parameters.items()
        for at in range(parameter.size or 1)
    ]
    series = Series(spec)
    result_names = list(dict.fromkeys([*result_names, *series.measures]))
    taken = {*header, "error"}
    # Drawn conditions are in no table of the user's.
    ranges = list(spec.scenarios.ranges)
    for prefix, names in (
        ("params.", parameters),
        ("results.", result_names),
        ("scenario.", ranges),
    ):
        for name in names:
            header.append(prefix + name if name in taken else name)
            taken.add(name)
    yield [[*header, "error"]]

    scenario_by_id = scenario_finder(spec)
    sizes = {name: each.size for name, each in spec.parameters.items() if each.size}
    for rows in pages:
        block = []
        for row, seed in zip(rows, _seeds(spec, rows), strict=True):
            params, given = orjson.loads(row.params), orjson.loads(row.results or b"{}")
            scenario = scenario_by_id(*row[1:3]) if ranges or series.measures else None
            if given and series.measures and scenario:
                with suppress(SeriesError):
                    given |= series.reduced(given, params, scenario.row)
            values = params.values()
            if sizes:
                lists = ((v or [None] * sizes[n]) if n in sizes else [v] for n, v in params.items())
                values = [value for each in lists for value in each]
            results = map(given.get, result_names)
            conditions = map(scenario.row.get, ranges) if scenario else [None] * len(ranges)
            block.append([*row[:3], _stage(row), seed, *values, *results, *conditions, row.error])
        yield block


def scenario_finder(spec: ProjectSpec) -> Callable[[int, int], Scenario | None]:
    """From a run's scenario and replication to its conditions, if those can be made again."""
    listed = cache(lambda: scenarios_of(spec))

    @cache
    def sampling() -> Sampling:
        # Importing SciPy's statistics takes a second.
        from scenopt_master.study.sampling import Sampling

        return Sampling(spec)

    @lru_cache(maxsize=1024)
    def usual(number: int) -> Scenario | None:
        if number < spec.scenarios.size:
            return listed()[number]
        return drawn(spec, number) if number >= FIRST_UNSEEN else None

    def find(number: int, replication: int) -> Scenario | None:
        return usual(number) if number < FIRST_SAMPLED else sampling().scenario(number, replication)

    return find


def _stage(row: RunRow) -> Stage:
    return _STAGES[min(row.replication // STREAM_LENGTH, len(_STAGES) - 1)]


def _seeds(spec: ProjectSpec, rows: Sequence[RunRow]) -> list[int]:
    replications = defaultdict(list)
    for row in rows:
        replications[row.scenario].append(row.replication)
    seeds = {s: iter(run_seeds(spec.seed, s, numbers)) for s, numbers in replications.items()}
    return [next(seeds[row.scenario]) for row in rows]
