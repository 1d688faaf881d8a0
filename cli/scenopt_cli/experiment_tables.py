"""An evaluation or a sensitivity analysis as tables in a terminal."""

from __future__ import annotations

from scenopt.results import Alternative, Comparison, Estimate, Indices, SensitivityReport
from scenopt_cli.figures import estimate_text, say_rest, value_text
from scenopt_cli.terminal import count, say, show_table

_MOST_ROWS = 30
_MOST_RESULTS = 12
_RESULTS_ABREAST = 3


def show_comparison(comparison: Comparison) -> None:
    """The alternatives, best first, and then their other results."""
    where = count(comparison.scenarios, "unseen scenario" if comparison.unseen else "scenario")
    runs = count(comparison.replications, "run")
    say(f"\nOn {where}, {runs} of each on common seeds, [95% intervals]", style="bold")
    ranked = sorted(comparison.alternatives, key=_rank)[:_MOST_ROWS]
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
    show_table(["", "", comparison.measure, "behind the best", *gains], rows, text_columns=2)
    say_rest(len(comparison.alternatives) - _MOST_ROWS, "alternative")
    if len(comparison.best_set) > 1:
        say(f"\nCannot be told from the best: {', '.join(comparison.best_set[:_MOST_ROWS])}")
    elif comparison.best and len(ranked) > 1:
        say(f"\nThe best is {comparison.best}.")

    say("")
    settings = [[each.name, _settings(each)] for each in ranked]
    show_table(["", "parameters"], settings, text_columns=2)
    names = [name for name in ranked[0].results if name != comparison.measure]
    for first in range(0, min(len(names), _MOST_RESULTS), _RESULTS_ABREAST):
        shown = names[first : first + _RESULTS_ABREAST]
        say("")
        means = [[e.name, *(estimate_text(e.results[name]) for name in shown)] for e in ranked]
        show_table(["mean", *shown], means)
    say_rest(len(names) - _MOST_RESULTS, "result")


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


def show_sensitivity(indices: dict[str, dict[str, Indices]], report: SensitivityReport) -> None:
    """For each result, its inputs from the most important down."""
    for result, inputs in indices.items():
        say(f"\nShares of the variance of mean {result}, [95% intervals]", style="bold")
        ranked = sorted(inputs.items(), key=lambda pair: -(pair[1].total.mean or 0))
        rows = [[name, _share(each.first), _share(each.total)] for name, each in ranked]
        show_table(["input", "first order", "total"], rows[:_MOST_ROWS])
        say_rest(len(rows) - _MOST_ROWS, "input")
        if (noise := report.results[result].noise).mean:
            say(f"Noise, of the variance of single runs: {_share(noise)}")
    if report.constant:
        say(f"\nNothing moved {', '.join(report.constant)}.")
    if report.left_out:
        say(f"\n{count(len(report.left_out), 'more result')} can be asked for with --result.")


def _share(estimate: Estimate) -> str:
    low, high = estimate.ci95 or (0, 1)
    return f"{estimate.mean:.3f} [{low:.3f}, {high:.3f}]"
