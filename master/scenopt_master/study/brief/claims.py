"""What is claimed of a recommendation: its gain, its limits, and the headline that they allow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from scenopt.expression import Expression
from scenopt.results import Alternative, Breakdown, Comparison, Estimate
from scenopt.results.aggregation import PolicyCheck
from scenopt.results.brief import Statement, Tone
from scenopt.results.figures import estimate_text, mean_text
from scenopt.results.search import ConstraintCheck
from scenopt.results.table import counted
from scenopt.spec import ProjectSpec
from scenopt_master.statistics.intervals import scaled
from scenopt_master.study.brief.evidence import Evidence
from scenopt_master.study.limits import Limit, limits_of
from scenopt_master.study.wording import joined, opening, share

_MOST_NAMED = 4


@dataclass(frozen=True, slots=True)
class Measured:
    """A setting or a policy, whichever stage measured it."""

    name: str
    objective: Estimate
    checks: Sequence[ConstraintCheck]
    feasible: bool
    """False where it fails, or is shown to break a constraint."""

    @classmethod
    def of(cls, alternative: Alternative) -> Measured:
        """From an evaluation."""
        each = alternative
        return cls(each.name, each.objective, each.constraints, each.feasible)

    @property
    def fault(self) -> str:
        """What is wrong with it, where it is not feasible."""
        if broken := sum(each.verdict == "violated" for each in self.checks):
            return f"breaks {'a limit' if broken == 1 else f'{broken} limits'}"
        return "fails or misses a limit"

    def check(self, constraint: str) -> ConstraintCheck | None:
        """How one constraint fared."""
        return next((each for each in self.checks if each.constraint == constraint), None)


@dataclass(frozen=True, slots=True)
class Claim:
    """The recommendation beside what the user has today."""

    spec: ProjectSpec
    own: Measured
    today: Measured | None = None
    gain: Estimate | None = None
    measure: str | None = None
    """What the objective's figure is, where it is not the mean over the scenarios."""
    breakdown: Breakdown | None = None
    means: Mapping[str, float | None] = field(default_factory=dict)
    """Of the results, for a limit that has no check: release 0.1.0 stored none."""
    sample: int | None = None
    """How many scenarios were run, where there are others."""
    later_breakdowns: Mapping[str, Breakdown | None] = field(default_factory=dict)
    """By constraint, where its check is an evaluation's."""

    def with_evaluation(self, comparison: Comparison, name: str) -> Claim:
        """Each figure from whichever runs tell more: these, or a later evaluation's."""
        by_name = {each.name: each for each in comparison.alternatives}
        later, reference = by_name[name], by_name.get(comparison.reference or "")
        checks = [_telling(self.own.check(each.constraint), each) for each in later.constraints]
        taken = [new.constraint for new in later.constraints if any(new is c for c in checks)]
        own = replace(self.own, checks=checks, feasible=later.feasible and _none_broken(checks))
        today, gain = self.today, self.gain
        if reference and later.gain:
            theirs = [
                each if each.constraint in taken or not today else today.check(each.constraint)
                for each in reference.constraints
            ]
            today = replace(today or Measured.of(reference), checks=[*filter(None, theirs)])
            today = replace(today, feasible=today.feasible and reference.feasible)
            narrower = _width(later.gain) <= _width(gain)
        else:
            narrower = _width(later.objective) <= _width(own.objective)
        # The worst of newly drawn scenarios is another figure each time.
        if narrower and not (self.measure and self.spec.scenarios.count):
            own = replace(own, objective=later.objective)
            if today and reference and later.gain:
                today, gain = replace(today, objective=reference.objective), later.gain
        breakdowns, claim = dict.fromkeys(taken, comparison.breakdown), self
        if len(taken) == len(checks):
            drawn = self.spec.scenarios.count and comparison.scenarios > 1
            claim = replace(self, sample=comparison.scenarios if drawn else None)
        return replace(claim, own=own, today=today, gain=gain, later_breakdowns=breakdowns)

    @property
    def called(self) -> str:
        """The objective in a sentence."""
        objective = self.spec.objective
        if self._is_share and not objective.name and not self.measure:
            return f"the share of runs with {objective.label}"
        return self.measure or objective.called

    @property
    def gain_is(self) -> int | None:
        """1 or -1 where the runs show a gain or a loss, 0 where they show no difference at all."""
        low, high = (self.gain and self.gain.ci95) or (-1, 1)
        return 1 if low > 0 else -1 if high < 0 else 0 if low == high else None

    @property
    def limits_hold(self) -> bool:
        """Whether the runs show every constraint to be met."""
        met = {each.constraint for each in self.own.checks if each.verdict == "met"}
        return self.own.feasible and all(each.constraint in met for each in limits_of(self.spec))

    def headline(self, subject: str) -> tuple[str, Tone]:
        """`subject` is such as "the policy"."""
        today, count = self.today, len(limits_of(self.spec))
        every = {1: "the limit", 2: "both limits"}.get(count, "every limit")
        if not self.own.feasible:
            return self._infeasible(subject, every), "bad"
        meets = f"meets {every}" if self.limits_hold else f"is not yet shown to meet {every}"
        if self.sample and self.limits_hold:
            meets += f" in the {counted(self.sample, 'scenario')} tried"
        if any(_is_likely_broken(each) for each in self.own.checks):
            meets = "probably misses a limit"
        objective = self.spec.objective
        ties = any(goal.enough is not None or goal.resolution for goal in objective.goals[:1])
        if today is None or self.gain is None:
            known = self.own.objective.ci95 is not None
            gains = f"brings {self.called} to {self._amount(self.own.objective)}"
            if self.limits_hold and known:
                return f"Use {subject}: it {gains}{f' and {meets}' * bool(count)}.", "good"
            doubt = meets if not self.limits_hold else "that figure is not confirmed"
            return f"{opening(subject)} {gains}, but {doubt}.", "doubt"
        if self.gain_is == 1:
            gains = f"{self._verb(1)} {self.called} by {self._change()} against {today.name}"
            if self.limits_hold:
                return f"Use {subject}: it {gains}{f', and {meets}' * bool(count)}.", "good"
            return f"{opening(subject)} {gains}, but {meets}.", "doubt"
        if not today.feasible or any((each.excess.mean or 0) > 0 for each in today.checks):
            price = f" It {self._verb(-1)} {self.called} by {self._change()}."
            price *= self.gain_is == -1
            if self.limits_hold and not today.feasible:
                works = meets if count else "is feasible"
                return f"Use {subject}: it {works}, unlike {today.name}.{price}", "good"
            theirs = f"may miss {'it' if count == 1 else 'one'}" if today.feasible else today.fault
            return f"{opening(subject)} {meets} ({today.name} {theirs}).{price}", "doubt"
        also = "" if self.limits_hold else f", and {meets}"
        if objective.combine == "lexicographic" and (ties or self.gain_is == 0):
            return f"{opening(subject)} came first by the goals in their order{also}.", "doubt"
        if self.gain_is == -1:
            worse = f"{self._verb(-1)} {self.called} by {self._change()}"
            return f"{opening(subject)} is worse than {today.name}: it {worse}.", "bad"
        alike = "is no better than" if self.gain_is == 0 else "is not yet shown to be better than"
        return f"{opening(subject)} {alike} {today.name}{also}.", "doubt"

    def _infeasible(self, subject: str, every: str) -> str:
        broken = [each for each in self.own.checks if each.verdict == "violated"]
        if not broken:
            return f"Nothing usable was found: {subject} fails, is refused or misses a limit."
        limits = [Limit.of(each.constraint) for each in broken]
        names = joined([each.subject for each in limits], _MOST_NAMED)
        where = self._evidence(limits[0]).where_broken() if len(limits) == 1 else ""
        return f"Nothing was found that meets {every}: {subject} misses that on {names}{where}."

    def gains(self) -> Iterator[Statement]:
        """The objective, and the goals that it is made of."""
        unit, today, gain = self._unit, self.today, self.gain
        own = f"{opening(self.called)} is {estimate_text(self.shown(self.own.objective), unit)}"
        if today is None or gain is None:
            lacking = "" if self.spec.baseline else " There is no [baseline] to compare it with."
            yield Statement(topic="Result", text=f"{own}.{lacking}")
        else:
            better = (gain.mean or 0) >= 0
            change = estimate_text(self.shown(scaled(gain, 1 if better else -1)), unit)
            text = f"{own}, against {mean_text(self.shown(today.objective))} for {today.name}"
            text += (
                "." if self.gain_is == 0 else f": {'better' if better else 'worse'} by {change}."
            )
            if self.gain_is is None:
                text += " The runs cannot tell that from no difference."
            if not today.feasible:
                text += f" But {today.name} {today.fault}." * (not better)
            tones: dict[int | None, Tone] = {1: "good", -1: "bad", 0: "plain", None: "doubt"}
            tone = tones[self.gain_is] if today.feasible or better else "plain"
            yield Statement(topic="Gain" if better else "Price", text=text, tone=tone)
        if self.spec.objective.goals and self.breakdown:
            yield from self._goals(self.breakdown)

    def _goals(self, breakdown: Breakdown) -> Iterator[Statement]:
        said = []
        for each in breakdown.quantities[1:]:
            if each.role == "objective" and each.policy:
                other = each.reference and f" ({breakdown.reference}: {mean_text(each.reference)})"
                said.append(f"{each.name} is {estimate_text(each.policy, each.unit)}{other or ''}")
        if said:
            yield Statement(topic="Goals", text=f"{joined(said)}.")

    def limits(self) -> Iterator[Statement]:
        """One for each constraint on results."""
        for limit in limits_of(self.spec):
            yield self._evidence(limit).statement()

    def _evidence(self, limit: Limit) -> Evidence:
        text, today = limit.constraint, self.today
        breakdown = self.later_breakdowns.get(text, self.breakdown)
        return Evidence(
            self.spec.scenarios,
            limit,
            self.own.check(text),
            today.name if today else "",
            today.check(text) if today else None,
            breakdown,
            self.means.get(limit.name),
        )

    @property
    def _is_share(self) -> bool:
        objective = self.spec.objective
        plain = not objective.goals and objective.statistic == "mean"
        return plain and Expression(objective.all_goals[0].text).is_condition

    @property
    def _unit(self) -> str:
        return self.spec.objective.reported_unit

    def _amount(self, estimate: Estimate) -> str:
        return f"{mean_text(_cut_short(estimate))} {self._unit}".strip()

    def shown(self, estimate: Estimate) -> Estimate:
        """An exact figure keeps its digits, unless it is a mean over scenarios."""
        return _cut_short(estimate) if self.spec.scenarios.size > 1 else estimate

    def _verb(self, gain: int) -> str:
        regret = self.spec.scenarios.across == "worst_regret"
        return "lowers" if gain * (1 if regret else self.spec.objective.sign) > 0 else "raises"

    def _change(self) -> str:
        """A percentage means something only of an amount, and not of a share or a utility."""
        assert self.gain and self.today
        size, before = abs(self.gain.mean or 0), self.today.objective.mean or 0
        amount = self._amount(scaled(self.gain, self.gain_is or 1))
        objective = self.spec.objective
        summed = objective.goals and objective.combine != "lexicographic"
        if before <= 0 or (self.own.objective.mean or 0) <= 0 or summed or self._is_share:
            return amount
        return amount if "%" in self._unit else f"{amount} ({share(size / before)})"


def _is_likely_broken(check: ConstraintCheck) -> bool:
    """Among several scenarios, chance alone puts the most doubtful one beyond its limit."""
    return not isinstance(check, PolicyCheck) and (check.excess.mean or 0) > 0


def _cut_short(estimate: Estimate) -> Estimate:
    exact = len(set(estimate.ci95 or ())) < 2
    return estimate.model_copy(update={"ci95": None}) if exact else estimate


def _none_broken(checks: Sequence[ConstraintCheck]) -> bool:
    return all(each.verdict != "violated" for each in checks)


def _width(estimate: Estimate | None) -> float:
    return estimate.ci95[1] - estimate.ci95[0] if estimate and estimate.ci95 else float("inf")


def _telling(first: ConstraintCheck | None, later: ConstraintCheck) -> ConstraintCheck:
    """A verdict stands until other runs give one, and a breach until more runs clear it."""
    if first is None or later.verdict == "violated":
        return later
    if first.verdict == "uncertain" and later.verdict == "met":
        return later
    if first.verdict != "uncertain" and later.verdict == "uncertain":
        return first
    return later if later.excess.replications > first.excess.replications else first
