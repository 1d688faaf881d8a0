"""Hill climbing, annealing and tabu search."""

import math

import numpy as np
import pytest

LINE = {"type": "int", "low": 0, "high": 40, "size": 1}
THESIS = {"stride": 0, "restart_size": 1}


def two_valleys(x):
    """A shallow valley at 10, a ridge at 12, and the deep valley at 20."""
    return float(np.interp(x[0], [0, 10, 12, 20, 40], [10, 0, 2, -6, 14]))


def centres(steps):
    """On a line, the point whose two neighbours each step tried."""
    return [int(step.values.mean()) for step in steps]


def test_hill_climbing_takes_the_best_neighbour_and_restarts_at_a_local_optimum(stepped):
    climb = stepped("hill_climbing", LINE, two_valleys, THESIS, starts=[[7]])
    steps = climb.steps(6)
    assert centres(steps[1:5]) == [7, 8, 9, 10]
    assert len(steps[5].values) == THESIS["restart_size"]


@pytest.mark.parametrize(("group", "reached"), [(None, 2), ("lights", 8)])
def test_a_group_climbs_a_ridge_that_single_moves_fall_off(stepped, group, reached):
    def ridge(x):
        return 10.0 * abs(x[0] - x[1]) - x.sum()

    pair = {"type": "int", "low": 0, "high": 8, "size": 2, "group": group}
    steps = stepped("hill_climbing", pair, ridge, THESIS, starts=[[2, 2]]).steps(7)
    climbed = steps if group else steps[:2]
    assert min(step.loss.min() for step in climbed) == -2 * reached
    assert group or len(steps[2].values) == 1


def test_the_stride_halves_so_that_a_wide_range_is_crossed_and_refined(stepped):
    wide = {**LINE, "high": 100_000}
    steps = stepped("hill_climbing", wide, lambda x: abs(x[0] - 77_777), starts=[[0]]).steps(40)
    assert min(step.loss.min() for step in steps) == 0


def test_annealing_crosses_a_ridge_while_hot_and_not_when_cold(stepped):
    def farthest(temperature):
        options = {**THESIS, "temperature": temperature, "decrement": 1e-9}
        walk = stepped("annealing", LINE, two_valleys, options, starts=[[10]])
        walk.step()
        reached = 0
        while len((step := walk.step()).values) == 2 and reached < 14:
            reached = max(reached, step.values.max())
        return reached

    assert farthest(0) == 11
    assert farthest(100) == 14


def test_annealing_accepts_a_rise_with_the_boltzmann_probability(stepped):
    options = {**THESIS, "temperature": 2, "decrement": 1e-9}
    moved = 0
    for seed in range(200):
        walk = stepped("annealing", LINE, lambda x: float(x[0]), options, starts=[[0]], seed=seed)
        moved += len(walk.steps(3)[2].values) == 2
    assert moved / 200 == pytest.approx(math.exp(-1 / 2), abs=0.09)


def test_annealing_cools_into_hill_climbing(stepped):
    options = {**THESIS, "temperature": 100, "decrement": 10}
    steps = stepped("annealing", LINE, lambda x: abs(x[0] - 20.0), options, starts=[[20]]).steps(15)
    sizes = [len(step.values) for step in steps]
    restart = sizes.index(1, 1)
    assert restart > 5
    assert centres(steps)[restart - 1] == 20


def test_tabu_search_walks_over_a_ridge_without_turning_back(stepped):
    options = {"stride": 0, "patience": 6, "frequency_penalty": 0}

    def one_way(x):
        return two_valleys(x) + 5 * (x[0] < 10)

    walk = stepped("tabu", LINE, one_way, options, starts=[[10]] * 10)
    assert centres(walk.steps(12)[1:]) == list(range(10, 21))


def test_tabu_search_restarts_where_it_has_seldom_been(stepped):
    walk = stepped("tabu", LINE, lambda x: abs(x[0] - 20.0), {"stride": 0}, starts=[[20]] * 10)
    steps = walk.steps(6)
    visited = {10 * (2 * centre + 1) // 82 for centre in centres(steps[2:5])}
    assert len(steps[5].values) == 10
    assert not visited & {10 * (2 * x + 1) // 82 for x in steps[5].values.ravel()}
