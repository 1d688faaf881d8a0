"""The `[objective]` table: what is wanted."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, field_validator, model_validator

from scenopt.spec.section import Section

if TYPE_CHECKING:
    from scenopt.expression import Expression

_LONGEST_FORMULA = 40


class _Directed(Section):
    minimize: str | None = None
    maximize: str | None = None
    name: str = Field("", max_length=200, exclude_if=lambda given: not given)
    """What sentences, tables and charts call it, in place of its formula."""
    unit: str = Field("", max_length=80, exclude_if=lambda given: not given)

    @field_validator("minimize", "maximize")
    @classmethod
    def _parses(cls, text: str | None) -> str | None:
        from scenopt.expression import Expression

        if text is not None:
            Expression(text)
        return text


class Goal(_Directed):
    """One of several things that are wanted."""

    weight: float = Field(1.0, gt=0)
    utility: tuple[tuple[float, float], ...] | None = Field(None, min_length=2)
    """(value, utility) points of a curve that is straight between them and flat outside."""
    enough: float | None = None
    """In lexicographic order, values at least this good tie, and the next goal decides."""
    resolution: float | None = Field(None, gt=0)
    """In lexicographic order, values that round to the same multiple of this tie."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.minimize is None) == (self.maximize is None):
            raise ValueError("give either minimize or maximize")
        for (value, utility), (next_value, next_utility) in pairwise(self.utility or ()):
            if next_value <= value:
                raise ValueError("the values of a utility curve must rise from point to point")
            if self.sign * (next_utility - utility) > 0:
                trend = "fall" if self.maximize else "rise"
                raise ValueError(f"utility must not {trend} as {self.text} grows")
        return self

    @property
    def text(self) -> str:
        """The expression."""
        return self.minimize or self.maximize or ""

    @property
    def label(self) -> str:
        """Its name, or else the expression."""
        return self.name or self.text

    @property
    def sign(self) -> float:
        """What turns the goal into a loss: 1 to minimize, -1 to maximize."""
        return 1.0 if self.maximize is None else -1.0


class Objective(_Directed):
    """What to minimize or maximize, and under which constraints."""

    goals: tuple[Goal, ...] = ()
    combine: Literal["weighted", "lexicographic", "pareto"] = "weighted"
    statistic: Literal["mean", "quantile", "cvar", "of_means"] = "mean"
    """Across replications. With `of_means` the formula is applied to the mean results."""
    level: float = Field(0.9, gt=0, lt=1)
    """The share of runs that are better than the quantile; CVaR is the mean of the rest."""
    constraints: tuple[str, ...] = ()

    @field_validator("constraints")
    @classmethod
    def _conditions(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        from scenopt.expression import Constraint

        for text in texts:
            Constraint(text)
        return texts

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.minimize is not None) + (self.maximize is not None) + bool(self.goals) != 1:
            raise ValueError("give exactly one of minimize, maximize and goals")
        if self.combine != "weighted" and len(self.goals) < 2:
            raise ValueError(f"combine = {self.combine!r} needs at least two goals")
        if not self.in_tail and "level" in self.model_fields_set:
            raise ValueError('level applies only to statistic = "quantile" or "cvar"')
        ordered = self.combine == "lexicographic"
        for goal in self.goals:
            for key in ("weight", "utility") if ordered else ("enough", "resolution"):
                if key in goal.model_fields_set:
                    raise ValueError(f"a goal takes no {key} with combine = {self.combine!r}")
        return self

    @property
    def weighted(self) -> bool:
        """Whether some goal was given a weight or a curve."""
        return any(goal.utility or "weight" in goal.model_fields_set for goal in self.goals)

    @property
    def in_tail(self) -> bool:
        """Whether the statistic is about the worst runs."""
        return self.statistic in ("quantile", "cvar")

    @property
    def all_goals(self) -> tuple[Goal, ...]:
        """The goals, with a plain `minimize` or `maximize` as the only one."""
        return self.goals or (
            Goal(minimize=self.minimize, maximize=self.maximize, name=self.name, unit=self.unit),
        )

    @property
    def sign(self) -> float:
        """1 where a lower reported objective is better, -1 where a higher one is."""
        if not self.goals:
            return 1.0 if self.maximize is None else -1.0
        counted = self.goals[:1] if self.combine == "lexicographic" else self.goals
        return -1.0 if all(goal.utility or goal.sign < 0 for goal in counted) else 1.0

    @property
    def label(self) -> str:
        """What the reported objective is, for a table's heading or a chart's axis."""
        name = self.minimize or self.maximize or self.goals[0].label
        if self.goals and self.combine != "lexicographic":
            name = "utility" if self.sign < 0 else "weighted loss"
        name = self.name or name
        return f"{name} ({self.statistic} {self.level:g})" if self.in_tail else name

    @property
    def called(self) -> str:
        """The same for a sentence, which a long formula would drown."""
        return self.label if self.name or len(self.label) <= _LONGEST_FORMULA else "the objective"

    @property
    def reported_unit(self) -> str:
        """The unit of what `label` names."""
        return self.unit or (self.goals[0].unit if self.combine == "lexicographic" else "")

    def expressions(self) -> list[Expression]:
        """Every goal and every constraint, parsed."""
        from scenopt.expression import Constraint, Expression

        goals = [Expression(goal.text) for goal in self.all_goals]
        return goals + [Constraint(text) for text in self.constraints]
