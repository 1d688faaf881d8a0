"""A policy by `method = "auto"`, from the scenarios' searches or in place of them."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from itertools import count

import numpy as np
import orjson
from pydantic import BaseModel

from scenopt.policy.smooth import Formula
from scenopt.results import Best, Estimate, ScenarioResult
from scenopt.results.aggregation import AggregationReport
from scenopt.results.search import StopReason
from scenopt.space import Floats
from scenopt.spec import Params, ProjectSpec
from scenopt_master.aggregator.conditions import Description
from scenopt_master.aggregator.joint.conclusion import conclude
from scenopt_master.aggregator.joint.evidence import Ledger
from scenopt_master.aggregator.joint.features import Features
from scenopt_master.aggregator.joint.formulas import fit_formulas
from scenopt_master.aggregator.joint.learning import Learner
from scenopt_master.aggregator.joint.tails import TailLearner
from scenopt_master.aggregator.joint.takeover import learn_all
from scenopt_master.aggregator.rules.decision import tree_policy
from scenopt_master.lab import Failure, Lab, Scenario, can_draw, drawn, scenarios_of
from scenopt_master.search.runner import distinct_rows
from scenopt_master.seeds import FIRST_PRACTICE, FIRST_RETRY, Stream, generator
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.summing import Summing
from scenopt_master.study.guide import Guide
from scenopt_master.study.report import report_of
from scenopt_master.study.watch import Notes, Watch

_STOPPED_TRIALS = 40
"""What a stopped project may still spend, to have something to choose from."""


class Learnt(BaseModel):
    """All that later stages need, so that a restarted master need not learn it again."""

    policy: dict[str, object]
    report: AggregationReport
    scenarios: list[ScenarioResult]
    """Empty where the scenarios had searches of their own."""
    notes: Notes
    tree: dict[str, object] | None = None
    """A smooth policy without its formulas."""
    hardest: list[int] = []
    """Where the worst scenario counts: the ids of the likeliest, in order."""


async def learn_policy(
    spec: ProjectSpec,
    lab: Lab,
    runs: int,
    searched: Sequence[ScenarioResult],
    guide: Guide | None = None,
) -> Learnt:
    """Spend so many runs, those from before a change included unless there were searches."""
    inputs = spec.model_dump(mode="json", exclude={"name": True, "search": {"max_seconds"}})
    if spec.scenarios.across == "mean":
        # What was stored before there were these settings keeps its name.
        del inputs["scenarios"]["across"], inputs["scenarios"]["level"]
    bests = [result.best and result.best.params for result in searched]
    key = hashlib.sha256(orjson.dumps([inputs, bests, runs])).hexdigest()
    return await lab.remember(
        f"policy/{key}", Learnt, lambda: _learn(spec, lab, runs, searched, guide)
    )


async def _learn(
    spec: ProjectSpec, lab: Lab, runs: int, searched: Sequence[ScenarioResult], guide: Guide | None
) -> Learnt:
    watch, scenarios = Watch(spec, lab), scenarios_of(spec)
    studied = [scenario for scenario in scenarios if scenario.weight > 0]
    features = Features(spec, studied, runs // Scorer(spec).statistic.fewest)
    ledger = Ledger(spec, watch, Stream.AGGREGATION if searched else Stream.SEARCH, features)
    given = [*spec.search.start, *([spec.baseline.params] if spec.baseline else [])]
    starts: list[tuple[Scenario | None, Params]]
    starts = [(None, params) for params in map(ledger.space.admit, given) if params]
    if searched:
        solved = [(s, r) for s, r in zip(scenarios, searched, strict=True) if r.best and s.weight]
        for scenario, result in solved:
            ledger.meet(scenario, result.variables)
        starts += [(scenario, result.best.params) for scenario, result in solved if result.best]
        studied = [scenario for scenario, _ in solved] or studied
    else:
        _take_over(ledger, lab, scenarios)
    if features.identified:
        studied = [each for each in studied if each.id in features.identified] or studied
        starts = [(s, params) for s, params in starts if not s or s.id in features.identified]
    spent, least = ledger.bench.spent, ledger.scorer.statistic.fewest
    end = max(runs, spent)
    if spec.search.stop:
        end = min(end, spent + _STOPPED_TRIALS * least) if not searched else end
    kind = Learner if spec.scenarios.across == "mean" else TailLearner
    learner = kind(ledger, studied, generator(spec.seed, "joint", spent))
    await learner.survey(end, starts + (guide.starts() if guide else []))
    for scenario, variables, earlier in guide.for_policy() if guide else ():
        ledger.recall(scenario, variables, earlier.params, earlier.outcomes)
    if not searched:
        learner.on_round = lambda: _report(learner, lab, scenarios)
    await learn_all(learner, end)
    found = conclude(learner)

    known = learner.outlook.encoding.description
    served = [s for s in studied if learner.outlook.conditions(s.id) is not None]
    others = [
        n
        for n in ledger.variables
        if n >= FIRST_PRACTICE and learner.outlook.conditions(n) is not None
    ]
    rows = [known.admit(ledger.variables[n]) or {} for n in [*(s.id for s in served), *others]]
    description = Description(spec.scenarios.variables, rows)
    policy = tree_policy(description, len(served), ledger.space.decode(found.members), found.root)
    tree, formulas = policy, list[Formula]()
    if spec.aggregation.rule == "smooth":
        formulas, constraints = fit_formulas(learner, found, description.variables)
        policy = tree.with_formulas(formulas, constraints) if formulas else tree
    choices = [policy.choose(row) for row in rows[: len(served)]]
    (static,) = ledger.space.decode(found.static)
    report = report_of(
        spec, policy, "tree", served, choices, found.curve, found.best_objective, static
    )
    if formulas:
        report.rule, report.structure = "smooth", "continuum"
        report.formulas = [formula.element.label for formula in formulas]
    hardest = []
    if isinstance(learner, TailLearner) and Summing.of(spec).is_worst:
        hardest = [each.id for each in learner.hardest(found.members) if each.id < FIRST_PRACTICE]
    return Learnt(
        policy=policy.to_dict(),
        report=report,
        scenarios=[] if searched else _results(learner, scenarios, found.members, done=True),
        notes=watch.notes(),
        tree=tree.to_dict() if formulas else None,
        hardest=hardest,
    )


def _take_over(ledger: Ledger, lab: Lab, scenarios: Sequence[Scenario]) -> None:
    """Learn from the runs made before a change, in the project's scenarios and in drawn ones."""

    def take(scenario: Scenario) -> bool:
        earlier = [run for run in lab.earlier(scenario) if run.replication < Stream.VALIDATION]
        if earlier or scenario.row or not ledger.spec.scenarios.variables:
            ledger.meet(scenario)
        if earlier:
            ledger.take_over(scenario, earlier, FIRST_RETRY)
        return bool(earlier)

    for scenario in scenarios:
        take(scenario)
    for number in count(FIRST_PRACTICE) if can_draw(ledger.spec) else ():
        scenario = drawn(ledger.spec, number)
        if not (lab.earlier(scenario) and take(scenario)):
            return


def _report(learner: Learner, lab: Lab, scenarios: Sequence[Scenario]) -> None:
    for result in _results(learner, scenarios[:200], learner.members, done=False):
        lab.report(result)


def _results(
    learner: Learner, scenarios: Sequence[Scenario], members: Floats, *, done: bool
) -> list[ScenarioResult]:
    """Each scenario's best by the model. One whose conditions are unknown gets the static best."""
    ledger, outlook, sign = learner.ledger, learner.outlook, learner.ledger.scorer.sign
    pool = distinct_rows(np.vstack([members, learner.static, learner.archive]))
    known = [(s.id, z) for s in scenarios if (z := outlook.conditions(s.id)) is not None]
    bests: dict[int, Best] = {}
    for first in range(0, len(known), 1000):
        numbers, columns = zip(*known[first : first + 1000], strict=True)
        points, losses, feasible = outlook.best_of(pool, np.array(columns))
        for number, params, loss, chance in zip(
            numbers, ledger.space.decode(points), losses.tolist(), feasible.tolist(), strict=True
        ):
            objective = Estimate(mean=sign * loss, ci95=None, replications=0)
            bests[number] = Best(
                params=params, feasible=chance >= 0.5, objective=objective, results={}
            )
    unknown = Estimate(mean=None, ci95=None, replications=0)
    static = Best(
        params=ledger.space.decode(learner.static)[0], feasible=True, objective=unknown, results={}
    )
    ending: StopReason = "stopped" if ledger.spec.search.stop else "budget"
    results = []
    for scenario in scenarios:
        outcome, runs = ledger.outcomes.get(scenario.id), ledger.runs.get(scenario.id, 0)
        error = outcome.error if isinstance(outcome, Failure) and runs > 3 else None
        seen = ledger.variables.get(scenario.id, {})
        results.append(
            ScenarioResult(
                id=scenario.id,
                variables={k: v for k, v in seen.items() if k not in ledger.features.names},
                best=None if error else bests.get(scenario.id, static),
                error=error and f"none of {runs} runs gave a result: {error}",
                runs=runs,
                stop_reason=("failed" if error else ending) if done else None,
            )
        )
    return results
