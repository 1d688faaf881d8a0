"""From one result's runs to estimates of its variances. `statistics/sobol.py` has the theory."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats
from scenopt_master.models import chaos
from scenopt_master.statistics.sobol import Variances, misfit_and_noise, picked_and_frozen
from scenopt_master.study.factors import Inputs

_FOLDS = 8
_FOLDS_OF_MANY = 4
_MANY = 1500
_ROUGH = 0.03
"""The share of a main effect that polynomials may miss: about that of a step."""


def from_scattered(inputs: Inputs, uniforms: Floats, values: Floats) -> Variances:
    """From (n, 2) values at scattered points, of which the second is NaN unless run again.

    Each point is predicted by a surrogate that was fitted without it.
    """
    columns, count, size = inputs.columns(uniforms), len(values), len(inputs.factors)
    means, weights = np.nanmean(values, axis=1), (~np.isnan(values)).sum(axis=1).astype(float)
    folds = _FOLDS if count < _MANY else _FOLDS_OF_MANY
    known, slopes = np.empty((2, count, 2 * size + 1))
    predicted, models = np.empty(count), []
    # Stretches of the sequence each cover the space, which every eighth point would not.
    for held in np.array_split(np.arange(count), folds):
        rest = np.delete(np.arange(count), held)
        model = chaos.fit(
            inputs.basis, np.asfortranarray(columns[rest]), means[rest], weights[rest]
        )
        parts, sets = model.parts(columns[held]), _sets(model)
        predicted[held] = model.mean + parts.sum(axis=1)
        known[held], slopes[held] = model.coefficients**2 @ sets, parts @ sets
        models.append(model)
    errors = values - predicted[:, None]
    errors -= np.nanmean(errors)
    error = np.nanmean(errors, axis=1)
    estimates = known + 2 * error[:, None] * slopes
    misfit, noise = misfit_and_noise(errors)

    left = max(float(misfit.mean()), 1e-300)
    # What is missed is guessed to involve the inputs as the smaller known terms do.
    small = np.concatenate([np.minimum(m.coefficients**2, left / 10) for m in models])
    involved = np.vstack([model.involves for model in models])
    guess = (small @ involved + left / size / 10) / (small.sum() + left / 10)
    terms = np.mean([model.alone.sum(axis=0) for model in models], axis=0)
    mains = _missed_main_effects(inputs, uniforms, columns, error, terms, known[:, :size].mean(0))
    return Variances(
        first=estimates[:, :size],
        total=estimates[:, size:-1],
        explained=estimates[:, -1],
        misfit=misfit,
        noise=noise,
        hidden_first=np.minimum(mains, left) / left,
        hidden_total=np.array([guess, np.ones(size)]),
    )


def _missed_main_effects(
    inputs: Inputs, uniforms: Floats, columns: Floats, errors: Floats, terms: Floats, known: Floats
) -> Floats:
    """(2, inputs) A guess at the first-order variance of the errors, and a bound on it."""
    count, owners, size = len(errors), inputs.basis.owners, len(inputs.factors)
    chance = float(errors.var()) / count
    seen = np.bincount(owners, (errors @ columns / count) ** 2, size)
    # Each fitted coefficient errs by `chance`, and each other function shows that much by luck.
    guess = np.maximum(seen - (np.bincount(owners, minlength=size) - 2 * terms) * chance, 0)
    bound = seen + (2 * terms + 3) * chance + _ROUGH * known
    for at, factor in enumerate(inputs.factors):
        # An effect too fine for the functions shows in the errors of neighbouring points.
        ordered = errors[np.argsort(uniforms[:, at])]
        products = ordered[1:] * ordered[:-1]
        alike, doubt = float(products.mean()), float(products.std()) / count**0.5
        if alike > 3 * doubt:
            guess[at], bound[at] = max(guess[at], alike), max(bound[at], alike + 3 * doubt)
        if factor.has_gaps:
            bound[at] = np.inf
    return np.array([guess, bound])


def from_blocks(
    inputs: Inputs, model: chaos.Expansion, uniforms: Floats, values: Floats
) -> Variances:
    """From pick-and-freeze blocks, which the surrogate was not fitted to.

    `uniforms` is (blocks, runs, inputs), and `values` (blocks, runs).
    """
    size, sets = len(inputs.factors), _sets(model)
    errors, crossed = np.empty(values.shape), np.zeros((len(values), sets.shape[1]))
    slopes = np.zeros(crossed.shape)
    for slot in range(values.shape[1]):
        parts = model.parts(inputs.columns(uniforms[:, slot]))
        errors[:, slot] = values[:, slot] - model.mean - parts.sum(axis=1)
        # B is the only point of a block that is unlike the others, so it counts for more.
        weight = 1 / 3 if slot == 1 else 2 / 3 / (values.shape[1] - 1)
        slopes += (own := weight * parts @ sets)
        crossed += errors[:, slot, None] * own
    estimates = model.coefficients**2 @ sets + 2 * (crossed - errors.mean() * slopes)
    first, total, misfit, noise = picked_and_frozen(errors - errors.mean())
    none = np.zeros((2, size))
    return Variances(
        estimates[:, :size] + first,
        estimates[:, size:-1] + total,
        estimates[:, -1],
        misfit,
        noise,
        none,
        none,
    )


def _sets(model: chaos.Expansion) -> Floats:
    """(terms, 2 inputs + 1) The terms of each first-order variance, each total one, and all."""
    return np.column_stack([model.alone, model.involves, np.ones(len(model.terms))]).astype(float)
