"""Every result by scenario, for what is recommended and for what it is compared with."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from scenopt.results.model import Model
from scenopt.results.search import Estimate, Verdict


class Quantity(Model):
    """The objective, a result, or what a constraint limits."""

    name: str
    unit: str = ""
    role: Literal["objective", "constrained", "other"]
    low: float | None = None
    high: float | None = None
    """With `low`, the limits that constraints put on it."""
    better: Literal["lower", "higher"] | None = None
    policy: Estimate | None = None
    reference: Estimate | None = None
    """With `policy`, its figure over all the scenarios that were run."""


class Spread(Estimate):
    """A quantity over the replications of one scenario."""

    box: tuple[float, float, float, float, float] | None = None
    """The least run, the quartiles and the greatest. None for what is not a figure of one run."""


class Showing(Model):
    """How one contender did in one scenario."""

    figures: list[Spread]
    """One for each of the breakdown's `quantities`."""
    verdicts: list[Verdict] = Field(default_factory=list)
    """One for each of its `constraints`. `violated` allows for the number of scenarios."""
    broken: list[bool] = Field(default_factory=list)
    """For each of those, whether the estimate is on the wrong side, clearly or not."""
    failed_runs: int = 0


class ScenarioRow(Model):
    """A scenario in which the contenders met on the same seeds."""

    scenario: int
    label: str
    variables: dict[str, Any] = Field(default_factory=dict)
    share: float
    """Of the weight of the scenarios that were run."""
    configuration: int | None = None
    """The policy's, where it chose the same one throughout."""
    policy: Showing
    reference: Showing | None = None

    @property
    def described(self) -> str:
        """Its label and its first conditions."""
        pairs = [
            f"{name} {value:.3g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in list(self.variables.items())[:3]
        ]
        return f"{self.label} ({', '.join(pairs)})" if pairs else self.label


class Bound(Model):
    """A condition on one variable: above `low`, up to `high`, or one of `values`."""

    variable: str
    low: float | None = None
    high: float | None = None
    values: list[Any] | None = None


class WeakSpot(Model):
    """Conditions under which the policy does badly."""

    kind: Literal["fails", "breaks", "loses", "worst"]
    """Its runs fail, it breaks a limit, the reference is better, or the objective is worst."""
    text: str
    """All of this as one sentence, with how sure it is."""
    conditions: str
    bounds: list[Bound]
    scenarios: list[int]
    share: float
    quantity: int | None
    """Its index in `quantities`. None for `fails`, whose figures are shares of runs."""
    value: float
    """The policy's mean under these conditions."""
    against: float
    """The limit, the reference's mean there, or the policy's mean elsewhere."""
    clear: bool
    """Whether it stands out from noise, allowing for the search that found it."""


class Breakdown(Model):
    """Made from the runs that measured the answer, and at no further cost."""

    policy: str
    """What to call that which is recommended."""
    reference: str | None
    """The baseline's name, or else that of the best single configuration."""
    quantities: list[Quantity]
    """The objective comes first, and then what is constrained."""
    constraints: list[str] = Field(default_factory=list)
    rows: list[ScenarioRow]
    weak_spots: list[WeakSpot] = Field(default_factory=list)
    left_out_rows: int = 0
    left_out_results: list[str] = Field(default_factory=list)
    """With `left_out_rows`, what was dropped to keep a large result small."""
