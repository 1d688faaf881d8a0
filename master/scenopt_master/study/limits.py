"""What each constraint limits, where it reads as `wait <= 20`."""

from __future__ import annotations

import re
from dataclasses import dataclass

from scenopt.errors import ProjectError
from scenopt.expression import Expression
from scenopt.results import Estimate
from scenopt.results.figures import estimate_text, mean_text
from scenopt.spec import ProjectSpec
from scenopt_master.statistics.intervals import scaled

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FIRST = re.compile(rf"\s*({_NUMBER})\s*([<>])=?")
_LAST = re.compile(rf"([<>])=?\s*({_NUMBER})\s*$")
_SLACK = 1e-12
"""A comparison allows for rounding, which is no part of the value."""


@dataclass(frozen=True, slots=True)
class Limit:
    """A constraint as bounds on one quantity. Of any other, the quantity is its excess."""

    constraint: str
    name: str
    """A result's name, or a formula."""
    low: float | None = None
    high: float | None = None
    plain: bool = True
    """False where the quantity is the excess."""

    @classmethod
    def of(cls, constraint: str) -> Limit:
        """Read a constraint's text."""
        rest, ends = constraint, []
        if first := _FIRST.match(rest):
            rest = rest[first.end() :]
            ends.append(("low" if first[2] == "<" else "high", float(first[1])))
        if last := _LAST.search(rest):
            rest = rest[: last.start()]
            ends.append(("high" if last[1] == "<" else "low", float(last[2])))
        bounds, name = dict(ends), rest.strip()
        if not ends or len(bounds) < len(ends) or not _is_number(name):
            return cls(constraint, f"excess over {constraint}", high=0.0, plain=False)
        name = name[1:-1] if re.fullmatch("`[^`]+`", name) else name
        return cls(constraint, name, bounds.get("low"), bounds.get("high"))

    @property
    def one_sided(self) -> bool:
        """Whether the excess tells the quantity's value."""
        return self.low is None or self.high is None

    @property
    def in_words(self) -> str:
        """`at most 20`"""
        if self.low is None or self.high is None:
            return (
                f"at most {self.high:,.12g}" if self.low is None else f"at least {self.low:,.12g}"
            )
        return f"from {self.low:,.12g} to {self.high:,.12g}"

    @property
    def subject(self) -> str:
        """What the limit is on."""
        if not self.plain:
            return self.constraint
        passes = self.name.startswith("(") and Expression(self.name).is_condition
        return f"the share of runs with {self.name[1:-1]}" if passes else self.name

    @property
    def demand(self) -> str:
        """`wait (at most 20)`"""
        return f"{self.subject} ({self.in_words})" if self.plain else self.constraint

    def standing(self, excess: Estimate, *, interval: bool = True) -> str:
        """`at 17.2 [16.1, 18.3]`, or by how much a limit that has no single value is missed."""
        text = estimate_text if interval else mean_text
        if self.plain and self.one_sided:
            return f"at {text(self.estimate(excess))}"
        if (excess.mean or 0) > 0:
            return f"with an excess of {text(excess)}"
        return f"with {text(scaled(excess, -1))} to spare"

    def value(self, excess: float) -> float:
        """The quantity, from the excess over the lower bound if there is one."""
        bound = (self.high or 0.0) if self.low is None else self.low
        value = bound + excess if self.low is None else bound - excess
        return 0.0 if abs(value) < _SLACK * abs(bound) + 1e-290 else float(f"{value:.12g}")

    def estimate(self, excess: Estimate) -> Estimate:
        """The same, with its interval."""
        ends = sorted(map(self.value, excess.ci95 or ()))
        return Estimate(
            mean=None if excess.mean is None else self.value(excess.mean),
            ci95=(ends[0], ends[1]) if ends else None,
            replications=excess.replications,
        )


def limits_of(spec: ProjectSpec) -> list[Limit]:
    """One for each constraint that reads a result."""
    texts = spec.objective.constraints
    return [Limit.of(t) for t in texts if not set(Expression(t).names) <= spec.parameters.keys()]


def _is_number(text: str) -> bool:
    """A condition is one only in parentheses."""
    try:
        return not Expression(f"{text} + 0").is_condition
    except ProjectError:
        return False
