"""The Matern 5/2 kernel, on distances that are measured in length scales."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from scenopt.space import Floats


def squared_distances(first: Floats, second: Floats) -> Floats:
    """The squared distance between each two rows, from a single matrix product."""
    return distances_to(second)(first)


def distances_to(second: Floats) -> Callable[[Floats], Floats]:
    """`squared_distances` to these rows, for asking many times."""
    right = np.ones((second.shape[1] + 2, len(second)))
    right[:-2], right[-1] = -2 * second.T, np.einsum("ij,ij->i", second, second)

    def squares(first: Floats) -> Floats:
        left = np.ones((len(first), len(right)))
        left[:, :-2], left[:, -2] = first, np.einsum("ij,ij->i", first, first)
        return left @ right

    return squares


def matern(squares: Floats) -> Floats:
    """Worked out in place: the largest matrices of a search pass through here."""
    reach = np.abs(squares)
    reach *= 5
    np.sqrt(reach, out=reach)
    kernel = reach * (1 / 3)
    kernel += 1
    kernel *= reach
    kernel += 1
    kernel *= np.exp(np.negative(reach, out=reach), out=reach)
    return kernel


def matern_decay(squares: Floats) -> Floats:
    """How fast the kernel falls with half the squared distance."""
    reach = np.abs(squares)
    reach *= 5
    np.sqrt(reach, out=reach)
    decay = reach + 1
    decay *= np.exp(np.negative(reach, out=reach), out=reach)
    decay *= 5 / 3
    return decay


def matern_frequencies(rng: np.random.Generator, columns: int, count: int) -> Floats:
    """Draws from the kernel's spectrum, which is Student's t with 5 degrees of freedom."""
    return rng.standard_normal((columns, count)) / np.sqrt(rng.gamma(2.5, 0.4, count))


def sinusoids(angles: Floats) -> Floats:
    """Cosines, then sines. Single precision is several times quicker, and enough for a draw."""
    single = angles.astype(np.float32)
    return np.concatenate([np.cos(single), np.sin(single)], axis=1, dtype=float)
