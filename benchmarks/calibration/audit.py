"""One study, and its claims beside the truth."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from benchmarks.calibration.problems import Family, Problem
from benchmarks.direct import DirectLab
from scenopt import Policy
from scenopt.results import Estimate, Findings
from scenopt.spec import Params
from scenopt_master.statistics.summing import Summing
from scenopt_master.study import study

Decide = Callable[[float], Params]


@dataclass
class Audit:
    """What one study claimed, and whether it was so."""

    covered: bool = False
    """Whether the answer's own interval holds the truth. No interval does not."""
    others: list[bool] = field(default_factory=list)
    """The same for each other interval: of rivals, gains and constraints."""
    width: float = np.inf
    """Of the answer's interval, as a share of the range of the true objective."""
    claims: list[bool] = field(default_factory=list)
    """Whether each claim of "met" or "better" is true."""
    warnings: list[str] = field(default_factory=list)


def audit(family: Family, seed: int, optimizer: str = "auto") -> Audit:
    """Study a family's problem."""
    problem = family.problem(seed, optimizer)
    findings = asyncio.run(study(problem.spec, DirectLab(problem.spec, problem.simulate)))
    auditor = _Auditor(problem)
    (auditor.policy if family.policy else auditor.single)(findings)
    auditor.found.warnings = sorted({warning.code for warning in findings.warnings})
    return auditor.found


class _Auditor:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._response, self.found = problem, problem.response, Audit()

    def single(self, findings: Findings) -> None:
        [result], given = findings.scenarios, self._problem.spec.baseline
        if not (best := result.best):
            return
        self._answer(best.objective, _always(best.params))
        for check in best.constraints:
            [excess] = self._excesses(_always(best.params))
            self._interval(check.excess, excess)
            self.found.claims += [excess <= 0] * (check.verdict == "met")
        if (baseline := result.baseline) and given and best.origin != "baseline":
            rival = _always(given.params)
            self._rival(baseline.objective, baseline.improvement, rival, _always(best.params))

    def policy(self, findings: Findings) -> None:
        if not (findings.validation and findings.policy and findings.aggregation):
            return
        policy, given = Policy(findings.policy), self._problem.spec.baseline

        def decide(load: float) -> Params:
            return policy.decide({"load": load})

        first, *rest = findings.validation.contenders
        self._answer(first.objective, decide)
        for check in first.constraints:
            self.found.claims += [max(self._excesses(decide)) <= 0] * (check.verdict == "met")
        fixed = {"static": findings.aggregation.static, "baseline": given.params if given else {}}
        for each in rest:
            if (
                each.name in fixed
                and each.improvement
                and [fixed[each.name]] != policy.configurations
            ):
                self._rival(each.objective, each.improvement, _always(fixed[each.name]), decide)

    def _answer(self, estimate: Estimate, decide: Decide) -> None:
        response = self._response
        self.found.covered = _holds(
            estimate, self._mean(response.completed or response.truth, decide)
        )
        if estimate.ci95:
            span = np.ptp([response.truth(distance) for distance in np.linspace(0, 1, 101)])
            self.found.width = (estimate.ci95[1] - estimate.ci95[0]) / span

    def _rival(self, objective: Estimate, gain: Estimate, rival: Decide, answer: Decide) -> None:
        """A gain is judged on all days, those on which a run crashes included."""
        truth, sign = self._response.truth, self._problem.spec.objective.sign
        true_gain = sign * (self._mean(truth, rival) - self._mean(truth, answer))
        self._interval(objective, self._mean(self._response.completed or truth, rival))
        self._interval(gain, true_gain)
        if gain.ci95 and gain.ci95[0] > 0:
            self.found.claims.append(true_gain > 0)

    def _interval(self, estimate: Estimate, truth: float) -> None:
        self.found.others.append(_holds(estimate, truth))

    def _mean(self, figure: Callable[[float], float], decide: Decide) -> float:
        loads, weights = zip(*self._problem.loads, strict=True)
        values = [figure(self._problem.distance(decide(load), load)) for load in loads]
        spec = self._problem.spec
        losses, shares = spec.objective.sign * np.array(values), np.divide(weights, sum(weights))
        return spec.objective.sign * float(Summing.of(spec).total(losses, shares))

    def _excesses(self, decide: Decide) -> list[float]:
        excess, problem = self._response.excess, self._problem
        assert excess is not None
        return [excess(problem.distance(decide(load), load)) for load, _ in problem.loads]


def _always(params: Params) -> Decide:
    return lambda _: params


def _holds(estimate: Estimate, truth: float) -> bool:
    rounding = 1e-9 * max(abs(truth), 1)
    low, high = estimate.ci95 or (np.inf, -np.inf)
    return bool(low - rounding <= truth <= high + rounding)
