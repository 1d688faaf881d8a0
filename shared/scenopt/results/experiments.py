"""What an evaluation or a sensitivity analysis found."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from scenopt.results.aggregation import PolicyCheck
from scenopt.results.breakdown import Breakdown
from scenopt.results.model import Model
from scenopt.results.search import ConstraintCheck, Estimate, FailedRuns
from scenopt.results.warnings import ResultWarning


class Alternative(Model):
    """A candidate or a policy, measured on the same scenarios and seeds as the others."""

    name: str
    params: dict[str, Any] | None
    """None for a policy."""
    objective: Estimate
    results: dict[str, Estimate]
    """The mean of each numeric result."""
    feasible: bool
    """False where it fails, or is shown to break a constraint."""
    may_be_best: bool
    """Whether it is feasible, and no other is shown to be better."""
    behind_best: Estimate | None = None
    """By how much it is worse than the best, paired by seed. The interval is widened for the
    number of alternatives. None for the best itself."""
    gain: Estimate | None = None
    """By how much it is better than the reference, in the same way."""
    runs_to_settle: int | None = None
    """Where it cannot be told from the best: about how many replications would, if the gap held."""
    constraints: list[PolicyCheck | ConstraintCheck] = Field(default_factory=list)
    """Over several scenarios, each also says in which it is most in doubt."""
    failures: FailedRuns = Field(default_factory=FailedRuns)


class Comparison(Model):
    """The outcome of `[evaluation]`."""

    measure: str
    """What each `objective` is."""
    scenarios: int
    unseen: bool
    """Whether these were newly drawn. Otherwise the figures are of the project's own scenarios."""
    replications: int
    """Of each alternative in each scenario."""
    alternatives: list[Alternative]
    """In the order given."""
    best: str | None
    """That with the best figure, by preference one whose means meet the constraints. None where
    none is feasible."""
    best_set: list[str]
    """Those that cannot be told from the true best, in order of their figures."""
    reference: str | None = None
    """The baseline's name, if it took part."""
    half_width: float | None = None
    """That of the widest interval which `precision` is about."""
    breakdown: Breakdown | None = None
    """Over several scenarios: of the project's own answer if it took part, or else of the best."""
    warnings: list[ResultWarning] = Field(default_factory=list)
    """Those of the result's warnings that concern the evaluation."""


class Indices(Model):
    """An input's Sobol indices: shares of the variance of a result's mean over seeds."""

    first: Estimate
    """What it explains alone."""
    total: Estimate
    """What it explains with all its interactions. Near 0, its value does not matter."""


class ResultVariance(Model):
    """What the indices of one result are shares of, and what lies outside them."""

    variance: Estimate
    """Of its mean over seeds, as the inputs vary."""
    noise: Estimate
    """The share of the variance of single runs that the seed causes."""
    misfit: float
    """The share of `variance` that the surrogate misses. The intervals allow for it."""
    missing: float
    """The share of points at which the runs gave no value."""


class SensitivityReport(Model):
    """How the indices in a result's `sensitivity` came about."""

    runs: int
    blocks: int
    """How many pick-and-freeze blocks were among the runs."""
    results: dict[str, ResultVariance]
    constant: list[str] = Field(default_factory=list)
    """The results that have no indices: they never varied, or too few runs gave them."""
    left_out: list[str] = Field(default_factory=list)
    """Those beyond the number that are analysed unasked."""
    warnings: list[ResultWarning] = Field(default_factory=list)
    """Those of the result's warnings that concern the analysis."""
