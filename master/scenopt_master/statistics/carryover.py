"""Algorithm based validation: whether tuning an optimizer on one problem carries over to another.

Bartz-Beielstein, Preuss and Markon (section 5.5) model the optimizer's result as a Gamma GLM of its
settings, and call two problems equivalent if the settings do not interact with the problem. A small
experiment passes that test by default, so here equivalence also needs evidence of its own: the
interaction must be shown to be small beside the effect that the problems have in common.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from math import prod, sqrt
from typing import Any, Literal

import numpy as np
from scipy import optimize, stats

from scenopt.errors import ProjectError
from scenopt_master.statistics.gamma_glm import Array, GammaFit, fit_gamma

Verdict = Literal["carries_over", "differs", "inconclusive"]

ALPHA = 0.05
MARGIN = 0.5
"""The largest interaction, as a share of the common effect, with which tuning carries over.

At 0.5 the settings' effects on the two problems have a correlation of at least 0.6.
"""
MAX_SETTINGS = 256

_SCORE_SHAPE = 16.0
"""Mildly skewed, so that a few good results do not outweigh the rest."""
_BOUND_ALPHA = 0.1
"""A 90% upper bound over a 90% lower bound is a 95% bound for a ratio near the margin."""
_LEAST_DISPERSION = 1e-8
"""Keeps the tests defined when the repeats of every setting agree exactly."""


@dataclass(frozen=True, slots=True)
class Design:
    """Every combination of the factors' values, each tried `repeats` times on each problem."""

    factors: Mapping[str, Sequence[Any]]
    repeats: int

    def __post_init__(self) -> None:
        if not self.factors:
            raise ProjectError("the design needs at least one setting to vary")
        for name, values in self.factors.items():
            if len(values) < 2 or len(set(map(repr, values))) < len(values):
                raise ProjectError(f"{name}: give two or more different values, not {values!r:.80}")
        if (count := prod(self.shape)) > MAX_SETTINGS:
            raise ProjectError(f"the values make {count} combinations; the most is {MAX_SETTINGS}")
        if self.repeats < 2:
            raise ProjectError("telling effects from noise takes at least 2 repeats")

    @property
    def shape(self) -> tuple[int, ...]:
        """How many values each factor has."""
        return tuple(len(values) for values in self.factors.values())

    @property
    def settings(self) -> list[dict[str, Any]]:
        """The combinations, the last factor changing fastest."""
        combined = product(*self.factors.values())
        return [dict(zip(self.factors, values, strict=True)) for values in combined]


@dataclass(frozen=True, slots=True)
class FTest:
    """The analysis of deviance of two nested models."""

    f: float
    df: int
    residual_df: int
    p: float


@dataclass(frozen=True, slots=True)
class Term:
    """A factor or a pair of factors. The p-values are adjusted for the number of terms (Holm)."""

    factors: tuple[str, ...]
    common_p: float
    interaction_p: float


@dataclass(frozen=True, slots=True)
class Gain:
    """How much lower a loss is than another, with its 95% interval."""

    mean: float
    ci95: tuple[float, float]


@dataclass(frozen=True, slots=True)
class Carryover:
    """What the experiment shows. Settings are given by their place in `Design.settings`."""

    verdict: Verdict
    interaction: FTest
    """Whether the settings act differently on the two problems: the paper's test."""
    common_effect: FTest
    """Whether the settings matter, on average over the two problems."""
    interaction_bound: float | None
    """The 95% upper bound of interaction over common effect. None without a common effect."""
    terms: list[Term]
    best_on_cheap: int
    best_on_costly: int
    gain: Gain
    """On the costly problem, the cheap problem's best setting against the mean of the others."""


def assess_carryover(design: Design, cheap: Array, costly: Array) -> Carryover:
    """Judge the losses of independent optimizations, indexed by setting and repeat."""
    response = np.concatenate([_gamma_scores(cheap), _gamma_scores(costly)])
    blocks = _term_columns(design)
    problem = np.repeat([1.0, -1.0], cheap.size)[:, None]
    common = list(blocks.values())
    crossed = [problem * block for block in common]

    def fit(columns: list[Array]) -> GammaFit:
        return fit_gamma(np.hstack([np.ones_like(problem), problem, *columns]), response)

    # Footnote 4 of the paper: problem * model against problem + model.
    full, additive = fit(common + crossed), fit(common)
    interaction = _f_test(additive, full, full)
    common_effect = _f_test(fit([]), additive, full)
    bound = _interaction_bound(interaction, common_effect)

    places = range(len(blocks))
    common_p = [_f_test(fit(common[:i] + common[i + 1 :]), additive, full).p for i in places]
    crossed_p = [
        _f_test(fit(common + crossed[:i] + crossed[i + 1 :]), full, full).p for i in places
    ]

    verdict: Verdict = "inconclusive"
    if bound is not None and bound < MARGIN:
        verdict = "carries_over"
    elif interaction.p < ALPHA:
        verdict = "differs"
    best_on_cheap = int(cheap.mean(axis=1).argmin())
    return Carryover(
        verdict=verdict,
        interaction=interaction,
        common_effect=common_effect,
        interaction_bound=bound,
        terms=list(map(Term, blocks, _holm(common_p), _holm(crossed_p))),
        best_on_cheap=best_on_cheap,
        best_on_costly=int(costly.mean(axis=1).argmin()),
        gain=_gain(costly, best_on_cheap),
    )


def _gamma_scores(losses: Array) -> Array:
    """Replace each loss by the Gamma quantile of its rank within the problem.

    Raw losses may be negative or have long tails, and the same problem in other units would
    interact with every setting. Scores are the same for any increasing function of the objective.
    """
    shares = stats.rankdata(losses) / (losses.size + 1)
    scores: Array = stats.gamma.ppf(shares, _SCORE_SHAPE)
    return scores


def _term_columns(design: Design) -> dict[tuple[str, ...], Array]:
    """Sum-to-zero columns for each factor and each pair, in rows of (problem, setting, repeat).

    The terms are fixed beforehand. Choosing them from the data, as backward elimination does,
    would make the p-values of what remains too small.
    """
    blocks = {}
    for term in (*combinations(design.factors, 1), *combinations(design.factors, 2)):
        parts = [
            np.vstack([np.eye(size - 1), -np.ones(size - 1)])
            if name in term
            else np.ones((size, 1))
            for name, size in zip(design.factors, design.shape, strict=True)
        ]
        block: Any = np.ones((2, 1))
        for part in (*parts, np.ones((design.repeats, 1))):
            block = np.kron(block, part)
        blocks[term] = block
    return blocks


def _f_test(smaller: GammaFit, larger: GammaFit, full: GammaFit) -> FTest:
    df = smaller.residual_df - larger.residual_df
    drop = max(smaller.deviance - larger.deviance, 0.0)
    f = drop / df / max(full.dispersion, _LEAST_DISPERSION)
    return FTest(f, df, full.residual_df, float(stats.f.sf(f, df, full.residual_df)))


def _interaction_bound(interaction: FTest, common: FTest) -> float | None:
    """A noncentrality is an effect's sum of squares over the noise, so their ratio has no unit."""
    if common.p >= ALPHA:
        return None

    # An F below its expectation is luck, and is no reason for a tighter bound.
    largest = _noncentrality(replace(interaction, f=max(interaction.f, 1.0)), _BOUND_ALPHA)
    return sqrt(largest / _noncentrality(common, 1 - _BOUND_ALPHA))


def _noncentrality(test: FTest, chance: float) -> float:
    """The noncentrality at which an F as small as this one has the given chance."""

    def excess(noncentrality: float) -> float:
        return float(stats.ncf.cdf(test.f, test.df, test.residual_df, noncentrality)) - chance

    return float(optimize.brentq(excess, 0.0, 10 * test.f * test.df + 100))


def _holm(p_values: list[float]) -> list[float]:
    order = np.argsort(p_values)
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    return [min(float(p), 1.0) for p in np.maximum.accumulate(scaled)[np.argsort(order)]]


def _gain(losses: Array, chosen: int) -> Gain:
    """Welch's interval. The choice was made on other data, so it is not the luckiest of these."""
    settings, repeats = losses.shape
    weights = np.full(settings, 1 / (settings - 1))
    weights[chosen] = -1
    mean = float(weights @ losses.mean(axis=1))
    variances = weights**2 * losses.var(axis=1, ddof=1) / repeats
    if not variances.any():
        return Gain(mean, (mean, mean))
    df = (repeats - 1) / np.sum((variances / variances.sum()) ** 2)
    half = float(stats.t.ppf(1 - ALPHA / 2, df) * sqrt(variances.sum()))
    return Gain(mean, (mean - half, mean + half))
