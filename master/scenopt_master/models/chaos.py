"""A sparse polynomial chaos expansion: a surrogate whose variance splits by input exactly.

Each independent input has functions that are orthonormal under its distribution. A term is a
product of such functions of different inputs, so terms are orthonormal too, and the variance that
belongs to a set of inputs is the sum of the squared coefficients of its terms (Sudret 2008).

Terms are added in rounds, from those that extend a known term by one function and correlate with
the residual. After each round, every coefficient gets a normal prior whose variance is re-estimated
as in Tipping's relevance vector machine, which shrinks doubtful terms and drops idle ones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from scenopt.space import Floats

Term = tuple[int, ...]
"""The columns of the basis that are multiplied, in rising order."""

_ROUNDS = 12
_MOST_TERMS = 300
_POINTS_PER_TERM = 2.5
_MOST_ORDER = 5
_MOST_PARENTS = 250

# The squared z-score that a term must reach is a sum of these: about twice the logarithm of its
# prior odds. More misses small terms, and less fits noise.
_ANY_TERM = 1.0
_PER_INPUT = 1.0
_PER_LOG_DEGREE = 3.0
_PER_LOG_RARITY = 2.0
"""An input that has little of the variance so far is unlikely to be in the next term."""
_ADMIT = 0.5
"""This share of it admits a term to a fit, since its score understates what it adds there."""


@dataclass(frozen=True, slots=True)
class Basis:
    """What each column of a matrix of functions' values is."""

    owners: NDArray[np.intp]
    """The input that it is a function of."""
    degrees: Floats
    """From 1 up. A higher one needs more evidence."""
    inputs: int


@dataclass(frozen=True, slots=True)
class Expansion:
    """A fitted surrogate."""

    mean: float
    terms: list[Term]
    coefficients: Floats
    involves: NDArray[np.bool_]
    """(terms, inputs)"""

    def parts(self, columns: Floats) -> Floats:
        """(points, terms) What each term adds to the mean."""
        return _products(columns, self.terms) * self.coefficients

    @property
    def alone(self) -> NDArray[np.bool_]:
        """(terms, inputs) Whether a term is of that input and no other."""
        return np.asarray(self.involves & (self.involves.sum(axis=1, keepdims=True) == 1))


def fit(basis: Basis, columns: Floats, values: Floats, weights: Floats) -> Expansion:
    """The expansion of values, each the mean of `weights` runs."""
    count, root = len(values), np.sqrt(weights / weights.mean())
    mean, scale = float(np.average(values, weights=weights)), float(values.std()) or 1.0
    target = root * (values - mean) / scale
    most = min(int(count / _POINTS_PER_TERM), _MOST_TERMS)
    terms: list[Term] = []
    found, priors, residuals, noise = np.zeros(1), np.ones(1), target, 1.0
    tried = set[Term]()
    for _ in range(_ROUNDS):
        room = min(most - len(terms), max(len(terms), 4, basis.inputs // 2))
        prices = _prices(basis, terms, found[1:])
        known = [terms[at] for at in np.argsort(-np.abs(found[1:]), kind="stable")]
        new = _promising(basis, columns, root * residuals / noise**0.5, prices, known)[:room]
        if tried.issuperset(new):
            break
        tried.update(new)
        terms = terms + new
        design = root[:, None] * _products(columns, [(), *terms])
        priors = np.r_[priors, np.full(len(new), noise / 4)]
        costs = np.r_[0, _costs(prices, terms)]
        kept, found, priors, noise = _relevant(design, target, priors, noise, costs)
        terms, residuals = [terms[at - 1] for at in kept[1:]], target - design[:, kept] @ found
    involves = _involved(basis, terms)
    return Expansion(mean + scale * float(found[0]), terms, scale * found[1:], involves)


def _products(columns: Floats, terms: list[Term]) -> Floats:
    products = np.ones((len(columns), len(terms)), order="F")
    for at, term in enumerate(terms):
        for column in term:
            products[:, at] *= columns[:, column]
    return products


def _involved(basis: Basis, terms: list[Term]) -> NDArray[np.bool_]:
    involves = np.zeros((len(terms), basis.inputs), dtype=bool)
    for row, term in enumerate(terms):
        involves[row, basis.owners[list(term)]] = True
    return involves


def _prices(basis: Basis, terms: list[Term], coefficients: Floats) -> Floats:
    """What each column adds to the cost of a term."""
    sizes = np.sqrt(coefficients**2 @ _involved(basis, terms))
    chances = 0.25 / basis.inputs + 0.75 * (sizes / sizes.sum() if terms else 1 / basis.inputs)
    rarity = -np.log(np.broadcast_to(chances, sizes.shape))[basis.owners]
    return np.asarray(
        _PER_INPUT + _PER_LOG_RARITY * rarity + _PER_LOG_DEGREE * np.log(basis.degrees)
    )


def _costs(prices: Floats, terms: list[Term]) -> Floats:
    each = prices.tolist()
    return np.array([_ANY_TERM + sum(each[column] for column in term) for term in terms])


def _promising(
    basis: Basis, columns: Floats, residuals: Floats, prices: Floats, known: list[Term]
) -> list[Term]:
    """The new terms that the standardized residuals favour, the best first."""
    smaller = [term[:at] + term[at + 1 :] for term in known for at in range(len(term))]
    # A pure interaction has no main effect to grow from, so the cheapest are always parents.
    low = [(at,) for at in np.argsort(prices, kind="stable")[: 2 * basis.inputs + 8].tolist()]
    parents = list(dict.fromkeys([(), *smaller[:150], *known, *low]))[:_MOST_PARENTS]
    parents = [term for term in parents if len(term) < _MOST_ORDER]
    products = _products(columns, parents)
    sizes = (products**2).T @ columns**2
    scores = ((products * residuals[:, None]).T @ columns) ** 2 / (sizes + 1e-300)
    scores /= _ADMIT * (_costs(prices, parents)[:, None] + prices)
    # A term that the points hardly touch could take any coefficient.
    scores[_involved(basis, parents)[:, basis.owners] | (sizes < 0.2 * len(columns))] = 0
    best = np.flatnonzero(scores > max(1, scores.max() / 30))
    best = best[np.argsort(-scores.flat[best], kind="stable")][: 2 * _MOST_TERMS]
    places = (divmod(at, scores.shape[1]) for at in best.tolist())
    terms, present = (tuple(sorted((*parents[row], at))) for row, at in places), set(known)
    return [term for term in dict.fromkeys(terms) if term not in present]


def _relevant(
    design: Floats, target: Floats, priors: Floats, noise: float, costs: Floats
) -> tuple[NDArray[np.intp], Floats, Floats, float]:
    """The columns to keep, their coefficients and prior variances, and the noise's variance."""
    gram, moments, kept = design.T @ design, design.T @ target, np.arange(design.shape[1])
    for step in range(5):
        precision = gram[np.ix_(kept, kept)] + np.diag(noise / priors + 1e-9)
        inverse = lapack.dtrtri(lapack.dpotrf(precision, lower=True)[0], lower=True)[0]
        found = inverse.T @ (inverse @ moments[kept])
        variances = noise * (inverse**2).sum(axis=0)
        determined = np.clip(1 - variances / priors, 1e-9, 1)
        misfit = target - design[:, kept] @ found
        if step == 4:
            break
        noise = max(float(misfit @ misfit) / max(len(target) - determined.sum(), 1), 1e-12)
        priors = np.maximum(found**2 / determined, 1e-14)
        priors[0] = 1
        # The bar rises in steps, so that of two terms that stand in for each other one can stay.
        stay = found**2 / (variances * determined) >= costs[kept] * (step + 1) / 4
        kept, priors = kept[stay], priors[stay]
    return kept, found, priors, noise
