"""An evaluation or a sensitivity analysis as tables."""

from __future__ import annotations

from collections.abc import Iterator

from scenopt.results.experiments import Alternative, Comparison, Indices, SensitivityReport
from scenopt.results.figures import estimate_text, value_text
from scenopt.results.search import Estimate
from scenopt.results.table import MOST_ROWS, Table, counted, rest

_MOST_RESULTS = 12
_RESULTS_ABREAST = 3


def comparison_tables(comparison: Comparison, objective: str | None) -> Iterator[Table]:
    """The alternatives, best first, and then their other results. No `objective`, no ranking."""
    where = counted(comparison.scenarios, "unseen scenario" if comparison.unseen else "scenario")
    runs = counted(comparison.replications, "run")
    title = f"On {where}, {runs} of each on common seeds, [95% intervals]"
    ranked = comparison.alternatives[:MOST_ROWS]
    if objective:
        ranked = sorted(comparison.alternatives, key=_rank)[:MOST_ROWS]
        yield _ranking(comparison, ranked, title, objective)
    settings = [[each.name, _settings(each)] for each in ranked]
    yield Table("" if objective else title, ["", "parameters"], settings, text_columns=2)
    names = [name for name in ranked[0].results if name != comparison.measure]
    for first in range(0, min(len(names), _MOST_RESULTS), _RESULTS_ABREAST):
        shown = names[first : first + _RESULTS_ABREAST]
        means = [[e.name, *(estimate_text(e.results[name]) for name in shown)] for e in ranked]
        last = first + _RESULTS_ABREAST >= _MOST_RESULTS
        yield Table(
            "", ["mean", *shown], means, below=rest(len(names) - _MOST_RESULTS, "result") * last
        )


def _ranking(
    comparison: Comparison, ranked: list[Alternative], title: str, objective: str
) -> Table:
    gains = [f"gain over {comparison.reference}"] * bool(comparison.reference and len(ranked) > 1)
    rows = [
        [
            each.name,
            _standing(each, comparison),
            estimate_text(each.objective),
            *(estimate_text(e) if e else "" for e in [each.behind_best, *[each.gain] * len(gains)]),
        ]
        for each in ranked
    ]
    below = rest(len(comparison.alternatives) - MOST_ROWS, "alternative")
    if len(comparison.best_set) > 1:
        below.append(f"Cannot be told from the best: {', '.join(comparison.best_set[:MOST_ROWS])}")
    elif comparison.best and len(ranked) > 1:
        below.append(f"The best is {comparison.best}.")
    return Table(title, ["", "", objective, "behind the best", *gains], rows, 2, below)


def _rank(each: Alternative) -> tuple[bool, bool, float]:
    behind = each.behind_best
    return not each.feasible, bool(behind), (behind and behind.mean) or 0.0


def _standing(each: Alternative, comparison: Comparison) -> str:
    if not each.feasible:
        return "fails" if 2 * each.failures.failed >= each.failures.runs else "infeasible"
    rank = "best" if each.name == comparison.best else "may be best" * each.may_be_best
    doubted = any(check.verdict != "met" for check in each.constraints)
    return rank + ", if feasible" * (doubted and each.may_be_best)


def _settings(each: Alternative) -> str:
    pairs = [f"{name}={value_text(value)}" for name, value in (each.params or {}).items()]
    return ", ".join(pairs[:_MOST_RESULTS]) + ", ..." * (len(pairs) > _MOST_RESULTS) or "a policy"


def sensitivity_tables(
    indices: dict[str, dict[str, Indices]], report: SensitivityReport
) -> Iterator[Table]:
    """For each result, its inputs from the most important down."""
    for result, inputs in indices.items():
        ranked = sorted(inputs.items(), key=lambda pair: -(pair[1].total.mean or 0))
        rows = [[name, _share(each.first), _share(each.total)] for name, each in ranked]
        below = rest(len(rows) - MOST_ROWS, "input")
        if (noise := report.results[result].noise).mean:
            below.append(f"Noise, of the variance of single runs: {_share(noise)}")
        title = f"Shares of the variance of mean {result}, [95% intervals]"
        yield Table(title, ["input", "first order", "total"], rows[:MOST_ROWS], below=below)
    below = [f"Nothing moved {', '.join(report.constant)}."] * bool(report.constant)
    if report.left_out:
        more = counted(len(report.left_out), "more result")
        below.append(f"{more} can be asked for with --result.")
    if below:
        yield Table("", [], [], below=below)


def _share(estimate: Estimate) -> str:
    low, high = estimate.ci95 or (0, 1)
    return f"{estimate.mean:.3f} [{low:.3f}, {high:.3f}]"
