"""The conditions that a policy is fitted for."""

import numpy as np

from scenopt_master.aggregator.joint.continuum import bandwidths

NO_LABELS = np.empty((100, 0), dtype=object)


def widths(*columns, labels=NO_LABELS):
    values = np.column_stack(columns)
    return bandwidths(values / values.std(axis=0), labels).tolist()


def test_an_even_spread_is_smoothed_and_clusters_are_not():
    rng = np.random.default_rng(0)
    even, clustered = widths(rng.random(100), rng.integers(2, size=100) + rng.normal(0, 0.03, 100))
    assert even >= 0.4 and clustered <= 0.08


def test_variables_that_move_together_are_not_pulled_apart():
    rng = np.random.default_rng(1)
    first = rng.random(100)
    assert max(widths(first, first + rng.normal(0, 0.02, 100))) <= 0.2


def test_a_number_that_follows_a_category_stays_with_it():
    load = np.random.default_rng(2).random(100)
    labels = np.array([["abcde"[int(5 * each)]] for each in load], dtype=object)
    assert widths(load, labels=labels) < widths(load)
