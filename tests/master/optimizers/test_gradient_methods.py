"""Response surfaces and stochastic approximation."""

import numpy as np
import pytest

REALS = {"type": "float", "low": -5, "high": 5, "size": 3}


def believed(search):
    return np.array(search.space.decode(np.atleast_2d(search.optimizer.incumbent))[0]["x"])


def test_a_response_surface_runs_an_orthogonal_design_and_then_the_steepest_descent(stepped):
    slope = np.array([1.0, -2.0, 0.5])

    def plane(x):
        return float(x @ slope) - 100 * (not x.any())

    search = stepped("response_surface", REALS, plane, {"radius": 0.05}, starts=[[0] * 3], width=4)
    _, design, path = search.steps(3)
    assert design.values.T @ design.values == pytest.approx(np.eye(3))
    assert np.cross(path.values, slope) == pytest.approx(0, abs=1e-6)
    assert (path.values[1:] @ slope < 0).all()


def test_a_second_order_surface_lands_on_the_optimum_of_a_quadratic(stepped):
    def tilted(x):
        x = x - [0.3, -0.2, 0.1]
        return float(x @ x + x[0] * x[1] - x[1] * x[2])

    search = stepped("response_surface", REALS, tilted, starts=[[0] * 3], noisy=False, width=4)
    search.steps(6)
    assert believed(search) == pytest.approx([0.3, -0.2, 0.1], abs=1e-3)


@pytest.mark.parametrize("fixed", [False, True])
def test_a_surface_hidden_by_noise_gets_more_replications_unless_they_are_fixed(stepped, fixed):
    noise = np.random.default_rng(0)
    search = stepped(
        "response_surface", REALS, lambda x: noise.normal(), fixed_replications=fixed, width=4
    )
    assert (max(len(step.replications) for step in search.steps(20)) == 1) == fixed


@pytest.mark.parametrize(("gradient", "moved"), [("simultaneous", 3), ("finite_differences", 1)])
def test_differences_are_taken_on_both_sides_along_all_axes_or_one(stepped, gradient, moved):
    options = {"gradient": gradient}
    search = stepped(
        "stochastic_approximation", REALS, lambda x: float(x @ x), options, starts=[[0] * 3]
    )
    *around, centre = search.steps(2)[1].values
    ahead, behind = np.split(np.array(around), 2)
    assert not centre.any()
    assert ahead == pytest.approx(-behind)
    assert ((ahead != 0).sum(axis=1) == moved).all()


@pytest.mark.parametrize("gradient", ["simultaneous", "finite_differences"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_approximation_averages_out_noise_whatever_the_units(stepped, gradient, unit):
    noise = np.random.default_rng(0)

    def bowl(x):
        return unit * (float((x - 2) @ (x - 2)) + noise.normal())

    search = stepped("stochastic_approximation", REALS, bowl, {"gradient": gradient}, width=6)
    search.steps(150)
    assert believed(search) == pytest.approx([2, 2, 2], abs=0.3)
