"""`rule = "smooth"`: short formulas for the numeric parameters, in place of the tree's values.

The model's optima under many conditions suggest the terms and their weights. The model's cost of
the decisions, as the policy would make them, settles which are kept and how they are rounded.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from scenopt.policy.smooth import (
    Domain,
    Element,
    Factor,
    Formula,
    Linear,
    Smooth,
    Term,
    with_solved,
)
from scenopt.policy.variables import Number, Variable
from scenopt.space import Floats, Space
from scenopt.space.axes import Scales
from scenopt.spec import Params
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.conclusion import Conclusion
from scenopt_master.aggregator.joint.continuum import continuum
from scenopt_master.aggregator.joint.criterion import Criterion
from scenopt_master.aggregator.joint.learning import Learner
from scenopt_master.aggregator.joint.linear import linear_constraints
from scenopt_master.aggregator.joint.sets import evolved

Formulas = dict[int, Formula]
"""By axis."""

_STUDIED, _ROWS = 90, 130
_DRAWS = 8
_MOST_FACTORS = 40
"""Of more factors, only those most like the optima are multiplied with each other."""


def fit_formulas(
    learner: Learner, found: Conclusion, variables: Sequence[Variable]
) -> tuple[list[Formula], list[Linear]]:
    """For a policy with these variables and the conclusion's tree. None may be worth having."""
    linear, barred = linear_constraints(learner.space, learner.rng)
    space = learner.space
    barred |= _switched(space, space.decode(found.members))
    numbers = np.flatnonzero(~space.listed & ~space.positional).tolist()
    free = [at for at in numbers if space.axes[at].name not in barred]
    if not (free and variables):
        return [], []
    fit = _Fit(learner, found, variables, free, linear)
    formulas = fit.formulas()
    return [formulas[at] for at in sorted(formulas)], fit.constraints(formulas)


def _switched(space: Space, configurations: Sequence[Params]) -> set[str]:
    """The parameters that stay with the tree, lest a formula give or take away a value."""
    inactive = {name for each in configurations for name, value in each.items() if value is None}
    beside = [each.names for each in space.constraints if inactive.intersection(each.names)]
    return inactive.union(space.activity.deciding(space.parameters), *beside)


class _Fit:
    def __init__(
        self,
        learner: Learner,
        found: Conclusion,
        variables: Sequence[Variable],
        free: list[int],
        linear: list[Linear],
    ) -> None:
        self._space, self._variables = learner.space, variables
        self._free, self._linear, self._scales = free, linear, Scales(learner.space.axes)
        rows, outlook = learner.rows(_STUDIED), learner.outlook
        spread, studied = continuum(learner, rows, _ROWS, smooth=False).description, len(rows.z)
        # These repeat the rows in order. A formula also has to serve what lies between them.
        taken = np.arange(min(_ROWS, len(spread.values)))
        weights = rows.weights[taken % studied] / np.bincount(taken % studied)[taken % studied]
        values, labels = spread.values[taken], spread.labels[taken]
        names = [each.name for each in spread.numbers] + [each.name for each in spread.categories]
        self._conditions = [
            dict(zip(names, [*numbers, *texts], strict=True))
            for numbers, texts in zip(values.tolist(), labels.tolist(), strict=True)
        ]
        z, self._weights = outlook.encoding.z(values, labels), weights
        self._tree = found.members[found.root.choose(spread, taken)]
        self._configurations = self._space.decode(self._tree)
        self._columns: dict[Factor, Floats] = {
            factor: np.array([factor.value(each) for each in self._conditions])
            for factor in _factors(variables)
        }
        self._optima = self._tree
        for pool in (learner.archive, found.members):
            self._optima = self._optimized(learner, z, pool)
        self._mean, *self._draws = (
            Criterion(
                outlook,
                outlook.forecasts(z, self._optima, drawn=bool(draw)),
                weights,
                self._optima,
                studied,
            )
            for draw in range(1 + _DRAWS)
        )
        self._risky, self._limited = bool(outlook.limits), bool(outlook.limits or linear)
        self._error = outlook.loss.error / len(free) if outlook.loss else 0.0
        static = np.repeat(found.static, len(z), axis=0)
        gain = self._value(static) - self._value(self._optima)
        # Breaches would inflate it without bound.
        gain = min(gain, outlook.range) if outlook.limits else gain
        self._price = max(tuning.TERM_PRICE * gain / len(free), 1e-9 * outlook.range)

    def formulas(self) -> Formulas:
        """Every axis starts with its longest formula, and in turn gets the best that it can."""
        paths = {axis: list(self._regressions(axis)) for axis in self._free}
        formulas = {axis: path[-1] for axis, path in paths.items()}
        for axis in self._free if self._limited else ():
            formulas[axis] = self._adjusted(formulas, axis, 0)
        constrained = {element for each in self._linear for element, _ in each.terms}
        solved = {
            each.terms[each.solved][0]
            for each in self.constraints(formulas)
            if each.solved is not None
        }
        for axis in sorted(self._free, key=lambda axis: formulas[axis].element in solved):
            # What an equality leaves for an element does not depend on its formula.
            if formulas[axis].element in solved:
                shown = paths[axis][:2][-1]
                weights = np.array([float(f"{each:.2g}") for each in _weights_of(shown)])
                formulas[axis] = _with_weights(shown, weights)
                continue
            formulas[axis] = self._shortest(formulas, axis, paths[axis])
            if not formulas[axis].terms and formulas[axis].element not in constrained:
                del formulas[axis]
                continue
            formulas[axis] = self._adjusted(formulas, axis, len(formulas[axis].terms))
            formulas[axis] = self._rounded(formulas, axis)
        for axis in sorted(formulas, key=lambda axis: formulas[axis].element in solved):
            without = {at: formula for at, formula in formulas.items() if at != axis}
            needed = self._price * (1e-3 if formulas[axis].terms else 1)
            if self._cost(without) <= self._cost(formulas) + needed:
                formulas = without
        return formulas if any(formula.terms for formula in formulas.values()) else {}

    def constraints(self, formulas: Formulas) -> list[Linear]:
        """Those that these formulas could break."""
        moved = {formula.element for formula in formulas.values()}
        touched = [each for each in self._linear if any(e in moved for e, _ in each.terms)]
        return with_solved(touched, formulas.values())

    def _optimized(self, learner: Learner, z: Floats, pool: Floats) -> Floats:
        """Each condition's best point, with the tree's values where there can be no formula."""
        costs, fixed = learner.outlook.costs(z, self._optima), np.ones(self._tree.shape[1], bool)
        fixed[self._free] = False

        def allowed(points: Floats) -> Floats:
            other = (np.abs(points[:, None, fixed] - self._tree[:, fixed]) > 1e-9).any(axis=2)
            return np.where(other, 1e200, costs(points))

        pool = np.vstack([self._optima, pool])
        return evolved(self._space, allowed, pool, np.eye(len(z)), learner.rng, 6, 4)

    def _regressions(self, axis: int) -> Iterator[Formula]:
        """Weighted least squares with no term, one term, and so on, by forward selection."""
        given, target = self._space.axes[axis], self._scales.numbers(self._optima)[:, axis]
        whole = self._space.parameters[given.name].type == "int"
        domain = Domain.of(given.low, given.high, given.step or None, whole=whole)
        # An optimum on a bound only says that the formula should be there or beyond.
        inside = (given.low < target) & (target < given.high) | (given.levels < 8)
        roots = np.sqrt(self._weights * np.where(inside, 1, 0.02))
        target = roots * (np.log(target) if given.log else target)
        factors, terms = list(self._columns), list[tuple[Factor, ...]]()
        if len(factors) > _MOST_FACTORS:
            singles = roots[:, None] * self._design([(each,) for each in factors])
            likeness = _explained(singles[:, :1], singles[:, 1:], target)
            factors = [factors[at] for at in np.argsort(-likeness, kind="stable")[:_MOST_FACTORS]]
        offered = [*((each,) for each in self._columns), *combinations_with_replacement(factors, 2)]
        columns = roots[:, None] * self._design(offered)[:, 1:]
        plainness = np.array([0.97 ** (3 * len(t) + sum(f.log for f in t)) for t in offered])
        first = 0.0
        for _ in range(tuning.MOST_TERMS + 1):
            design = roots[:, None] * self._design(terms)
            intercept, *weights = _solved(design, target).tolist()
            weighted = [Term(*each) for each in zip(weights, terms, strict=True)]
            yield Formula(Element(given.name, given.index), domain, intercept, weighted, given.log)
            gains = _explained(design, columns, target) * plainness
            first = first or float(gains.max(initial=0))
            if gains.max(initial=0) <= 1e-3 * first + 1e-20 * (target @ target):
                return
            terms.append(offered[int(gains.argmax())])

    def _shortest(self, formulas: Formulas, axis: int, path: list[Formula]) -> Formula:
        """The regression whose terms pay their price, and gain more than the model imagines."""
        path = [
            self._adjusted(formulas | {axis: each}, axis, 0)
            if self._limited or not each.terms
            else each
            for each in path
        ]
        points = [self._decided(formulas | {axis: each}) for each in path]
        values = np.array([self._value(each) for each in points])
        best = int(np.argmin(values + self._price * np.arange(len(path))))
        # By the mean, since the worst scenario may be just where the model errs most.
        gain, *drawn = (
            (self._served(points[0], each) - self._served(points[best], each))[0] @ self._weights
            for each in (self._mean, *self._draws)
        )
        # Under a constraint a draw's gain is all or nothing, so its spread says little.
        clear = min(drawn) > 0 if self._risky else gain > 3 * np.std(drawn)
        return path[best if clear and gain > max(self._price, self._error) else 0]

    def _adjusted(self, formulas: Formulas, axis: int, terms: int) -> Formula:
        """The intercept and so many weights moved while the cost falls, as to the safe side."""
        best, least, given = formulas[axis], self._cost(formulas), self._space.axes[axis]
        span = np.log(given.high / given.low) if given.log else given.high - given.low
        design = np.sqrt(self._weights)[:, None] * self._design([t.factors for t in best.terms])
        # Moves that change the decisions in independent ways, and by the same amount.
        moves = np.linalg.inv(np.linalg.qr(design, mode="r")).T[: terms + 1]
        for stride in (0.1, 0.03, 0.01, 0.003)[bool(terms) :]:
            for move in (sign * stride * span * each for each in moves for sign in (1, -1)):
                for _ in range(8):
                    tried = _with_weights(best, _weights_of(best) + move)
                    if (cost := self._cost(formulas | {axis: tried})) >= least:
                        break
                    best, least = tried, cost
        return best

    def _rounded(self, formulas: Formulas, axis: int) -> Formula:
        """Each weight with as few digits as will do. Those not yet rounded make up for it."""
        best, allowed = formulas[axis], self._cost(formulas)
        design = np.sqrt(self._weights)[:, None] * self._design([t.factors for t in best.terms])
        left, tolerance = list(range(len(best.terms) + 1)), self._price / 4 / (len(best.terms) + 1)
        while left:
            at, allowed = left.pop(), allowed + tolerance
            for digits in range(13):
                weights = _weights_of(best)
                rounded = float(f"{weights[at]:.{digits}g}") if digits else 0.0
                if left:
                    lost = design[:, at] * (weights[at] - rounded)
                    weights[left] += _solved(design[:, left], lost)
                weights[at] = rounded
                if self._cost(formulas | {axis: _with_weights(best, weights)}) <= allowed:
                    best = _with_weights(best, weights)
                    break
        return best._replace(terms=[term for term in best.terms if term.weight])

    def _design(self, terms: Sequence[Sequence[Factor]]) -> Floats:
        """(conditions, 1 + terms)"""
        products = [np.prod([self._columns[each] for each in term], axis=0) for term in terms]
        return np.column_stack([np.ones(len(self._weights)), *products])

    def _decided(self, formulas: Formulas) -> Floats:
        """The point that the policy would give each condition."""
        scales = self._scales
        numbers = scales.numbers(self._tree)
        for axis, formula in formulas.items():
            values = self._design([t.factors for t in formula.terms]) @ _weights_of(formula)
            numbers[:, axis] = np.exp(np.clip(values, -700, 700)) if formula.log else values
        points = self._space.snap(scales.points(np.clip(numbers, scales.low, scales.high)))
        if len(broken := np.flatnonzero(self._space.violation(points) > 0)):
            rule = Smooth(self._variables, list(formulas.values()), self.constraints(formulas))
            kept = [rule.applied(self._conditions[at], self._configurations[at]) for at in broken]
            points[broken] = self._space.encode(kept)
        return points

    def _cost(self, formulas: Formulas) -> float:
        return self._value(self._decided(formulas))

    def _value(self, points: Floats) -> float:
        return float(self._mean.value(self._served(points, self._mean)))

    def _served(self, points: Floats, criterion: Criterion) -> Floats:
        distinct, which = np.unique(points, axis=0, return_inverse=True)
        return criterion.served(criterion.table(distinct), which.ravel())


def _factors(variables: Sequence[Variable]) -> Iterator[Factor]:
    for each in variables:
        if not isinstance(each, Number):
            yield from (Factor(each.name, equals=value) for value in each.values)
        elif each.low < each.high and max(-each.low, each.high) < 1e70:
            yield Factor(each.name)
            if 0 < 4 * each.low < each.high:
                yield Factor(each.name, log=True)


def _explained(design: Floats, columns: Floats, target: Floats) -> Floats:
    """The sum of squares that each column would explain beyond the design."""
    basis = np.linalg.qr(design)[0]
    new = columns - basis @ (basis.T @ columns)
    sizes = (new**2).sum(axis=0)
    independent = sizes > 1e-14 * (columns**2).sum(axis=0)
    return np.asarray(independent * (target @ new) ** 2 / np.where(independent, sizes, 1))


def _solved(design: Floats, target: Floats) -> Floats:
    """Least squares, whatever the columns' units."""
    sizes = np.linalg.norm(design, axis=0)
    return np.asarray(np.linalg.lstsq(design / sizes, target, rcond=None)[0] / sizes)


def _weights_of(formula: Formula) -> Floats:
    return np.array([formula.intercept, *(term.weight for term in formula.terms)])


def _with_weights(formula: Formula, weights: Floats) -> Formula:
    intercept, *rest = weights.tolist()
    terms = [Term(weight, term.factors) for weight, term in zip(rest, formula.terms, strict=True)]
    return formula._replace(intercept=intercept, terms=terms)
