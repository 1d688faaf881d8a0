"""Where the model cannot follow a rugged simulation, each class is searched on real runs."""

from __future__ import annotations

import asyncio

import numpy as np

from scenopt.space import Floats
from scenopt_master.aggregator.improvement import improve
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.learning import Learner
from scenopt_master.aggregator.panel import Evidence
from scenopt_master.aggregator.task import Optimum, Task
from scenopt_master.aggregator.trials import Trials
from scenopt_master.search.runner import distinct_rows
from scenopt_master.search.shares import runs_to_explore
from scenopt_master.statistics.penalties import Penalties

_SEARCHING = 0.62
"""The share of a turn's runs for the searches. The rest races what they found."""


async def learn_all(learner: Learner, end: int) -> None:
    """Spend the runs up to `end`: by the model, and where that errs, by searches and races."""
    ledger, outlook = learner.ledger, learner.outlook
    least = ledger.scorer.statistic.fewest
    needed = learner.most * runs_to_explore(learner.space) * least
    modelled = tuning.MODELLED_RUNS * least
    # A search of a class optimizes its mean.
    while end >= modelled + needed and ledger.spec.scenarios.across == "mean":
        await learner.learn(modelled, min(2 * modelled, end))
        if outlook.plain and outlook.plain.sure_error > tuning.RUGGED * learner.gain:
            await _search_and_race(learner, end, 1 + (end - modelled >= 5 * needed))
            return
        modelled *= 2
    await learner.learn(end, end)


async def _search_and_race(learner: Learner, end: int, turns: int) -> None:
    bench = learner.ledger.bench
    for turn in range(turns):
        runs = (end - bench.spent) // (turns - turn)
        stop = bench.spent + runs
        rivals = await _searched(learner, int(_SEARCHING * runs), turn, afresh=turn < turns - 1)
        await learner.learn(stop, runs, rivals)


async def _searched(learner: Learner, runs: int, turn: int, *, afresh: bool) -> Floats:
    """A candidate for each member's class. A search `afresh` may find another basin."""
    ledger, space, spec = learner.ledger, learner.space, learner.ledger.spec
    rows, candidates = learner.rows(2 * tuning.WORKING_ROWS), space.decode(learner.members)
    forecast = learner.outlook.forecast(learner.members, rows.z)
    choices = forecast.cost.argmin(axis=0)
    variables = [ledger.variables[scenario.id] for scenario in rows.scenarios]
    optima = list(map(Optimum, rows.scenarios, variables, [candidates[at] for at in choices]))
    trials = Trials(spec, ledger.lab, ledger.scorer.statistic.fewest)
    trials.bench = ledger.bench
    task = Task(spec, optima, trials, runs // trials.replications, "optimize")
    spread = float(np.ptp(forecast.loss, axis=0).mean()) or learner.outlook.range
    evidence = Evidence(
        candidates,
        rows.scenarios,
        variables,
        task.description,
        rows.weights,
        forecast.cost.T,
        forecast.loss.T,
        forecast.feasible.T,
        Penalties(spec.objective, np.array([spread]), np.inf),
    )
    classes = [np.flatnonzero(choices == at) for at in np.unique(choices)]
    while len(classes) < learner.most and max(map(len, classes)) > 1:
        # A class that a better basin would split is most likely a large one of mixed difficulty.
        largest = classes.pop(int(np.argmax([len(each) for each in classes])))
        classes += np.array_split(largest[forecast.loss.min(axis=0)[largest].argsort()], 2)
    found = await asyncio.gather(
        *(
            improve(
                task,
                evidence,
                each,
                task.budget // len(classes),
                turn=turn,
                number=n,
                afresh=afresh,
            )
            for n, each in enumerate(classes)
        )
    )
    return distinct_rows(space.encode(found))
