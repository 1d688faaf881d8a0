"""A candidate's series, beside the observations that they are compared with."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
from sqlalchemy import select

from scenopt.errors import ProjectError
from scenopt.expression import Expression, Floats
from scenopt.results import ENDED
from scenopt.series import TIME, Series, SeriesError
from scenopt.spec import Params, ProjectSpec
from scenopt.spec.observed import PREFIX
from scenopt_master.bench import identity
from scenopt_master.dashboard.models import SeriesPlot
from scenopt_master.lab import Scenario
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.schema import runs
from scenopt_master.store.store import Store

_MOST_PLOTS = 8
_MOST_POINTS = 2000
_MOST_RUNS = 20
_RECENT = 1000
"""While a project runs, its leader is looked for among so many of the scenario's runs."""

Results = dict[str, Any]


def series_plots(
    store: Store,
    project: ProjectRecord,
    spec: ProjectSpec,
    scenario: Scenario,
    candidates: Sequence[Params],
) -> list[SeriesPlot]:
    """Those of the first of the candidates that has been run in the scenario."""
    series, among = Series(spec), None if project.status in ENDED else _RECENT
    for params in candidates:
        numbers = _runs_of(store, project.key, scenario.id, identity(params), among, project.runs)
        outcomes = store.runs.outcomes(project, numbers).values()
        if results := [o for o in outcomes if isinstance(o, dict) and not o.get("infeasible")]:
            return list(islice(_plots(spec, series, scenario, params, results), _MOST_PLOTS))
    return []


@lru_cache(maxsize=64)
def _runs_of(
    store: Store, project: int, scenario: int, params: bytes, among: int | None, _version: int
) -> Sequence[int]:
    own = runs.alias()
    recent = select(own.c.number).where(own.c.project == project, own.c.scenario == scenario)
    recent = recent.order_by(own.c.number.desc()).limit(among)
    query = select(runs.c.number).where(runs.c.project == project, runs.c.number.in_(recent))
    query = query.where(runs.c.params == params, runs.c.results.is_not(None))
    with store.database.read() as connection:
        return connection.scalars(query.order_by(runs.c.number.desc()).limit(_MOST_RUNS)).all()


def _plots(
    spec: ProjectSpec, series: Series, scenario: Scenario, params: Params, results: list[Results]
) -> Iterator[SeriesPlot]:
    drawn = {TIME, spec.observed and spec.observed.time}
    for model, data in _pairs(series).values():
        with suppress(SeriesError, ProjectError):
            yield _fit(spec, series, model, data, scenario, params, results)
            drawn |= set(model.names)
    for name in series.arrays:
        given = [each for each in results if type(each.get(name)) is list and each[name]]
        if name in drawn or not given:
            continue
        # Runs that have other times or lengths cannot be averaged point by point.
        times, size = series.times_of(given[0]), len(given[0][name])
        timed = times is not None and len(times) == size
        x = times.tolist() if times is not None and timed else list(range(size))
        like = [each for each in given if len(each[name]) == size]
        like = [each for each in like if each.get(TIME) == given[0].get(TIME)]
        values = np.array([each[name] for each in like], dtype=float)
        yield _plot(name, TIME if timed else "position", x, values, params)


def _pairs(series: Series) -> dict[tuple[str, str], tuple[Expression, Expression]]:
    """Each simulated series with its observed one, whether by a named measure of fit or not."""
    pairs = {}
    for measure in series.measures.values():
        found = [(model, data) for _, model, data in measure.fits()]
        data = [name for name in measure.names if series.is_observed(name)]
        models = [name for name in measure.names if name in series.certain]
        if not found and len(data) == len(models) == 1:
            found = [(_named(models[0]), _named(data[0]))]
        for pair in found:
            first, second = sorted(pair, key=lambda side: any(map(series.is_observed, side.names)))
            pairs[first.text, second.text] = first, second
    return pairs


def _named(name: str) -> Expression:
    return Expression(name if name.replace(".", "_").isidentifier() else f"`{name}`")


def _fit(
    spec: ProjectSpec,
    series: Series,
    model: Expression,
    data: Expression,
    scenario: Scenario,
    params: Params,
    results: list[Results],
) -> SeriesPlot:
    figures = {
        name: Expression(f"{name}({model.text}, {data.text})") for name in ("rmse", "mae", "nse")
    }
    aligned = [series.aligned(figures["rmse"], each, params, scenario.row) for each in results]
    first, places = aligned[0]
    observed = data.elements(first)
    rows = [model.elements(columns) for columns, _ in aligned]
    values = np.array([row for row in rows if len(row) == len(observed)])
    if not len(values):
        raise SeriesError
    time = spec.observed.time if spec.observed and places else None
    x = [spec.observed.columns[time][at] for at in places] if spec.observed and time else None
    plot = _plot(model.text, time or "row", x or list(range(1, len(observed) + 1)), values, params)
    means = [np.mean([each.evaluate(c, 1)[0] for c, _ in aligned]) for each in figures.values()]
    plot.figures = dict(zip(figures, _finite(np.array(means)), strict=True))
    plot.observed_label = data.text.removeprefix(PREFIX)
    plot.observed = _finite(observed[_thinned(len(observed))])
    return plot


def _plot(label: str, x_label: str, x: list[Any], values: Floats, params: Params) -> SeriesPlot:
    shown = _thinned(len(x))
    values = values[:, shown]
    return SeriesPlot(
        label=label,
        x_label=x_label,
        x=x[shown],
        mean=_finite(values.mean(axis=0)),
        low=_finite(values.min(axis=0)),
        high=_finite(values.max(axis=0)),
        runs=len(values),
        params=params,
        points=len(x),
    )


def _thinned(count: int) -> slice:
    return slice(None, None, -(-count // _MOST_POINTS))


def _finite(values: Floats) -> list[float | None]:
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values.tolist()]
