"""One command for each paper, which sets our figures beside the published ones.

Importing this package makes the examples' modules importable, as a worker does for a bundle.
"""

from __future__ import annotations

import atexit
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from scipy import stats

from scenopt import Client, Result, Run
from scenopt_cli import LocalCluster

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
sys.path.extend(str(project.parent) for project in sorted(EXAMPLES.glob("*/project.toml")))


@cache
def local_client() -> Client:
    """The client of a local cluster, which starts on first use and stops at exit."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(LocalCluster()).client


def run_example(project: str, seed: int = 1) -> Result:
    """Run an example's folder or project file."""
    return local_client().wait(local_client().submit(EXAMPLES / project, {"seed": seed}).id)


def optimum(project: str, seed: int = 1) -> dict[str, Any]:
    """Run an example's project file of one scenario, and give its answer."""
    scenario = run_example(project, seed).scenarios[0]
    if scenario.best is None:
        raise SystemExit(f"{project}: {scenario.error}")
    return scenario.best.params


def on_fresh_seeds(
    simulate: Callable[[Run], dict[str, float]],
    params: dict[str, Any],
    scenario: dict[str, Any],
    replications: int,
) -> dict[str, list[float]]:
    """Each result over seeds common to all candidates, and beyond the 31 bits that searches use."""
    runs = [simulate(Run(params, scenario=scenario, seed=2**31 + n)) for n in range(replications)]
    return {name: [results[name] for results in runs] for name in runs[0]}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a titled table that can be pasted into Markdown."""
    table = Table(*header, box=box.MARKDOWN)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    console = Console(width=160, highlight=False)
    console.print(Text(title, style="bold"))
    console.print(table)


def interval(samples: ArrayLike, digits: int = 2) -> str:
    """The mean of independent samples, and the half-width of its 95% interval."""
    values = np.asarray(samples, dtype=float)
    half_width = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{values.mean():,.{digits}f} ± {half_width:,.{digits}f}"


def paired_test(first: ArrayLike, second: ArrayLike, digits: int = 2) -> str:
    """First minus second on common seeds, with the p-value of the two-sided paired t-test."""
    difference = np.subtract(first, second)
    if not difference.any():
        return "identical"
    p = stats.ttest_rel(first, second).pvalue
    return f"{interval(difference, digits)} ({'p < 0.001' if p < 0.001 else f'p = {p:.2g}'})"
