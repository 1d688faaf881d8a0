"""Running given alternatives on common seeds, so often or until a precision is reached."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scenopt.errors import ProjectError, ProjectFailedError
from scenopt.policy import Policy
from scenopt.results import Findings
from scenopt.results.experiments import Comparison
from scenopt.spec import ProjectSpec
from scenopt.spec.experiments import MOST_RUNS, Evaluation
from scenopt_master.lab import Lab, can_draw, drawn, scenarios_of
from scenopt_master.seeds import evaluation_numbers
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.across import Strata
from scenopt_master.study.alternatives import Alternatives, alternatives_of
from scenopt_master.study.comparing import OneScenario, compare
from scenopt_master.study.contest import Case, Schedule, run_schedule
from scenopt_master.study.outliers import survey_of
from scenopt_master.study.validation import standings_of
from scenopt_master.study.warnings.experiments import about_evaluation
from scenopt_master.study.watch import Watch

_USUAL_GROWTH = 100
"""Without a budget, a precision may take so many times the runs of the first round."""
_LARGEST_STEP = 5
"""A round multiplies the sample by at most this, since a small one's width is a rough guide."""
_TAIL_RUNS = 3
"""An unseen scenario has enough runs for so many of them to fall in a tail."""


@dataclass(frozen=True, slots=True)
class Layout:
    """How a sample of some size becomes runs. It counts replications, or unseen scenarios."""

    spec: ProjectSpec
    given: Evaluation
    alternatives: Alternatives

    @classmethod
    def of(cls, spec: ProjectSpec, given: Evaluation) -> Layout:
        """Raises ProjectError for an evaluation that cannot be made."""
        if given.unseen and not can_draw(spec):
            raise ProjectError("evaluation.unseen: only scenarios given by count can be drawn")
        if spec.scenarios.across == "worst_regret":
            raise ProjectError(
                "scenarios.across: 'worst_regret' needs each scenario's own best, "
                "and an evaluation makes none"
            )
        alternatives = alternatives_of(spec, given)
        if not any(isinstance(each, Policy) for each in alternatives.values()):
            # Nobody decides from the variables, so no run need show them.
            blind = spec.scenarios.model_copy(update={"variables": ()})
            spec = spec.model_copy(update={"scenarios": blind})
        layout = cls(spec, given, alternatives)
        if (runs := layout.runs(given.replications)) > (given.budget or MOST_RUNS):
            limit = (
                f"the budget is {given.budget:,}" if given.budget else f"at most {MOST_RUNS:,} fit"
            )
            raise ProjectError(
                f"evaluation.replications: {given.replications:,} of each take {runs:,} runs, "
                f"and {limit}"
            )
        return layout

    @property
    def _looks(self) -> bool:
        """Whether a policy decides from what an earlier run reported."""
        scenarios = self.spec.scenarios
        return not set(scenarios.variables) <= scenarios.full_columns.keys()

    @property
    def _each_unseen(self) -> int:
        """The replications in an unseen scenario. With two, its noise can be told apart."""
        objective, fewest = self.spec.objective, Scorer(self.spec).statistic.fewest
        repeats = 2 if objective.constraints or self.spec.scenarios.across != "mean" else 1
        return max(fewest * (_TAIL_RUNS if objective.in_tail else 1), repeats)

    def runs(self, sample: int) -> int:
        """The most runs that a sample takes."""
        scenarios, each = self.spec.scenarios.size, sample
        if self.given.unseen:
            scenarios, each = sample, self._each_unseen
        policies_only = all(isinstance(one, Policy) for one in self.alternatives.values())
        looks = self._looks * (1 + each * policies_only)
        return scenarios * (len(self.alternatives) * each + looks)

    @property
    def largest(self) -> int:
        """The largest sample that may be taken."""
        first = self.given.replications
        if self.given.precision is None:
            return first
        budget = self.given.budget or min(_USUAL_GROWTH * self.runs(first), MOST_RUNS)
        return first + (budget - self.runs(first)) // (self.runs(2) - self.runs(1))

    def schedule(self, sample: int) -> Schedule:
        """A larger sample holds the runs of a smaller one."""
        history = self.spec.search.history
        first, first_unseen = evaluation_numbers(len(history.rows or ()) if history else 0)
        scenarios, each = [s for s in scenarios_of(self.spec) if s.weight > 0], sample
        if self.given.unseen:
            scenarios = [drawn(self.spec, first_unseen + number) for number in range(sample)]
            each = self._each_unseen
        cases = [Case(scenario, self.alternatives, first) for scenario in scenarios]
        trials, size = (each, 1) if self._looks else (1, each)
        if self._looks and self.spec.objective.statistic == "of_means":
            trials, size = 1, each
        weights = [scenario.weight for scenario in scenarios]
        return Schedule(cases, weights, trials, size, complete=not self.given.unseen)


def planned_runs(spec: ProjectSpec, given: Evaluation) -> int:
    """The most runs that an evaluation takes. Raises ProjectError for a wrong one."""
    layout = Layout.of(spec, given)
    return layout.runs(layout.largest)


async def evaluate(spec: ProjectSpec, given: Evaluation, lab: Lab) -> Findings:
    """Measure and compare the alternatives."""
    layout, scorer, watch = Layout.of(spec, given), Scorer(spec), Watch(spec, lab)
    sample = given.replications
    while True:
        schedule = layout.schedule(sample)
        if not (measured := await run_schedule(layout.spec, watch, schedule)):
            raise ProjectFailedError(_why_undecided(watch))
        if watch.failures.failed == watch.failures.runs:
            raise ProjectFailedError(_why_undecided(watch))
        alone = OneScenario(spec, scorer, measured[0]) if len(measured) == 1 else None
        if alone and (given.unseen or len(alone.measured) < len(layout.alternatives)):
            alone = None
        figures = alone or standings_of(
            spec, measured, watch, await survey_of(spec, watch, 0), [], complete=schedule.complete
        )
        noisy = not spec.search.deterministic if watch.noisy is None else watch.noisy
        weights = np.array([each.weight for each in measured])
        strata = Strata(weights, schedule.complete, noisy, spec.search.deterministic)
        comparison = compare(spec, layout.alternatives, measured, figures, strata)
        needed = _sample_needed(given, comparison, sample)
        if needed <= sample or sample >= layout.largest:
            break
        sample = min(needed, _LARGEST_STEP * sample, layout.largest)

    listed = [] if given.unseen else measured
    scenarios = [(alone or OneScenario(spec, scorer, each)).result() for each in listed]
    findings = Findings(scenarios=scenarios, evaluation=comparison)
    short = layout.runs(needed) if needed > sample else None
    left_out = len(schedule.cases) - len(measured)
    findings.warnings = list(
        about_evaluation(spec, findings, watch.failures, watch.noisy, short, left_out)
    )
    return findings


def _sample_needed(given: Evaluation, comparison: Comparison, sample: int) -> int:
    """The size that would reach the precision, if intervals shrink as the root of it."""
    best = next((each for each in comparison.alternatives if each.name == comparison.best), None)
    if best is None or (wanted := given.half_width(best.objective.mean or 0.0)) is None:
        return sample
    if comparison.half_width is None:
        return 2 * sample
    if comparison.half_width <= wanted:
        return sample
    ratio = min(comparison.half_width / max(wanted, 1e-300), 1e6)
    return math.ceil(1.1 * sample * ratio**2)


def _why_undecided(watch: Watch) -> str:
    failures = watch.failures
    if failures.errors:
        return f"none of {failures.runs} runs gave a result: {next(iter(failures.errors))}"
    return "no scenario gave a policy the values of scenarios.variables that it decides from"
