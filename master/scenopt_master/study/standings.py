"""The figures of each contender, from the runs of a contest."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from scenopt.results import Estimate
from scenopt.results.aggregation import Contender, PolicyCheck
from scenopt.results.search import RareEvent, Verdict
from scenopt.space import Floats
from scenopt.spec import Params
from scenopt_master.bench import identity
from scenopt_master.lab import Failure, columns_in
from scenopt_master.search.failures import Tally
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.across import Strata, limits_by_row, terms_of
from scenopt_master.statistics.background import MOST_PASSES, figures_of
from scenopt_master.statistics.intervals import MISS, Limits, estimate_of, runs_to_settle, scaled
from scenopt_master.statistics.measurement import at_worst
from scenopt_master.statistics.reach import Jump, Reach
from scenopt_master.statistics.scores import mean_of
from scenopt_master.statistics.summing import Summing
from scenopt_master.statistics.survey import Survey
from scenopt_master.study.contest import CaseRuns


def _figures_if(
    scorer: Scorer,
    candidates: Sequence[Params],
    results: dict[str, int],
    columns: Sequence[dict[str, Any]],
) -> Floats:
    outcome = dict.fromkeys(scorer.results, 1) | results
    outcomes = [outcome | each for each in columns]
    return figures_of(scorer.score(candidates, outcomes))[:, 0]


class _Table:
    """One contender's runs, with a row for each scenario."""

    def __init__(self, scorer: Scorer, measured: Sequence[CaseRuns], name: str) -> None:
        self.candidates = [params for each in measured for params in each.candidates[name]]
        self.outcomes = [outcome for each in measured for outcome in each.outcomes[name]]
        rows, trials = len(measured), len(measured[0].candidates[name])
        self.columns = [columns_in(e.outcomes[name]) for e in measured for _ in range(trials)]
        """For each candidate, what its scenario's row gave the expressions."""
        keys = np.array([identity(params) for params in self.candidates]).reshape(rows, trials)
        self.steady = bool((keys == keys[:, :1]).all())
        """Whether it made one decision in each scenario."""
        # A formula of means is best worked out from all the runs that share a candidate.
        scores = scorer.score(self.candidates[:: trials if self.steady else 1], self.outcomes)
        self.figures: Floats = figures_of(scores).reshape(rows, -1, len(scorer.reads))
        self.failed = 2 * scores.failed.reshape(rows, -1).mean(axis=1) >= 1
        self.losses: Floats = self.figures[..., 0]
        if not scorer.reads[0]:
            known = scorer.known_losses(self.candidates).reshape(rows, trials)
            self.losses = np.repeat(known, self.figures.shape[1] // trials, axis=1)

    @property
    def varied(self) -> bool:
        """Whether another seed gave another result."""
        highs, lows = np.fmax.reduce(self.figures, axis=1), np.fmin.reduce(self.figures, axis=1)
        return bool((highs > lows).any())

    def result(self, name: str) -> Floats:
        """A result of each usable run."""
        usable = ~np.isnan(self.figures[..., 0])
        pairs = zip(self.outcomes, usable.flat, strict=True)
        values = [o[name] if good and not isinstance(o, Failure) else np.nan for o, good in pairs]
        return np.array(values, dtype=float).reshape(usable.shape)


class Standings:
    """`survey` and `events` are what other runs showed; the events are up and down in the loss."""

    def __init__(
        self,
        scorer: Scorer,
        measured: Sequence[CaseRuns],
        *,
        complete: bool,
        noisy: bool | None,
        declared_exact: bool,
        survey: Survey,
        events: tuple[Jump, Jump],
        summing: Summing,
    ) -> None:
        self._scorer, self._measured, self._summing = scorer, measured, summing
        self._tables = {name: _Table(scorer, measured, name) for name in measured[0].candidates}
        tables = self._tables.values()
        self.replications = next(iter(tables)).figures.shape[1]
        unknown = noisy is None and self.replications == 1 and not declared_exact
        noisy = bool(noisy) or unknown or any(table.varied for table in tables)
        self.strata = Strata(
            np.array([each.weight for each in measured]), complete, noisy, declared_exact
        )
        self._results = {
            name: Reach.of(np.array([table.result(name) for table in tables]))
            for name in scorer.results
        }
        reach = Reach.of(scorer.sign * np.array([table.losses for table in tables]))
        reach = reach if scorer.sign > 0 else -reach
        if not (scorer.statistic.is_mean and scorer.reads[0]):
            # The terms of a tail are skewed by their making, which says nothing of the model.
            reach = Reach(reach.floor, reach.ceiling, extrapolation=0.5)
        self._reaches = dict.fromkeys(self._tables, reach)
        self._survey = survey
        for name, table in self._tables.items():
            if scorer.reads[0] and not reach.closed and (noise := self._noise(table)).size:
                wide = survey.widened(reach, 0, noise, None)
                pairs = zip((wide.up, wide.down), events, strict=True)
                up, down = (max(pair, key=lambda jump: jump.size * jump.rate) for pair in pairs)
                self._reaches[name] = replace(wide, up=up, down=down, farthest=np.inf)
        self.known: dict[str, float] = {}
        """The losses that are known exactly."""

    def allow_for(self, name: str, configurations: Sequence[Params]) -> None:
        """Let a policy's cost of parameters alone be that of any of its configurations."""
        losses = self._tables[name].losses
        if not (self.strata.complete or np.ptp(losses)):
            costs = np.append(self._scorer.known_losses(configurations), losses.flat[0])
            self._reaches[name] = Reach(costs.min(), costs.max(), closed=bool(np.ptp(costs)))

    def contender(self, name: str, label: str, policy: str, among: int = 1) -> Contender:
        """`policy` names the delivered one, which these runs chose `among` so many."""
        scorer, table = self._scorer, self._tables[name]
        limits = self.loss(name).least_of(among if name == policy else 1)
        constrained = dict.fromkeys(n for c in scorer.constraints for n in c.names)
        tally, sign = Tally(), 1 if self._summing.of_regret else scorer.sign
        unusable = np.isnan(table.figures[..., 0]).flat
        tally.add_unusable(scorer, itertools.compress(table.outcomes, unusable))
        return Contender.model_validate(
            {
                "name": name,
                "label": label,
                "objective": scaled(self._estimate(limits), sign),
                "feasible": self.feasible(name),
                "results": {
                    each: self._estimate(self.strata.mean(table.result(each), self._results[each]))
                    for each in constrained
                    if each in self._results
                },
                "constraints": self.checks(name),
                "failures": tally.of(len(table.outcomes)),
            }
        )

    def rival(self, name: str, label: str, policy: str, among: int = 1) -> Contender:
        """A contender with the policy's gain over it."""
        gain = self.gain(policy, name).greatest_of(max(among - 1, 1))
        contender = self.contender(name, label, policy, among)
        contender.improvement, contender.p_value = self._estimate(gain), gain.p_value()
        return contender

    def loss(self, name: str) -> Limits:
        """A contender's mean loss."""
        if name in self.known:
            return Limits.exactly(self.known[name], len(self._measured))
        terms = terms_of(self._scorer.statistic, self._tables[name].losses)
        return reduce(or_, (self.strata.mean(each, self._reaches[name]) for each in terms))

    def gain(self, name: str, over: str) -> Limits:
        """By how much one contender's loss is below another's, on the runs that both completed."""
        own, other = self._tables[name], self._tables[over]
        if name in self.known and over in self.known:
            return Limits.exactly(self.known[over] - self.known[name], len(self._measured))
        if self.alike(name, over):
            return Limits.exactly(0.0, len(self._measured))
        pairs = [(other.losses, own.losses)]
        if (np.isnan(own.losses) != np.isnan(other.losses)).any():
            pairs.append(at_worst(other.losses, own.losses))
        statistic, reach = self._scorer.statistic, self._reaches[over] - self._reaches[name]
        gains = (
            self.strata.mean(first - second, reach)
            for pair in pairs
            for first, second in zip(*(terms_of(statistic, each) for each in pair), strict=True)
        )
        return reduce(or_, gains)

    def alike(self, name: str, other: str) -> bool:
        """Whether two contenders made the same decisions."""
        return self._tables[name].candidates == self._tables[other].candidates

    def is_ahead(self, name: str, of: str, confidence: float) -> bool:
        """Whether one contender has the lower loss. Failing does not help."""
        if name in self.known and of in self.known:
            return self.known[name] < self.known[of]
        losses = self._tables[of].losses, self._tables[name].losses
        if np.isnan(losses).all():
            return False
        first, second = (terms_of(self._scorer.statistic, each)[0] for each in at_worst(*losses))
        return self.strata.is_positive(first - second, confidence)

    def feasible(self, name: str) -> float:
        """The share of scenarios in which a contender ran, and its means met the constraints."""
        table = self._tables[name]
        excess = mean_of(table.figures[..., 1 + len(self._scorer.goals) :])
        met = ~table.failed & (excess <= 0).all(axis=1)
        return float(np.average(met, weights=self.strata.weights))

    def breaches(self, name: str) -> float:
        """The share of scenarios in which a contender fails, or clearly breaks a constraint."""
        failed = float(np.average(self._tables[name].failed, weights=self.strata.weights))
        return failed + max((check.violated for check in self.checks(name)), default=0.0)

    def skewed(self, name: str) -> bool:
        """Whether a contender's runs are too skewed for so few to be relied on."""
        plain = self._scorer.statistic.is_mean and not self._reaches[name].closed
        measured = bool(self._scorer.reads[0]) and not self.rare_event(name)
        return plain and measured and self.strata.skewed(self._tables[name].losses)

    def rare_event(self, name: str) -> RareEvent | None:
        """The kind of event that has much widened a contender's interval, if one has."""
        reach = replace(self._reaches[name], floor=-np.inf, ceiling=np.inf)
        return self._survey.rare_event(self._scorer, self._noise(self._tables[name]), reach, None)

    def _noise(self, table: _Table) -> Floats:
        """The losses, less what is known to be their scenario's own level."""
        losses = table.losses[np.isfinite(table.losses).any(axis=1)]
        if self.strata.complete and self.replications > 2 and len(losses):
            losses = losses - np.nanmedian(losses, axis=1, keepdims=True)
        return losses[np.isfinite(losses)]

    def checks(self, name: str) -> list[PolicyCheck]:
        """How each constraint fared, scenario by scenario."""
        scorer, table, checks = self._scorer, self._tables[name], []
        ran = np.flatnonzero(np.isfinite(table.figures[..., 0]).any(axis=1)).tolist()
        shares = self.strata.weights[ran] / self.strata.weights.sum()
        for at, constraint in enumerate(scorer.constraints if len(ran) else ()):
            columns = scorer.figures_of_constraint(at)
            limits = np.array([self._excess(table, ran, column) for column in columns])
            means, lows, highs, strict = limits.transpose(1, 0, 2)
            met, violated = (highs <= 0).all(axis=0), (strict > 0).any(axis=0)
            doubts = strict if violated.any() else highs if np.isfinite(highs).all() else means
            worst = np.unravel_index(doubts.argmax(), doubts.shape)
            runs = int(np.isfinite(table.figures[ran[worst[1]], :, 0]).sum())
            low = lows[worst] if violated.any() else min(lows[worst], max(strict[worst], 0))
            excess = estimate_of(means[worst], runs, low, highs[worst])
            checks.append(
                PolicyCheck(
                    constraint=constraint.text,
                    excess=excess,
                    verdict="violated" if violated.any() else "met" if met.all() else "uncertain",
                    runs_to_settle=runs_to_settle(excess),
                    scenario=self._measured[ran[worst[1]]].scenario.id,
                    met=min(shares @ met, 1.0),
                    violated=min(shares @ violated, 1.0),
                )
            )
        return checks

    def figures(self, name: str) -> Floats:
        """(scenarios, runs, figures) As `Scorer.reads` lists them."""
        return self._tables[name].figures

    def checks_by_scenario(self, name: str) -> tuple[list[list[Verdict]], list[list[Estimate]]]:
        """What `checks` sums up: for each constraint, each scenario's verdict and its excess."""
        scorer, table = self._scorer, self._tables[name]
        counts = np.isfinite(table.figures[..., 0]).sum(axis=1)
        ran = np.flatnonzero(counts).tolist()
        verdicts: list[list[Verdict]] = [["uncertain"] * len(counts) for _ in scorer.constraints]
        excess = [[estimate_of(np.nan, 0)] * len(counts) for _ in scorer.constraints]
        for at in range(len(scorer.constraints) if ran else 0):
            columns = scorer.figures_of_constraint(at)
            limits = np.array([self._excess(table, ran, column) for column in columns])
            for row, (means, lows, highs, strict) in zip(ran, limits.T, strict=True):
                part = means.argmax()
                excess[at][row] = estimate_of(means[part], counts[row], lows[part], highs[part])
                verdict: Verdict = "met" if (highs <= 0).all() else "uncertain"
                verdicts[at][row] = "violated" if (strict > 0).any() else verdict
        return verdicts, excess

    def _excess(self, table: _Table, rows: list[int], column: int) -> list[Floats]:
        """Each scenario's mean, its limits, and a lower limit that holds for all at once."""
        excess, names = table.figures[rows, :, column], self._scorer.reads[column]
        given = {name for columns in table.columns for name in columns}
        names = [name for name in names if name in self._results and name not in given]
        means, reaches = mean_of(excess), [self._results[name] for name in names]
        steps, passes = np.zeros(len(excess)), None
        if 0 < len(names) <= MOST_PASSES and all(each.closed or each.step for each in reaches):
            corners = itertools.product((0, 1), repeat=len(names))
            changes = [dict(zip(names, corner, strict=True)) for corner in corners]
            ends = np.array(
                [_figures_if(self._scorer, table.candidates, c, table.columns) for c in changes]
            )
            ends = ends[..., column].reshape(len(changes), len(self._measured), -1).mean(axis=2)
            if np.abs(ends).max() < 1e100:
                steps = np.ptp(ends[:, rows], axis=0)
                passes = ends[:, rows].min(axis=0) if all(r.closed for r in reaches) else None
        flag = passes is None or np.abs(passes).max() < 1e-9
        if self.strata.is_certain(pass_or_fail=not flag):
            return [means] * 4
        strict, _ = limits_by_row(excess, MISS / len(excess), steps, passes)
        return [means, *limits_by_row(excess, MISS, steps, passes), strict]

    def _estimate(self, limits: Limits) -> Estimate:
        return limits.estimate().model_copy(update={"replications": len(self._measured)})
