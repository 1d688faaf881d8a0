"""A rule that a person can read, and configurations that suit its classes."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace

import numpy as np

from scenopt.space import Floats
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.continuum import LISTED, Continuum
from scenopt_master.aggregator.joint.criterion import Criterion
from scenopt_master.aggregator.joint.learning import Learner
from scenopt_master.aggregator.joint.outlook import Forecast
from scenopt_master.aggregator.joint.sets import best_sets, evolved, shares
from scenopt_master.aggregator.rules.tree import Node, fit_tree
from scenopt_master.search.runner import distinct_rows

_TURNS = 3


def rule_for_mean(
    learner: Learner, met: Continuum, members: Floats, blur: float
) -> tuple[Floats, Node]:
    """In turns, fit a tree to the members and the members to the tree's classes."""
    outlook, everyone = learner.outlook, np.arange(len(met.z))
    gain = outlook.gain(members, met.z, met.weights)
    price = tuning.TEST_PRICE * blur * gain
    if met.studied >= LISTED and blur == 1:
        members = _best_set(learner, met, members)
    cost = _cost(outlook.forecast(members, met.z), met)
    root = fit_tree(met.description, cost.T, met.weights, price, dense=met.dense)
    for _ in range(_TURNS - 1):
        choices = root.choose(met.description, everyone)
        groups = shares(choices, len(members), met.weights)
        costs = outlook.costs(met.z, members[choices])
        better = evolved(learner.space, costs, members, groups, learner.rng, 8, 10)
        # The quick cost does not know how uncertain a constraint is at a new point.
        tried = _cost(outlook.forecast(better, met.z), met)
        taken = (((tried - cost) * groups).sum(axis=1) < 0)[:, None]
        members, cost = np.where(taken, better, members), np.where(taken, tried, cost)
        root = fit_tree(met.description, cost.T, met.weights, price, root, dense=met.dense)
    if root.complexity() <= tuning.LONG_RULE:
        return members, root
    error = outlook.error(members, root.choose(met.description, everyone), met.z) @ met.weights
    share = np.clip(tuning.UNRESOLVED * (error / gain) ** 2, *tuning.SHORTENING) if gain else 0
    return members, _shortened(root, met, cost.T, price, float(share * gain))


def _shortened(root: Node, met: Continuum, cost: Floats, price: float, allowed: float) -> Node:
    """A long rule with dearer tests, for as long as that loses no more than is allowed."""
    everyone = np.arange(len(cost))

    def total(tree: Node) -> float:
        return float(cost[everyone, tree.choose(met.description, everyone)] @ met.weights)

    most = total(root) + allowed
    for factor in (2, 3, 5, 8):
        if root.complexity() <= tuning.LONG_RULE:
            break
        tree, dearer = deepcopy(root), factor * price
        tree = fit_tree(met.description, cost, met.weights, dearer, tree, dense=met.dense)
        if total(tree) > most:
            break
        root = tree
    return root


def _best_set(learner: Learner, met: Continuum, members: Floats) -> Floats:
    """As many members, chosen for all the conditions and not for the sample of them alone."""
    outlook, count = learner.outlook, len(members)
    costs = outlook.costs(met.z, members[outlook.forecast(members, met.z).cost.argmin(axis=0)])
    pool = distinct_rows(np.vstack([members, learner.archive]))
    table = costs(pool)
    for _ in range(_TURNS):
        best = best_sets(table, met.weights, count)[-1]
        groups = shares(table[best].argmin(axis=0), len(best), met.weights)
        better = evolved(learner.space, costs, pool[best], groups, learner.rng, 6, 8)
        pool, table = np.vstack([pool, better]), np.vstack([table, costs(better)])
    return pool[best_sets(table, met.weights, count)[-1]]


def rule_for_tail(
    learner: Learner, met: Continuum, members: Floats, blur: float
) -> tuple[Floats, Node]:
    """Where the worst scenarios count. A step that raises the criterion is undone."""
    outlook, z = learner.outlook, met.z
    forecasts = outlook.forecasts(z, members[outlook.forecast(members, z).cost.argmin(axis=0)])
    own = np.vstack([members, learner.archive])
    criterion = Criterion(outlook, forecasts, met.weights, own, met.studied)
    found: list[tuple[float, Floats, Node]] = []
    for _ in range(3):
        forecast = outlook.forecast(members, z)
        cost = _cost(forecast, met)
        penalty = forecast.penalty + cost - forecast.cost
        table = criterion.table_of(replace(forecast, cost=cost, penalty=penalty))
        saved = float(criterion.value(table).min() - criterion.value(criterion.served(table)))
        price = tuning.TEST_PRICE * blur * max(min(saved, outlook.range), 1e-9 * outlook.range)
        cost = criterion.separable(table).T
        root = fit_tree(met.description, cost, met.weights, price, dense=met.dense)
        choices = root.choose(met.description, np.arange(len(z)))
        value = float(criterion.value(criterion.served(table, choices)))
        found.append((value + price * root.complexity(), members, root))
        members = criterion.evolved(members, learner.rng, 8, choices)
    return min(found, key=lambda each: each[0])[1:]


def _cost(forecast: Forecast, met: Continuum) -> Floats:
    """Between the rows of a short list, a candidate is as risky as at the rows on either side."""
    if met.studied >= LISTED or forecast.feasible.min() == 1:
        return forecast.cost
    towards = met.z[: met.studied] - met.z[:, None]
    distances, everyone = (towards**2).sum(axis=2), np.arange(len(met.z))
    nearest = distances.argmin(axis=1)
    opposite = np.einsum("ijk,ik->ij", towards, towards[everyone, nearest]) < 0
    beyond = np.where(
        opposite.any(axis=1), np.where(opposite, distances, np.inf).argmin(axis=1), nearest
    )
    penalty = forecast.cost - forecast.loss
    worst = np.maximum(penalty, np.maximum(penalty[:, nearest], penalty[:, beyond]))
    return np.asarray(forecast.loss + worst)
