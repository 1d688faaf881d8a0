"""From the models to a policy: how many configurations, and a rule that a person can read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenopt.results import Estimate
from scenopt.results.aggregation import LossPoint
from scenopt.space import Floats
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.continuum import continuum
from scenopt_master.aggregator.joint.learning import Learner, Rows
from scenopt_master.aggregator.joint.outlook import Outlook
from scenopt_master.aggregator.joint.ruling import rule_for_mean, rule_for_tail
from scenopt_master.aggregator.joint.sets import best_sets, evolved, shares
from scenopt_master.aggregator.joint.tails import TailLearner
from scenopt_master.aggregator.losses import first_within
from scenopt_master.aggregator.rules.tree import Node
from scenopt_master.search.runner import distinct_rows
from scenopt_master.statistics.summing import Summing

_RULE_ROWS = 900
_DRAWS = 16


@dataclass(frozen=True, slots=True)
class Conclusion:
    """`root` picks among the `members`."""

    members: Floats
    root: Node
    static: Floats
    curve: list[LossPoint]
    best_objective: float


def conclude(learner: Learner) -> Conclusion:
    """The fewest configurations that more do not clearly beat, and their rule."""
    learner.outlook.close()
    rows = learner.rows(2 * tuning.WORKING_ROWS)
    members, static, curve, best_objective = _fewest(learner, rows)
    root = Node(0)
    if len(members) > 1:
        sharp = _has_regimes(learner.outlook, curve)
        # Between rows, the model blurs a sharp border. That belongs in the middle of the gap.
        size = 0 if sharp and not learner.outlook.limits else _RULE_ROWS
        met = continuum(learner, rows, size, smooth=not sharp)
        fit = rule_for_tail if isinstance(learner, TailLearner) else rule_for_mean
        members, root = fit(learner, met, members, tuning.BLUR if sharp else 1)
    return Conclusion(members, root, static, curve, best_objective)


def _shortlist(learner: Learner, rows: Rows) -> tuple[Floats, Floats, list[list[int]], Floats]:
    """Some points, each row's own best, the best set of each size, and the sets' mean costs."""
    space, outlook, weights, rng = learner.space, learner.outlook, rows.weights, learner.rng
    costs = outlook.costs(rows.z, learner.assigned(rows))
    pool = distinct_rows(np.vstack([learner.members, learner.static, learner.archive]))
    table = costs(pool)
    # Each size of set gets members of its own.
    groups = [
        shares(table[each].argmin(axis=0), len(each), weights)
        for each in best_sets(table, weights, learner.most)
    ]
    pool = np.vstack([pool, evolved(space, costs, pool, np.vstack(groups), rng, 8, 6)])
    table = costs(pool := distinct_rows(pool))
    chosen = sorted({at for each in best_sets(table, weights, learner.most) for at in each})
    own = pool[table.argmin(axis=0)]
    forecast = outlook.forecast(pool := pool[chosen], rows.z)
    sets = best_sets(forecast.cost, weights, learner.most)
    totals = np.array([forecast.cost[each].min(axis=0) @ weights for each in sets])
    return pool, own, sets, totals


def _fewest(learner: Learner, rows: Rows) -> tuple[Floats, Floats, list[LossPoint], float]:
    outlook, weights, everyone = learner.outlook, rows.weights, np.arange(len(rows.z))
    settings, summing = learner.ledger.spec.aggregation, Summing.of(learner.ledger.spec)
    pool, own, sets, totals = (
        learner.shortlist(rows) if isinstance(learner, TailLearner) else _shortlist(learner, rows)
    )
    forecast = outlook.forecast(pool, rows.z)
    choices = [np.array(each)[forecast.cost[each].argmin(axis=0)] for each in sets]

    def total(losses: Floats, least: Floats) -> Floats:
        if summing.of_regret:
            return summing.total(losses - least, weights) + least @ weights
        return summing.total(losses, weights)

    ideal, *draws = (
        np.array(
            [
                [total(each[picks, everyone], least) for picks in choices],
                total(least, least) * np.ones(len(sets)),
            ]
        )
        for each, least in outlook.losses(pool, own, rows.z, _DRAWS)
    )
    losses = np.maximum(ideal[0] - ideal[1], 0)
    errors = _spread([each[0] - each[1] for each in draws])
    curve = [
        LossPoint(
            configurations=at + 1,
            loss=Estimate(mean=loss, ci95=(loss - 2 * error, loss + 2 * error), replications=0),
            feasible=float((forecast.feasible[choices[at], everyone] >= 0.5) @ weights),
        )
        for at, (loss, error) in enumerate(zip(losses.tolist(), errors.tolist(), strict=True))
    ]
    best_objective = learner.ledger.scorer.sign * float(ideal[1, 0])
    count = len(sets)
    if within := first_within(curve, settings.allowed_loss(best_objective)):
        count = within.configurations
    elif settings.tolerance is None and not settings.configurations:
        blur = tuning.BLUR if _has_regimes(outlook, curve) else 1
        price = tuning.NEGLIGIBLE * blur * (totals[0] - totals[-1])
        count = int(np.argmin(totals + price * np.arange(len(sets)))) + 1
        # Adapting at all has to gain more than the model could have imagined.
        unsure = _spread([each[0, 0] - each[0, count - 1] for each in draws])
        count = count if totals[0] - totals[count - 1] > 1.5 * unsure + 1e-9 * outlook.range else 1
    return pool[sets[count - 1]], pool[sets[0]], curve, best_objective


def _spread(draws: list[Floats]) -> Floats:
    """A standard deviation that one wild draw does not set."""
    return np.asarray(np.ptp(np.quantile(draws, [0.16, 0.84], axis=0), axis=0) / 1.8)


def _has_regimes(outlook: Outlook, curve: list[LossPoint]) -> bool:
    """Whether the best parameters jump with the conditions, rather than drift.

    Under a drift the loss falls at most with the square of the number of configurations. Noise can
    make it seem to fall faster, so a model must also have needed a short length scale.
    """
    losses = np.array([point.loss.mean or 0.0 for point in curve])
    counts = np.arange(1, len(losses))
    sudden = losses[:-1] * (counts / (counts + 1)) ** 2 > 1.5 * losses[1:]
    shortest = min((each.process.shortest_condition for each in outlook.models), default=np.inf)
    return bool((sudden & (losses[:-1] > 0.06 * losses[0])).any()) and shortest < tuning.SHARP
