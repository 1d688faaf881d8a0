"""The generalized linear model with Gamma errors and the canonical link, 1 / mean = X b.

scikit-learn's Gamma regression has the log link only, and no tests of nested models.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MAX_ITERATIONS = 100
_TOLERANCE = 1e-12


@dataclass(frozen=True, slots=True)
class GammaFit:
    """A maximum-likelihood fit."""

    coefficients: Array
    deviance: float
    dispersion: float
    """Pearson's estimate of the squared coefficient of variation."""
    residual_df: int


def fit_gamma(design: Array, response: Array) -> GammaFit:
    """Fit positive responses. The design has full rank, and its first column is all ones."""
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = 1 / response.mean()
    deviance = _deviance(design @ coefficients, response)
    for _ in range(_MAX_ITERATIONS):
        mean = 1 / (design @ coefficients)
        step = np.linalg.lstsq(design * mean[:, None], 1 - response / mean)[0]
        # The deviance is convex, so halving Newton's step always ends with positive means.
        while (improved := _deviance(design @ (coefficients + step), response)) > deviance:
            step /= 2
        coefficients += step
        gain, deviance = deviance - improved, improved
        if gain <= _TOLERANCE * deviance:
            break
    residual_df = len(response) - design.shape[1]
    pearson = np.sum((response * (design @ coefficients) - 1) ** 2)
    return GammaFit(coefficients, deviance, float(pearson / residual_df), residual_df)


def _deviance(predictor: Array, response: Array) -> float:
    if predictor.min() <= 0:
        return np.inf
    ratio = response * predictor
    return float(2 * np.sum(ratio - 1 - np.log(ratio)))
