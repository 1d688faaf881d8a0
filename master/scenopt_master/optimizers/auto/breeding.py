"""Proposals for the search of a model's optima, in which evaluations are nearly free."""

from __future__ import annotations

import numpy as np

from scenopt.space import Floats, Space


def bred(
    space: Space,
    rng: np.random.Generator,
    best: Floats,
    moved: Floats,
    descents: Floats,
    lengths: Floats,
) -> Floats:
    """Steps downhill with momentum, steps along the differences between bests, and mutations.

    Each row of `best` is one path's best so far, `moved` its last step and `descents` its way
    down. Gradients are quick among many real numbers; the rest see to choices and constraints.
    """
    count, size = best.shape
    pace = np.linalg.norm(moved / lengths, axis=1, keepdims=True)
    # The mean's optimum is the recommendation, so it gets a larger share of the effort.
    who = np.concatenate([np.arange(count), np.arange(count), np.zeros(count // 2, int)])

    def scales(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), (len(who), 1)))

    stride = np.where(pace[who] > 0, pace[who] * scales(0.15, 3), scales(1e-3, 0.3))
    downhill = best[who] + stride * descents[who] + rng.random((len(who), 1)) * 1.2 * moved[who]
    others = rng.integers(count, size=(2, len(who)))
    crossed = best[who] + scales(0.05, 1) * (best[others[0]] - best[others[1]])
    changed = rng.random((len(who), size)) < scales(min(1 / size, 0.5), 1)
    changed[np.arange(len(who)), rng.integers(size, size=len(who))] = True
    reach = np.maximum(scales(0.005, 0.5) * np.minimum(lengths, 1), 0.8 / space.levels)
    mutated = best[who] + changed * reach * rng.standard_normal(changed.shape)
    mutated = np.where(changed & space.categorical, rng.random(changed.shape), mutated)
    return np.vstack([downhill, crossed, mutated])
