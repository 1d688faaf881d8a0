"""How one limit fared: whether it holds, where it does not, by how much, and how today does."""

from __future__ import annotations

from dataclasses import dataclass

from scenopt.results import Breakdown
from scenopt.results.aggregation import PolicyCheck
from scenopt.results.breakdown import ScenarioRow
from scenopt.results.brief import Statement, Tone
from scenopt.results.figures import estimate_text, mean_text
from scenopt.results.search import ConstraintCheck, Verdict
from scenopt.spec import Scenarios
from scenopt_master.study.limits import Limit
from scenopt_master.study.wording import figure, joined, share

_TONES: dict[Verdict, Tone] = {"met": "good", "uncertain": "doubt", "violated": "bad"}
_WORDS: dict[Verdict, str] = {"met": "met", "uncertain": "not settled", "violated": "broken"}
_MOST_NAMED = 4


@dataclass(frozen=True, slots=True)
class Evidence:
    """The checks of one constraint, and the breakdown of the same runs."""

    scenarios: Scenarios
    limit: Limit
    check: ConstraintCheck | None
    today: str
    todays_check: ConstraintCheck | None
    breakdown: Breakdown | None
    mean: float | None
    """Of the result, where there is no check."""

    def statement(self) -> Statement:
        """It begins with the limit."""
        demand, check = self.limit.demand, self.check
        if check is None:
            seen = "" if self.mean is None else f" Its mean was {figure(self.mean)}."
            text = f"{demand} is not tested in this result.{seen}"
            return Statement(topic="Limit", text=text, tone="doubt")
        if isinstance(check, PolicyCheck):
            text = f"{demand} {self._by_scenario(check)}.{self._averages()}"
        else:
            text = f"{demand} is {_WORDS[check.verdict]}, {self.limit.standing(check.excess)}."
        return Statement(topic="Limit", text=text + self._of_today(), tone=_TONES[check.verdict])

    def where_broken(self) -> str:
        """` in 2 of 12 scenarios`, or nothing where there is one."""
        if not isinstance(self.check, PolicyCheck):
            return ""
        return f" in {self._which(self._rows('violated'), self.check.violated)}"

    def _by_scenario(self, check: PolicyCheck) -> str:
        name, standing = self.scenarios.name_of(check.scenario), self.limit.standing(check.excess)
        if found := [row for row in self._all_rows if row.scenario == check.scenario]:
            name = self._name(found[0])
            if len(found) == 1 and self.limit.plain:
                standing = f"at {estimate_text(found[0].policy.figures[self._quantity])}"
        if check.verdict == "met":
            return f"is met in every scenario that was run; the closest is {name}, {standing}"
        rows = self._rows(check.verdict)
        part = check.violated if check.verdict == "violated" else 1 - check.met
        text = f"is {_WORDS[check.verdict]} in {self._which(rows, part)}"
        if check.verdict == "uncertain" and len(rows) > 1:
            text = text.replace(" in all ", " in any of the ")
            if beyond := sum(row.policy.broken[self._at] for row in rows):
                text += f", and the mean is beyond it in {beyond:,}"
        most = "the clearest" if check.verdict == "violated" else "the most doubtful"
        text += (
            f", {standing}"
            if text.endswith(name) and len(rows) == 1
            else f"; {most} is {name}, {standing}"
        )
        if check.verdict == "violated" and (doubted := self._rows("uncertain")):
            return f"{text}. It is not settled in {len(doubted):,} more"
        return text + ". It is met in the rest" * bool(check.met)

    def _averages(self) -> str:
        breakdown = self.breakdown
        if not (breakdown and self.limit.plain):
            return ""
        quantity = breakdown.quantities[self._quantity]
        if quantity.policy is None:
            return ""
        other = quantity.reference
        against = f", against {mean_text(other)} for {breakdown.reference}" if other else ""
        return f" Overall it averages {mean_text(quantity.policy)}{against}."

    def _of_today(self) -> str:
        if (check := self.todays_check) is None:
            return ""
        text = f" For {self.today} it is {_WORDS[check.verdict]}"
        if not isinstance(check, PolicyCheck):
            return f"{text}, {self.limit.standing(check.excess, interval=False)}."
        if check.verdict != "violated":
            beyond = sum(bool(r.reference and r.reference.broken[self._at]) for r in self._all_rows)
            return text + f", with a mean beyond it in {beyond:,}" * bool(beyond) + "."
        rows = self._rows("violated", of_today=True)
        return f"{text} in {self._which(rows, check.violated, named=False)}."

    @property
    def _are_named(self) -> bool:
        return bool(self.scenarios.label and self.scenarios.rows)

    def _name(self, row: ScenarioRow) -> str:
        """A number says nothing of a scenario, and its conditions do."""
        return row.label if self._are_named else row.described

    @property
    def _all_rows(self) -> list[ScenarioRow]:
        return self.breakdown.rows if self.breakdown else []

    @property
    def _at(self) -> int:
        assert self.breakdown
        return self.breakdown.constraints.index(self.limit.constraint)

    @property
    def _quantity(self) -> int:
        assert self.breakdown
        return [each.role for each in self.breakdown.quantities].index("constrained") + self._at

    def _rows(self, verdict: Verdict, *, of_today: bool = False) -> list[ScenarioRow]:
        if not self.breakdown or self.breakdown.left_out_rows:
            return []
        showings = ((row, row.reference if of_today else row.policy) for row in self._all_rows)
        return [row for row, each in showings if each and each.verdicts[self._at] == verdict]

    def _which(self, rows: list[ScenarioRow], part: float, *, named: bool = True) -> str:
        count = len(self._all_rows)
        if not rows:
            return f"{share(part)} of the scenarios"
        if len(rows) == count:
            return f"all {count:,} scenarios"
        if named and len(rows) <= (_MOST_NAMED if self._are_named else 1):
            return joined([self._name(row) for row in rows])
        return f"{len(rows):,} of {count:,} scenarios"
