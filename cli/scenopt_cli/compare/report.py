"""A comparison as a table, as CSV files and as a chart."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any

import plotly.io
from plotly.colors import qualitative

from scenopt.spreadsheet import BYTE_ORDER_MARK, csv_text
from scenopt_cli.compare.experiment import Measured
from scenopt_cli.compare.plan import Plan
from scenopt_cli.compare.standings import Comparison, Standing
from scenopt_cli.figures import estimate_text, p_text
from scenopt_cli.terminal import count, say, show_table


def show(comparison: Comparison) -> None:
    """Print the standings with the whole budget."""
    budget, scenarios = comparison.standings[0].curve[-1].budget, len(comparison.scenarios)
    size = [count(budget, "run"), count(comparison.seeds, "seed"), count(scenarios, "scenario")]
    say(f"\n{comparison.name}: {', '.join(size)}\n", style="bold")
    rows = [
        [
            standing.optimizer,
            estimate_text(last.objective),
            estimate_text(standing.behind) + p_text(standing.p_value) if standing.behind else "",
            f"{last.infeasible} of {comparison.seeds * scenarios}",
            f"{last.runs:,.0f}",
        ]
        for standing in comparison.standings
        for last in standing.curve[-1:]
    ]
    show_table(["optimizer", comparison.objective, "behind the first", "infeasible", "runs"], rows)
    runs = count(comparison.scoring_replications, "new run")
    say(f"\n{_direction(comparison).capitalize()}. Intervals are 95%, over the seeds.")
    say(f"Every recommendation was scored on the same {runs}.")


def save(comparison: Comparison, plan: Plan, measured: Measured, folder: Path) -> list[str]:
    """Write the files, and return their names."""
    files = {
        "comparison.json": comparison.model_dump_json(indent=2),
        "curves.csv": BYTE_ORDER_MARK + csv_text(_curves(comparison)),
        "searches.csv": BYTE_ORDER_MARK + csv_text(_searches(plan, measured)),
        "curves.html": _chart(comparison),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="")
    return list(files)


def _direction(comparison: Comparison) -> str:
    return f"{'higher' if comparison.maximize else 'lower'} is better"


def _curves(comparison: Comparison) -> Iterator[list[object]]:
    yield ["optimizer", "budget", "objective", "ci95_low", "ci95_high", "infeasible", "runs"]
    for standing in comparison.standings:
        for point in standing.curve:
            figures = [point.objective.mean, *(point.objective.ci95 or (None, None))]
            yield [standing.optimizer, point.budget, *figures, point.infeasible, point.runs]


def _searches(plan: Plan, measured: Measured) -> Iterator[list[object]]:
    names = list(plan.spec.parameters)
    header = ["optimizer", "budget", "seed", "scenario", "objective", "feasible", "runs"]
    yield [*header, *(f"params.{name}" for name in names)]
    for search in sorted(plan.searches, key=astuple):
        at = astuple(search)
        objective = float(measured.objectives[at])
        yield [
            plan.contenders[search.contender].label,
            plan.budgets[search.budget],
            search.seed + 1,
            plan.scenarios[search.scenario].id,
            None if math.isnan(objective) else objective,
            bool(measured.feasible[at]),
            int(measured.runs[at]),
            *(measured.params.get(search, {}).get(name) for name in names),
        ]


def _chart(comparison: Comparison) -> str:
    """One HTML file that needs no network. Plotly reads tags in text, so names are escaped."""
    budgets = [point.budget for point in comparison.standings[0].curve]
    quantity = f"{_text(comparison.objective)} ({_direction(comparison)})"
    explanation = (
        f"Mean and 95% interval over {comparison.seeds} seeds, scored on fresh runs. "
        "A cross marks a budget at which some search found nothing feasible."
    )
    layout = {
        "title": {"text": _text(comparison.name), "subtitle": {"text": explanation}},
        "xaxis": {"title": {"text": "budget (runs)"}, "type": "log", "tickvals": budgets},
        "yaxis": {"title": {"text": quantity}, "zeroline": False},
        "colorway": qualitative.D3,
        "hovermode": "x unified",
        "showlegend": True,
    }
    figure = {"data": [_line(standing) for standing in comparison.standings], "layout": layout}
    page: str = plotly.io.to_html(
        figure, config={"displaylogo": False}, validate=False, div_id="curves"
    )
    return page


def _line(standing: Standing) -> dict[str, Any]:
    estimates = [point.objective for point in standing.curve]
    return {
        "name": _text(standing.optimizer),
        "mode": "lines+markers",
        "x": [point.budget for point in standing.curve],
        "y": [estimate.mean for estimate in estimates],
        "error_y": {
            "array": [(e.ci95[1] - e.ci95[0]) / 2 if e.ci95 else None for e in estimates],
            "thickness": 1,
        },
        "marker": {
            "size": 9,
            "symbol": ["x" if point.infeasible else "circle" for point in standing.curve],
        },
    }


def _text(text: str) -> str:
    return html.escape(text, quote=False)
