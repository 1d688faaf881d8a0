"""Who won a comparison, and by how much. The unit of every interval is one seed's searches."""

from __future__ import annotations

import numpy as np

from scenopt.results import Estimate
from scenopt.results.model import Model
from scenopt_cli.compare.experiment import Measured
from scenopt_cli.compare.plan import Plan
from scenopt_master.statistics import mean_estimate, paired_test


class CurvePoint(Model):
    """What an optimizer recommends when it is given this budget."""

    budget: int
    objective: Estimate
    """Over the seeds, of the weighted mean over the scenarios."""
    infeasible: int
    """Searches with no recommendation, or with one that is shown to break a constraint."""
    runs: float
    """What a search really took, on average."""


class Standing(Model):
    """One optimizer's results."""

    optimizer: str
    curve: list[CurvePoint]
    """The last point has the whole budget."""
    behind: Estimate | None = None
    """How much worse than the first it is with the whole budget, seed by seed."""
    p_value: float | None = None
    """Of the two-sided paired t-test that it is as good as the first."""


class Comparison(Model):
    """What `scenopt compare --json` prints."""

    name: str
    objective: str
    maximize: bool
    scenarios: list[int]
    seeds: int
    scoring_replications: int
    standings: list[Standing]
    """Those with the fewest infeasible searches first, and then by the objective."""


def rank(plan: Plan, measured: Measured) -> Comparison:
    """Sum up the searches."""
    sign = plan.spec.objective.sign
    weights = np.array([scenario.weight for scenario in plan.scenarios])
    by_seed = np.where(weights > 0, measured.objectives, 0.0) @ (weights / weights.sum())
    standings = [
        Standing(
            optimizer=contender.label,
            curve=[
                CurvePoint(
                    budget=budget,
                    objective=mean_estimate(by_seed[row, at]),
                    infeasible=int((~measured.feasible[row, at]).sum()),
                    runs=float(measured.runs[row, at].mean()),
                )
                for at, budget in enumerate(plan.budgets)
            ],
        )
        for row, contender in enumerate(plan.contenders)
    ]

    def merit(row: int) -> tuple[int, float]:
        last = standings[row].curve[-1]
        return (
            last.infeasible,
            np.inf if last.objective.mean is None else sign * last.objective.mean,
        )

    first, *others = sorted(range(len(standings)), key=merit)
    losses = sign * by_seed[:, -1]
    for row in others:
        standings[row].behind, standings[row].p_value = paired_test(losses[row], losses[first])
    return Comparison(
        name=plan.spec.name,
        objective=plan.spec.objective.label,
        maximize=sign < 0,
        scenarios=[scenario.id for scenario in plan.scenarios],
        seeds=plan.seeds,
        scoring_replications=measured.replications,
        standings=[standings[row] for row in (first, *others)],
    )
