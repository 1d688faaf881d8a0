"""Runs to make as a table with empty cells for their results, and that table filled in."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from scenopt.errors import ProjectError, did_you_mean
from scenopt.external import MOST_RUNS, Answer, LeasedRun
from scenopt.spec import ProjectSpec
from scenopt.spreadsheet import BYTE_ORDER_MARK, csv_text
from scenopt.tables import TableLimits
from scenopt.tables.records import Record, read_records
from scenopt_master.study import required_results

_OWN = ("id", "seed", "scenario_seed")
_SLIP = 0.01
"""A parameter's cell may differ from what was asked by this share of its range, or by rounding."""


class Worksheet:
    """A project's columns. One whose name is taken gets its kind in front, as `params.seed`."""

    def __init__(self, spec: ProjectSpec) -> None:
        self._spec, taken = spec, {*_OWN, "error"}

        def column(kind: str, name: str) -> str:
            name = f"{kind}.{name}" if name in taken else name
            taken.add(name)
            return name

        self._parameters = {
            column("params", name if at is None else f"{name}[{at}]"): (name, at)
            for name, parameter in spec.parameters.items()
            for at in (range(parameter.size) if parameter.size else [None])
        }
        rows = spec.scenarios.rows or [spec.scenarios.ranges]
        names = dict.fromkeys(name for row in rows for name in row)
        self._conditions = {column("scenario", name): name for name in names}
        self._results = {column("results", name): name for name in required_results(spec)}

    def text(self, runs: Sequence[LeasedRun]) -> str:
        """The CSV file."""
        header = [*_OWN, *self._parameters, *self._conditions, *self._results, "error"]
        rows = [
            [
                *(getattr(run, name) for name in _OWN),
                *(_element(run, *place) for place in self._parameters.values()),
                *map(run.scenario.get, self._conditions.values()),
                *[None] * (len(self._results) + 1),
            ]
            for run in runs
        ]
        return BYTE_ORDER_MARK + csv_text([header, *rows])

    def read(
        self, data: bytes, out: Sequence[LeasedRun], limits: TableLimits
    ) -> tuple[list[Answer], int]:
        """What a CSV, TSV or xlsx file says, and how many of its rows are not filled in yet.

        A column that the user has added is one more result.
        """
        records = read_records(data, "the table", ["id", *self._results], limits, every_line=True)
        if "id" not in records.columns:
            raise ProjectError(
                f"the table has no column 'id'; {did_you_mean('id', records.columns)}"
            )
        if len(records.rows) > MOST_RUNS:
            raise ProjectError(f"the table has more than {MOST_RUNS:,} rows; send it in parts")
        given = {*_OWN, "error", *self._parameters, *self._conditions}
        columns = {c: self._results.get(c, c) for c in records.columns if c not in given}
        asked, answers = {run.id: run for run in out}, []
        for row in records:
            try:
                results = {name: row.value(c) for c, name in columns.items() if row.text(c)}
                error, name = row.text("error"), row.text("id")[:100]
                if not (error or self._is_filled(results)):
                    continue
                if name in asked:
                    self._check_parameters(row, asked[name])
                answers.append(
                    Answer(id=name, error=error or None, results=None if error else results)
                )
            except ValueError as fault:
                raise ProjectError(f"line {row.line}, {fault}. Nothing was stored.") from None
        return answers, len(records.rows) - len(answers)

    def _is_filled(self, results: dict[str, Any]) -> bool:
        """A remark in a column of the user's own does not make a run."""
        needed = any(name in results for name in self._results.values())
        numbers = any(not isinstance(value, str) for value in results.values())
        return needed or numbers or bool(results and not self._results)

    def _check_parameters(self, row: Record, run: LeasedRun) -> None:
        """The results of other settings, or a column that was sorted alone, would mislead."""
        for column, (name, at) in self._parameters.items():
            parameter, found, asked = (
                self._spec.parameters[name],
                row.value(column),
                _element(run, name, at),
            )
            if parameter.low is None or asked is None or not isinstance(found, int | float):
                continue
            rounding = 0.5 * 10.0 ** min(
                int(Decimal(repr(float(found))).normalize().as_tuple().exponent), 0
            )
            if abs(found - asked) > max(rounding, _SLIP * (parameter.high - parameter.low)):
                raise ValueError(
                    f"{column}: it is {found}, and run {run.id} was asked with {asked}"
                )


def _element(run: LeasedRun, name: str, at: int | None) -> Any:
    value = run.params[name]
    return value if at is None or value is None else value[at]
