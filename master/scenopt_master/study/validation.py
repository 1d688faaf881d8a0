"""The delivered policy beside its alternatives, on seeds that played no part in making it.

Nothing here depends on how the policy was made.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np
from scipy.special import betainccinv

from scenopt.errors import PolicyError
from scenopt.policy import Policy
from scenopt.results import Breakdown, ScenarioResult
from scenopt.results.aggregation import Contender, CrossValidation, Validation
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Scenario, can_draw, observe, scenarios_of
from scenopt_master.seeds import FIRST_HELD_OUT, generator
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.choice import AHEAD, CLEAR
from scenopt_master.statistics.intervals import MISS
from scenopt_master.statistics.reach import Jump
from scenopt_master.statistics.summing import Summing
from scenopt_master.statistics.survey import Survey
from scenopt_master.study import contest
from scenopt_master.study.breakdown import Entrant, breakdown_of_contest
from scenopt_master.study.contest import Case, Contenders
from scenopt_master.study.outliers import survey_of
from scenopt_master.study.standings import Standings
from scenopt_master.study.tail_standings import OWN_BEST, TailStandings
from scenopt_master.study.variables import check_variables
from scenopt_master.study.watch import Watch

Fixed = Literal["static", "baseline"]

_LABELS = {
    "policy": "policy",
    "tree": "its configurations alone",
    "nearest_scenario": "nearest scenario",
    "static": "best static",
}
_FEWEST_TRIALS = 8
"""With fewer for each contender, the nearest scenario's optimum is left out of the contest."""
_RUNS_PER_RECHECK = 30
_MOST_RECHECKS = 4
_FEW_RUNS = 80
"""So short a validation overrules all the runs that made a policy only if it is clear."""
_MANY_BREACHES = 0.25
"""A contender that breaks constraints in this much more of the scenarios loses at any cost."""


@dataclass(frozen=True, slots=True)
class Rivals:
    """A policy, and what else was made from the same scenarios."""

    policy: Policy
    nearest_scenario: Policy | None
    """None where the scenarios have no optima of their own."""
    static: Params
    tree: Policy | None = None
    """A smooth policy without its formulas."""
    hardest: Sequence[int] = ()
    """The scenarios that are likeliest to be the worst, in order."""


def baseline_of(spec: ProjectSpec) -> Params | None:
    """The baseline in canonical form."""
    given = spec.baseline
    return Space.of(spec).validate(given.params, "baseline", bounded=False) if given else None


async def validate(
    spec: ProjectSpec,
    lab: Watch,
    rivals: Rivals,
    runs: int,
    replications: int,
    searches: Sequence[ScenarioResult] = (),
) -> tuple[Validation, Breakdown] | tuple[None, None]:
    """Measure the policy in at most so many runs. None if no scenario showed its variables.

    `lab` has watched the runs that made the policy, and no other task may be using it.
    `replications` are the runs of one trial. Where the result has `replaced_by`, the caller has to
    deliver that setting in place of the policy.
    """
    scorer, summing = Scorer(spec), Summing.of(spec)
    unseen = can_draw(spec) and not summing.of_regret
    size = max(replications, 2 if scorer.constraints else 1)
    contenders: dict[str, Policy | Params] = {"policy": rivals.policy}
    if rivals.tree:
        contenders["tree"] = rivals.tree
    ample = runs >= _FEWEST_TRIALS * replications * (3 + bool(spec.baseline))
    if rivals.nearest_scenario and spec.scenarios.variables and ample:
        contenders["nearest_scenario"] = rivals.nearest_scenario
    contenders["static"] = rivals.static
    if baseline := baseline_of(spec):
        contenders["baseline"] = baseline
    rechecks = min(runs // _RUNS_PER_RECHECK, _MOST_RECHECKS) if scorer.reads[0] else 0
    runs -= rechecks
    if summing.kind != "mean":
        schedule = _tail_schedule(spec, contenders, rivals.hardest, searches, runs)
    elif unseen:
        schedule = contest.schedule_unseen(spec, contenders, runs, size)
    else:
        cases = [Case(each, contenders) for each in scenarios_of(spec) if each.weight > 0]
        schedule = contest.schedule_listed(spec, cases, runs, size)
    if not (measured := await contest.run_schedule(spec, lab, schedule)):
        return None, None
    survey = await survey_of(spec, lab, rechecks)
    standings = standings_of(spec, measured, lab, survey, searches, complete=schedule.complete)
    if not scorer.reads[0] and summing.kind == "mean":
        standings.known = _known(spec, scorer, contenders)
        standings.allow_for("policy", settings_of(rivals.policy))

    allowed: list[Fixed] = ["static"]
    allowed += ["baseline"] if baseline and Space.of(spec).admit(baseline) else []
    # A number of configurations that was asked for is delivered, with a warning if it loses.
    allowed = [] if (spec.aggregation.configurations or 1) > 1 else allowed
    kept = _kept(spec, standings, allowed, AHEAD if runs >= _FEW_RUNS else 0.95)
    delivered = kept or "policy"
    others = [name for name in ("policy", *allowed) if not standings.alike(name, delivered)]
    among = 1 + sum((standings.gain(delivered, name).p_value() or 0) > CLEAR for name in others)
    among = among if allowed else 1
    labels = _LABELS | {"baseline": spec.baseline.name if spec.baseline else ""}
    first = standings.contender(delivered, "policy", delivered, among)
    rest = [standings.rival(name, labels[name], delivered, among) for name in list(contenders)[1:]]
    validation = Validation(
        method="unseen" if can_draw(spec) else "cross_validation",
        scope="unseen" if unseen else "studied",
        scenarios=len({each.scenario.id for each in measured}),
        replications=standings.replications,
        contenders=[first.model_copy(update={"name": "policy"}), *rest],
        rejected=standings.rival("policy", "rejected policy", delivered) if kept else None,
        replaced_by=kept,
        variables=check_variables(spec.scenarios.variables, measured, "static"),
        skewed=standings.skewed(delivered),
        rare_event=standings.rare_event(delivered),
        across=summing.kind,
        measure=summing.label(spec.objective.called.removeprefix("the ")),
    )
    own = Entrant(delivered, "policy", first.objective)
    rival = Entrant(rest[-1].name, rest[-1].label, rest[-1].objective)
    choices = measured[0].candidates[kept][:1] if kept else rivals.policy.configurations
    return validation, breakdown_of_contest(spec, measured, standings, own, rival, choices)


def settings_of(policy: Policy) -> list[Params]:
    """The configurations, or what a smooth rule decides for the conditions that were studied."""
    if not policy.smooth:
        return policy.configurations
    return [policy.decide(row["conditions"]) for row in policy.to_dict()["table"]]


def _tail_schedule(
    spec: ProjectSpec,
    contenders: Contenders,
    hardest: Sequence[int],
    results: Sequence[ScenarioResult],
    runs: int,
) -> contest.Schedule:
    """Regret is measured on the project's own scenarios, since only they have a best."""
    # A scenario needs two runs to show its noise. Beyond that, another scenario tells more.
    size = max(Scorer(spec).statistic.fewest, 1 if spec.search.deterministic else 2)
    summing = Summing.of(spec)
    if can_draw(spec) and not summing.of_regret:
        return contest.schedule_unseen(spec, contenders, runs, size)
    cases = {s.id: Case(s, contenders) for s in scenarios_of(spec) if s.weight > 0}
    if summing.of_regret:
        cases = {
            each.id: Case(cases[each.id].scenario, {**contenders, OWN_BEST: each.best.params})
            for each in results
            if each.id in cases and each.best and each.best.objective.mean is not None
        }
    listed = list(cases.values())
    whole = contest.schedule_repeated(spec, listed, runs, size) if listed else None
    if whole is None or whole.complete:
        return whole or contest.Schedule([], [], 1, size, complete=False)
    if not summing.is_worst:
        return contest.schedule_sampled(spec, listed, runs, size)
    # Every third is a random one, in case the model has missed what is hard.
    order = generator(spec.seed, "validation").permutation(list(cases)).tolist()
    ranked = [number for number in hardest if number in cases]
    mixed = chain(*zip(ranked[::2], ranked[1::2], order, strict=False), order)
    return contest.schedule_repeated(spec, [cases[n] for n in dict.fromkeys(mixed)], runs, size)


async def cross_validate(
    spec: ProjectSpec,
    lab: Watch,
    held_out: Sequence[tuple[Scenario, Rivals]],
    runs: int,
    replications: int,
    searches: Sequence[ScenarioResult] = (),
) -> CrossValidation | None:
    """Try each scenario under the policy and the static setting that were made without it."""
    if not held_out:
        return None
    cases = [
        Case(scenario, {"policy": rivals.policy, "static": rivals.static}, FIRST_HELD_OUT)
        for scenario, rivals in held_out
    ]
    schedule = contest.schedule_listed(spec, cases, runs, replications)
    if not (measured := await contest.run_schedule(spec, lab, schedule)):
        return None
    # The question is about rows like these, so these are a sample even where all were run.
    survey = await survey_of(spec, lab, 0)
    standings = standings_of(spec, measured, lab, survey, searches, complete=False)
    contenders: list[Contender] = [
        standings.contender("policy", "policies made without the row", "policy"),
        standings.rival("static", "best static without the row", "policy"),
    ]
    count = len({each.scenario.id for each in measured})
    return CrossValidation(
        scenarios=count, replications=standings.replications, contenders=contenders
    )


def standings_of(
    spec: ProjectSpec,
    measured: Sequence[contest.CaseRuns],
    watch: Watch,
    survey: Survey,
    searches: Sequence[ScenarioResult],
    *,
    complete: bool,
) -> Standings:
    """The contenders' figures, read against what the watch and the searches have seen."""
    scorer = Scorer(spec)
    found = [result.diagnostics for result in searches if result.diagnostics]
    noise = [each for each in (watch.noisy, *(f.noisy for f in found)) if each is not None]
    events = [each.rare_event for each in found if each.rare_event]
    # One scenario's events weigh on the mean only as that scenario does.
    part = len(events) / max(len(found), 1)

    def jump(sign: float) -> Jump:
        if not (seen := [event for event in events if sign * event.size > 0]):
            return Jump()
        hits, runs = sum(event.events for event in seen), sum(event.runs for event in seen)
        rate = betainccinv(hits + 1, max(runs - hits, 1), MISS)
        return Jump(float(np.median([abs(event.size) for event in seen])), float(part * rate))

    jumps = jump(scorer.sign), jump(-scorer.sign)
    noisy = any(noise) if noise else None
    summing = Summing.of(spec)
    return (Standings if summing.kind == "mean" else TailStandings)(
        scorer,
        measured,
        complete=complete,
        noisy=noisy,
        declared_exact=spec.search.deterministic,
        survey=survey,
        events=jumps,
        summing=summing,
    )


def _known(spec: ProjectSpec, scorer: Scorer, contenders: Contenders) -> dict[str, float]:
    """The losses that take no run: of fixed settings, and of policies that a table decides."""
    rows = [] if can_draw(spec) else [each for each in scenarios_of(spec) if each.weight > 0]
    known = {}
    for name, contender in contenders.items():
        if not isinstance(contender, Policy):
            known[name] = float(scorer.known_losses([contender])[0])
        elif rows:
            try:
                seen = [observe(contender.variables, each, []) for each in rows]
                losses = scorer.known_losses([contender.decide(each) for each in seen])
            except PolicyError:
                continue
            mean = np.average(losses, weights=[each.weight for each in rows])
            known[name] = float(mean if np.ptp(losses) else losses[0])
    return known


def _kept(
    spec: ProjectSpec, standings: Standings, allowed: Sequence[Fixed], overrules: float
) -> Fixed | None:
    """The fixed setting to deliver instead of the policy, if any.

    The policy was already preferred to the best static setting on other runs, so it stays unless it
    is behind. The baseline is what the user has, so it stays unless it is beaten.
    """
    goals = spec.objective.goals
    ties = goals and (goals[0].enough is not None or goals[0].resolution)
    kept: Fixed | None = None
    for name in allowed:
        held = kept or "policy"
        if standings.alike(held, name):
            continue
        extra = standings.breaches(held) - standings.breaches(name)
        as_feasible = standings.feasible(name) >= standings.feasible(held)
        better = standings.is_ahead(name, held, overrules)
        if name == "baseline":
            better = not standings.is_ahead(held, name, AHEAD)
        # Where the first goal can tie, a later one may be what the policy gains in.
        if extra > _MANY_BREACHES or (better and not ties and as_feasible):
            kept = name
    return kept
