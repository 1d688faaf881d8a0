"""A whole project: search every scenario, aggregate, learn the rule, validate."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence

from scenopt.errors import ProjectError, ProjectFailedError, did_you_mean
from scenopt.policy import Policy
from scenopt.results import Findings, ScenarioResult
from scenopt.results.aggregation import AggregationReport, SolutionClass
from scenopt.spec import Params, ProjectSpec
from scenopt_master import search
from scenopt_master.aggregator import methods
from scenopt_master.aggregator.conditions import Description, complete
from scenopt_master.aggregator.methods.auto import learns_jointly, obstacle_to_joint
from scenopt_master.aggregator.rules.decision import complete_policy, fixed_policy, make_policy
from scenopt_master.aggregator.task import Aggregator, Optimum, Task
from scenopt_master.aggregator.trials import Trials
from scenopt_master.lab import Lab, scenarios_of
from scenopt_master.study import experiments, notes, showcases
from scenopt_master.study.budget import FOLDS, Budget
from scenopt_master.study.columns import adding_columns
from scenopt_master.study.guide import Guide
from scenopt_master.study.past import Past
from scenopt_master.study.report import report_of
from scenopt_master.study.searches import fold_of, search_all
from scenopt_master.study.validation import Rivals, baseline_of, cross_validate, validate
from scenopt_master.study.warnings import warnings_of
from scenopt_master.study.watch import Watch


def check(spec: ProjectSpec) -> None:
    """Raise ProjectError for whatever is known to be wrong before any run is made."""
    search.check(spec)
    methods.load(spec.aggregation.method)
    _check_model_is_there(spec)
    planned_runs(spec)
    names = spec.scenarios.variables
    if repeated := [name for at, name in enumerate(names) if name in names[:at]]:
        raise ProjectError(f"scenarios.variables: {repeated[0]!r} is listed twice")
    if not any(scenario.weight > 0 for scenario in scenarios_of(spec)):
        raise ProjectError("scenarios.weight: at least one scenario needs a weight above 0")


def check_history(spec: ProjectSpec) -> None:
    """Raise ProjectError if `search.history` is of no use. A later change may make it so."""
    if spec.search.history and not experiments.is_experiment(spec):
        Past(spec, spec.search.history).check()


def _check_model_is_there(spec: ProjectSpec) -> None:
    if experiments.is_experiment(spec):
        return
    across = spec.scenarios.across
    asked = [f"scenarios.across: {across!r}"] * (across != "mean")
    asked += ["aggregation.rule: 'smooth'"] * (spec.aggregation.rule == "smooth")
    if asked and (obstacle := obstacle_to_joint(spec)):
        raise ProjectError(
            f"{asked[0]} needs the model of the method 'auto', which cannot go with {obstacle}"
        )


def planned_runs(spec: ProjectSpec) -> int:
    """The most runs that the project can take."""
    if experiments.is_experiment(spec):
        return experiments.planned_runs(spec)
    return Budget.of(spec).runs + showcases.planned_runs(spec)


def required_results(spec: ProjectSpec) -> list[str]:
    """What every run must return: what the objective reads, and variables that no table gives."""
    columns = {name for row in spec.scenarios.rows or () for name in row}
    columns |= spec.scenarios.ranges.keys()
    reported = [name for name in spec.scenarios.variables if name not in columns]
    read = [
        name for name in search.required_results(spec) if name not in spec.scenarios.full_columns
    ]
    return list(dict.fromkeys([*read, *reported]))


async def study(spec: ProjectSpec, lab: Lab, kept: Findings | None = None) -> Findings:
    """Run a project. Raises ProjectFailedError if its simulation gives nothing to work with.

    An experiment adds to the findings that are `kept`.
    """
    lab = adding_columns(spec, lab)
    if experiments.is_experiment(spec):
        return await experiments.experiment(spec, lab, kept)
    lab.enter("search")
    shares = Budget.of(spec)
    guide = await Guide.of(spec, lab, min(shares.searches, default=shares.aggregation))
    results, breakdown = (
        await search_all(spec, lab, shares, guide) if shares.searches else ([], None)
    )
    if len(results) == 1:
        findings = Findings(scenarios=results, breakdown=breakdown)
        findings.warnings = warnings_of(spec, findings)
    else:
        findings = await conclude(spec, lab, results, None if results else guide)
    findings = guide.add_to(findings) if guide else findings
    return await showcases.show(spec, lab, findings)


async def conclude(
    spec: ProjectSpec, lab: Lab, results: list[ScenarioResult], guide: Guide | None = None
) -> Findings:
    """Make a policy from the result of every scenario's search, and validate it."""
    lab = adding_columns(spec, lab)
    shares = Budget.of(spec)
    watch, learnt = Watch(spec, lab), None
    if results:
        _optima(spec, results)
        lab.enter("aggregation")
    if learns_jointly(spec):
        # Importing the linear algebra takes longer than a small search.
        from scenopt_master.study.jointly import learn_policy

        runs = shares.aggregation - (guide.runs if guide else 0)
        learnt = await learn_policy(spec, lab, runs, results, guide)
        watch.add(learnt.notes)
        for result in learnt.scenarios:
            lab.report(result, done=True)
    lab, searched, results = watch, bool(results), results or (learnt.scenarios if learnt else [])
    optima, undescribed = _optima(spec, results)
    folds = _folds(spec, optima) if shares.folds else []
    if learnt:
        nearest = complete_policy(spec.scenarios.variables, optima) if searched else None
        report, crossed = learnt.report, []
        tree = Policy(learnt.tree) if learnt.tree else None
        rivals = Rivals(Policy(learnt.policy), nearest, report.static, tree, learnt.hardest)
        undescribed = [number for number in undescribed if results[number].runs]
    else:
        (rivals, report), *crossed = await asyncio.gather(
            _aggregate(spec, lab, shares, optima, shares.aggregation),
            *(_aggregate(spec, lab, shares, seen, shares.folds // len(folds)) for seen, _ in folds),
        )

    lab.enter("validation")
    cases = [
        (optimum.scenario, fold_rivals)
        for (_, held_out), (fold_rivals, _) in zip(folds, crossed, strict=True)
        for optimum in held_out
    ]
    runs, size = shares.validation - shares.held_out, shares.replications
    validation, breakdown = await validate(spec, watch, rivals, runs, size, results)
    policy, said = rivals.policy, list(notes.aggregation_notes(spec, report))
    if validation:
        validation.cross_validation = await cross_validate(
            spec, watch, cases, shares.held_out, size, results
        )
    if validation and validation.replaced_by:
        kept = baseline_of(spec) if validation.replaced_by == "baseline" else None
        policy, report = _fixed(spec, optima, report, kept or rivals.static)
        said = ["One configuration is delivered: adapting did no better in validation."]
    findings = Findings(
        scenarios=results,
        policy=policy.to_dict(),
        aggregation=report,
        validation=validation,
        breakdown=breakdown,
        notes=[
            *said,
            *notes.validation_notes(validation, breakdown),
            *notes.tail_notes(spec, learnt.report if learnt else report, validation),
            *notes.scenario_notes(spec, results, undescribed),
        ],
    )
    findings.warnings = warnings_of(spec, findings, watch.failures, watch.noisy)
    return findings


def _fixed(
    spec: ProjectSpec, optima: Sequence[Optimum], report: AggregationReport, params: Params
) -> tuple[Policy, AggregationReport]:
    """The policy and its report, where one setting is delivered for all scenarios."""
    description = Description(spec.scenarios.variables, [each.variables for each in optima])
    policy, served = fixed_policy(description, params), [each.scenario.id for each in optima]
    only = SolutionClass(configuration=0, params=params, scenarios=served, share=1.0)
    changes = {"structure": "single", "classes": [only], "rules": policy.rules()}
    changes |= {"rule": "tree", "formulas": []} if report.formulas else {}
    return policy, report.model_copy(update=changes)


def _optima(
    spec: ProjectSpec, results: Sequence[ScenarioResult]
) -> tuple[list[Optimum], list[int]]:
    """The scenarios to make the policy from, and the ids of those left out for want of a value."""
    names = spec.scenarios.variables
    solved = [(s, r, r.best) for s, r in zip(scenarios_of(spec), results, strict=True) if r.best]
    undescribed = [result.id for _, result, _ in solved if not complete(names, result.variables)]
    if len(undescribed) == len(solved):
        scenario, result, best = solved[0]
        name = next(name for name in names if result.variables.get(name) is None)
        advice = did_you_mean(name, {*best.results, *scenario.row} - {name})
        raise ProjectFailedError(
            f"scenarios.variables: no scenario has a value for {name!r}; {advice}"
        )
    optima = [
        Optimum(scenario, result.variables, best.params, result.runs)
        for scenario, result, best in solved
        if scenario.weight > 0 and complete(names, result.variables)
    ]
    if not optima:
        raise ProjectFailedError("no scenario with a weight above 0 gave a result")
    return optima, undescribed


def _folds(
    spec: ProjectSpec, optima: Sequence[Optimum]
) -> list[tuple[list[Optimum], list[Optimum]]]:
    """For each fold, the optima to make a policy from and those to try it on."""
    folds: list[tuple[list[Optimum], list[Optimum]]] = [([], []) for _ in range(FOLDS)]
    for optimum in optima:
        own = fold_of(spec, optimum.scenario.id)
        for number, (seen, held_out) in enumerate(folds):
            (held_out if number == own else seen).append(optimum)
    return [(seen, held_out) for seen, held_out in folds if seen and held_out]


async def _aggregate(
    spec: ProjectSpec, lab: Lab, shares: Budget, optima: Sequence[Optimum], runs: int
) -> tuple[Rivals, AggregationReport]:
    settings = spec.aggregation
    method: Aggregator = methods.load(settings.method)()
    way = settings.representative or method.representative
    task = Task(
        spec, optima, Trials(spec, lab, shares.replications), runs // shares.replications, way
    )
    classes = await method.aggregate(task)
    rule = settings.rule or method.rule
    policy = await make_policy(task, classes, rule)

    assigned = [classes.configurations[index] for index in classes.members]
    if rule == "tree":
        assigned = [policy.decide(optimum.variables) for optimum in optima]
    used = policy.configurations
    choices = [used.index(params) if params in used else None for params in assigned]
    scenarios = [optimum.scenario for optimum in optima]
    report = report_of(
        spec,
        policy,
        rule,
        scenarios,
        choices,
        classes.curve,
        classes.best_objective,
        classes.static,
    )
    nearest = complete_policy(spec.scenarios.variables, optima)
    return Rivals(policy, nearest, classes.static), report
