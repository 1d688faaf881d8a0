"""Stored runs as users read them: as models, or as the rows of one flat table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

import orjson

from scenopt.results.runs import Stage, StoredRun
from scenopt.spec import ProjectSpec
from scenopt_master.seeds import STREAM_LENGTH, Stream, run_seeds
from scenopt_master.store.rows import RunRow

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
    """The header, then one block of rows for each page. A vector has a column for each element."""
    header = list(_OWN_COLUMNS)
    parameters = [
        f"{name}[{at}]" if parameter.size else name
        for name, parameter in spec.parameters.items()
        for at in range(parameter.size or 1)
    ]
    taken = {*header, "error"}
    for prefix, names in (("params.", parameters), ("results.", result_names)):
        for name in names:
            header.append(prefix + name if name in taken else name)
            taken.add(name)
    yield [[*header, "error"]]

    vectors = any(parameter.size for parameter in spec.parameters.values())
    for rows in pages:
        block = []
        for row, seed in zip(rows, _seeds(spec, rows), strict=True):
            values = orjson.loads(row.params).values()
            if vectors:
                values = [x for v in values for x in (v if isinstance(v, list) else [v])]
            results = map(orjson.loads(row.results or b"{}").get, result_names)
            block.append([*row[:3], _stage(row), seed, *values, *results, row.error])
        yield block


def _stage(row: RunRow) -> Stage:
    return _STAGES[min(row.replication // STREAM_LENGTH, len(_STAGES) - 1)]


def _seeds(spec: ProjectSpec, rows: Sequence[RunRow]) -> list[int]:
    replications = defaultdict(list)
    for row in rows:
        replications[row.scenario].append(row.replication)
    seeds = {s: iter(run_seeds(spec.seed, s, numbers)) for s, numbers in replications.items()}
    return [next(seeds[row.scenario]) for row in rows]
