"""The figures of an evaluation's alternatives, from their runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import chain

import numpy as np

from scenopt.results import Breakdown, Estimate, ScenarioResult
from scenopt.results.experiments import Alternative, Comparison
from scenopt.results.search import ConstraintCheck, FailedRuns
from scenopt.space import Floats, Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.bench import identity
from scenopt_master.lab import observe
from scenopt_master.search.failures import Tally
from scenopt_master.search.record import Record
from scenopt_master.search.runner import Batch
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.across import Strata
from scenopt_master.statistics.intervals import Limits, runs_to_settle, scaled
from scenopt_master.statistics.reach import Reach
from scenopt_master.statistics.subset import may_be_best
from scenopt_master.statistics.summing import Summing
from scenopt_master.study.alternatives import Alternatives, name_of
from scenopt_master.study.breakdown import Entrant, Shown, breakdown_of_contest, breakdown_of_one
from scenopt_master.study.contest import CaseRuns
from scenopt_master.study.outcomes import numbers_of, numeric_results
from scenopt_master.study.standings import Standings
from scenopt_master.study.validation import baseline_of
from scenopt_master.study.warnings.experiments import RECOMMENDED

MOST_RESULTS = 50


class OneScenario:
    """The alternatives that kept to one candidate in a scenario. It answers as `Standings` do."""

    def __init__(self, spec: ProjectSpec, scorer: Scorer, runs: CaseRuns) -> None:
        self._spec, self._scorer, self._runs = spec, scorer, runs
        steady = {
            name: each[0]
            for name, each in runs.candidates.items()
            if each.count(each[0]) == len(each)
        }
        candidates = list(steady.values())
        outcomes = [outcome for name in steady for outcome in runs.outcomes[name]]
        self._record, self._count = Record(scorer, spec.search), len(outcomes)
        # Given candidates may lie outside the space, so their order stands in for their places.
        places = np.arange(len(candidates), dtype=float)[:, None]
        if candidates:
            self._scores = scorer.score(candidates, outcomes)
            seeds = np.tile(np.arange(len(outcomes) // len(candidates)), (len(candidates), 1))
            keys = list(map(identity, candidates))
            self._record.add(Batch(places, keys, candidates, seeds, outcomes, self._scores))
        self.measured = {
            name: self._record.measure(params, runs.outcomes[name], place, noisy=False)
            for (name, params), place in zip(steady.items(), places, strict=True)
        }

    def loss(self, name: str) -> Limits:
        """An alternative's loss."""
        own = self.measured[name]
        limits = self._scorer.statistic.limits(own.figures[:, 0], own.reaches[0])
        return limits.widened(2) if own.failed_runs else limits

    def gain(self, name: str, over: str) -> Limits:
        """By how much one's loss is below another's."""
        own, other = self.measured[name], self.measured[over]
        if identity(own.params) == identity(other.params):
            return Limits.exactly(0.0, len(own.losses))
        return own.gain_over(other)

    def checks(self, name: str) -> Sequence[ConstraintCheck]:
        """How each constraint fared."""
        return self.measured[name].checks

    def breakdown(self, entries: Sequence[Alternative], strata: Strata) -> Breakdown:
        """Of the first of one or two alternatives."""
        scenario, outcomes, shown = self._runs.scenario, self._runs.outcomes, []
        for each in entries:
            best = self.measured[each.name].best(confirmed=True)
            figures = (each.objective, best.goals, each.constraints)
            shown.append(Shown(each.name, best.params, outcomes[each.name], *figures))
        variables = observe(self._spec.scenarios.variables, scenario, shown[0].outcomes)
        return breakdown_of_one(self._spec, scenario.id, variables, shown, strata)

    def result(self) -> ScenarioResult:
        """The scenario as a result lists it."""
        scenario, measured = self._runs.scenario, list(self.measured.values())
        outcomes = list(chain(*self._runs.outcomes.values()))
        result = ScenarioResult(
            id=scenario.id,
            variables=observe(self._spec.scenarios.variables, scenario, outcomes),
            runs=len(outcomes),
            stop_reason="exhausted",
        )
        if measured:
            # The best was chosen by these same runs, so its figures may flatter.
            best, noisy = measured[self._scores.best()], any(each.varied for each in measured)
            result.best = best.best(confirmed=len(measured) == 1)
            result.candidates = [each.best(confirmed=True) for each in measured]
            result.diagnostics = self._record.diagnose(self._count, best, [], noisy=noisy)
        return result


def compare(
    spec: ProjectSpec,
    alternatives: Alternatives,
    measured: Sequence[CaseRuns],
    figures: OneScenario | Standings,
    strata: Strata,
) -> Comparison:
    """Every alternative beside the best and the baseline."""
    scorer, space = Scorer(spec), Space.of(spec)
    count = len(next(iter(measured[0].outcomes.values())))
    # The sample is of runs in the project's own scenarios, and otherwise of scenarios.
    sample = count if strata.complete else len(measured)
    losses = {name: figures.loss(name) for name in alternatives}
    checks = {name: list(figures.checks(name)) for name in alternatives}
    usable = {name: _usable(scorer, measured, name) for name in alternatives}

    def is_feasible(name: str) -> bool:
        given = alternatives[name]
        works = np.average(usable[name].mean(axis=1), weights=strata.weights) > 0.5
        broken = isinstance(given, dict) and space.broken_by(given)
        violated = any(check.verdict == "violated" for check in checks[name])
        return bool(works and math.isfinite(losses[name].value) and not broken and not violated)

    @cache
    def gain(name: str, over: str) -> Limits:
        return figures.gain(name, over).widened(max(len(alternatives) - 1, 1))

    def counted(estimate: Estimate) -> Estimate:
        runs = sample if len(measured) > 1 else estimate.replications
        return estimate.model_copy(update={"replications": runs})

    ranked = sorted(filter(is_feasible, alternatives), key=lambda name: losses[name].value)
    sure = {name for name in ranked if all(check.verdict == "met" for check in checks[name])}
    tied = may_be_best(ranked, sure, gain)
    # One whose means miss a constraint may yet be the best, but is not the one to bet on.
    best = min(
        tied, key=lambda name: any((c.excess.mean or 0) > 0 for c in checks[name]), default=None
    )
    reference = name_of(baseline_of(spec), alternatives)
    results = _results(measured, usable, strata)
    entries = []
    for name, given in alternatives.items():
        behind = counted(gain(best, name).estimate()) if best and name != best else None
        ahead = gain(name, reference).estimate() if reference and name != reference else None
        # These runs chose the best among the tied, so its own figure may flatter.
        loss = losses[name].least_of(len(tied) if name == best else 1)
        entries.append(
            Alternative(
                name=name,
                params=given if isinstance(given, dict) else None,
                objective=scaled(counted(loss.estimate()), scorer.sign),
                results={key: counted(each) for key, each in results[name].items()},
                feasible=name in ranked,
                may_be_best=name in tied,
                behind_best=behind,
                gain=ahead and counted(ahead),
                runs_to_settle=runs_to_settle(behind) if behind and name in tied else None,
                constraints=checks[name],
                failures=_failures(scorer, measured, name, usable[name]),
            )
        )
    breakdown = None
    if isinstance(figures, Standings) and len(measured) > 1:
        entrants = {each.name: Entrant(each.name, each.name, each.objective) for each in entries}
        shown = RECOMMENDED if RECOMMENDED in entrants else best or entries[0].name
        given, rival = alternatives[shown], entrants.get(reference or "best static")
        choices = [given] if isinstance(given, dict) else given.configurations
        breakdown = breakdown_of_contest(spec, measured, figures, entrants[shown], rival, choices)
    elif isinstance(figures, OneScenario) and RECOMMENDED in alternatives:
        by_name = {each.name: each for each in entries}
        pair = [by_name[name] for name in dict.fromkeys([RECOMMENDED, reference]) if name]
        if spec.objective.combine != "pareto" or spec.objective.weighted:
            breakdown = figures.breakdown(pair, strata)
    return Comparison(
        measure=Summing.of(spec).label(spec.objective.called.removeprefix("the "))
        or spec.objective.label,
        scenarios=len(measured),
        unseen=not strata.complete,
        replications=count,
        alternatives=entries,
        best=best,
        best_set=tied,
        reference=reference,
        half_width=_widest(entries),
        breakdown=breakdown,
    )


def _usable(scorer: Scorer, measured: Sequence[CaseRuns], name: str) -> Floats:
    """(scenarios, runs) 1 where a run gave a score, and otherwise 0."""
    candidates: list[Params] = [params for each in measured for params in each.candidates[name]]
    outcomes = [outcome for each in measured for outcome in each.outcomes[name]]
    return 1.0 - np.isnan(scorer.score(candidates, outcomes).samples).reshape(len(measured), -1)


def _failures(
    scorer: Scorer, measured: Sequence[CaseRuns], name: str, usable: Floats
) -> FailedRuns:
    tally = Tally()
    tally.add_unusable(
        scorer, (measured[row].outcomes[name][at] for row, at in np.argwhere(usable == 0).tolist())
    )
    return tally.of(usable.size)


def _results(
    measured: Sequence[CaseRuns], usable: dict[str, Floats], strata: Strata
) -> dict[str, dict[str, Estimate]]:
    """By alternative, the mean of each result over its usable runs."""
    runs = {name: [o for each in measured for o in each.outcomes[name]] for name in usable}
    found: dict[str, dict[str, Estimate]] = {name: {} for name in usable}
    for result in numeric_results(list(chain(*runs.values())))[:MOST_RESULTS]:
        tables = {
            name: np.where(good > 0, numbers_of(runs[name], result).reshape(good.shape), np.nan)
            for name, good in usable.items()
        }
        reach = Reach.of(np.array(list(tables.values())))
        for name, table in tables.items():
            found[name][result] = strata.mean(table, reach).estimate()
    return found


def _widest(entries: Sequence[Alternative]) -> float | None:
    """Of the feasible alternatives' objectives, and of the differences that are not settled."""
    estimates = [each.objective for each in entries if each.feasible]
    estimates += [each.behind_best for each in entries if each.may_be_best and each.behind_best]
    intervals = [each.ci95 for each in estimates if each.ci95]
    if not intervals or len(intervals) < len(estimates):
        return None
    return max(high - low for low, high in intervals) / 2
