import numpy as np
import pytest
from scipy.stats import multivariate_normal

from scenopt_master.models import contextual
from scenopt_master.models.contextual import ContextualProcess, Inputs, Noise


def test_the_gradient_is_that_of_the_documented_model_by_finite_differences():
    rng = np.random.default_rng(0)
    blocks = np.arange(30) // 3
    x, z = rng.random((30, 2)) - 0.5, rng.random((10, 2))[blocks] - 0.5
    noise, values = Noise(blocks, 1.0 + blocks % 2, rng.uniform(0.5, 2, 30)), rng.normal(size=30)
    process = ContextualProcess(np.arange(2), np.arange(2))

    def distance(columns, lengths):
        return np.sqrt((((columns[:, None] - columns) / lengths) ** 2).sum(axis=2))

    def matern(r):
        return (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)

    def log_likelihood(logs):
        variances, rest = np.exp(logs[:15]).reshape(3, 5), np.exp(logs[15:])
        (trend, offset, slope, wiggle, white), of_x, of_z = rest[:5], rest[5:7], rest[7:]
        line, bowl = 6 * x @ x.T, 6 * (x**2).sum(axis=1) - 1
        p = [1, line, line**2, np.outer(bowl, bowl), matern(distance(x, of_x))]
        c = [1, matern(distance(z, of_z)), np.exp(-distance(z, of_z))]
        covariance = sum(variances[i, j] * c[i] * p[j] for i in range(3) for j in range(5))
        shared = offset + (slope * line + wiggle * p[4]) / noise.counts
        covariance += 1 + trend * z @ z.T + (blocks[:, None] == blocks) * shared
        return multivariate_normal(cov=covariance + np.diag(white / noise.precisions)).logpdf(
            values
        )

    at = process.hyperparameters
    steps = 1e-5 * np.eye(len(at))
    expected = [(log_likelihood(at + step) - log_likelihood(at - step)) / 2e-5 for step in steps]
    gradient = process.likelihood_gradient(Inputs(x, z), values, noise)
    assert gradient == pytest.approx(expected, rel=1e-3, abs=1e-5)


def test_a_drifting_optimum_is_seen_through_large_offsets_with_few_inducing_points(monkeypatch):
    monkeypatch.setattr(contextual, "_INDUCING", 60)
    rng = np.random.default_rng(1)
    blocks = np.arange(1200) // 3
    x, z = rng.random((1200, 1)) - 0.5, rng.random((400, 2))[blocks] - 0.5
    values = 10 * (x[:, 0] - 0.6 * z[:, 0]) ** 2 + 5 * rng.normal(size=400)[blocks]
    values += 0.2 * rng.normal(size=1200)
    process, ones = ContextualProcess(np.arange(1), np.arange(2)), np.ones(1200)
    process.tune(Inputs(x, z), values, Noise(blocks, ones, ones), 25, rng)
    process.fit(values, ones)
    grid, at = np.linspace(-0.5, 0.5, 101)[:, None], np.array([[-0.4, 0.3], [0, 0], [0.4, -0.2]])
    table = process.table(grid, process.basis(at), process.weights())
    assert grid[table.argmin(axis=0), 0] == pytest.approx(0.6 * at[:, 0], abs=0.03)
    pairs = process.mean(process.features(Inputs(grid[:3], at))[0])
    assert table[:3].diagonal() == pytest.approx(pairs)
    assert process.deviation == pytest.approx(0.2 * 1.5**0.5, rel=0.25)


def test_a_simple_shape_gets_few_inducing_points_and_none_twice():
    rng = np.random.default_rng(2)
    x, z = (rng.integers(9, size=(600, 1)) / 8 - 0.5 for _ in range(2))
    values, ones = (x - z)[:, 0] ** 2 + 0.1 * rng.normal(size=600), np.ones(600)
    process = ContextualProcess(np.arange(1), np.arange(1))
    process.tune(Inputs(x, z), values, Noise(np.arange(600), ones, ones), 15, rng)
    assert process.fit(values, ones) == pytest.approx((x - z)[:, 0] ** 2, abs=0.08)
    assert len(process.weights()) < 81
