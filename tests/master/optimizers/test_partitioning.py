"""Nested partitions and the grid."""

import itertools

import numpy as np

LINE = {"type": "float", "low": 0, "high": 1, "size": 1}


def test_nested_partitions_narrow_on_the_best_and_still_sample_the_surroundings(stepped):
    steps = stepped("nested_partitions", LINE, lambda x: abs(x[0] - 0.8), {"samples": 5}).steps(8)
    inside = [step.values[:10] for step in steps[1:]]
    widths = [np.ptp(values) for values in inside]
    assert widths[-1] < widths[0] / 20
    for values, step in zip(inside[1:], steps[2:], strict=True):
        around = step.values[10:]
        assert len(around) and ((around < values.min()) | (around > values.max())).all()


def test_nested_partitions_backtrack_when_the_surroundings_do_better(stepped):
    optimum = [0.1]
    search = stepped(
        "nested_partitions", LINE, lambda x: abs(x[0] - optimum[0]) - optimum[0], {"samples": 8}
    )
    narrowed = np.ptp(search.steps(6)[-1].values[:16])
    optimum[0] = 0.9
    assert np.ptp(search.steps(5)[-1].values[:16]) > 2 * narrowed


def test_the_grid_tries_every_candidate_that_meets_the_constraints(solve):
    buffers = {"x": {"type": "int", "low": 0, "high": 8, "size": 5}}
    objective = {"minimize": "x[0]", "constraints": ["sum(x) == 8"]}
    solved = solve("grid", buffers, lambda run: {}, objective=objective, budget=520)
    assert len({tuple(p["x"]) for p in solved.tried}) == 495
    assert solved.result.stop_reason == "exhausted"


def test_the_grid_has_the_points_asked_for_from_end_to_end_each_once(stepped):
    steps = stepped("grid", {**LINE, "size": 3}, lambda x: 0.0, {"points": 5}, width=7).steps(99)
    tried = sorted(tuple(x) for step in steps for x in step.values)
    assert tried == list(itertools.product([0, 0.25, 0.5, 0.75, 1], repeat=3))


def test_the_grid_is_as_fine_as_the_budget_allows(stepped):
    steps = stepped("grid", {**LINE, "size": 2}, lambda x: 0.0, budget=115).steps(99)
    tried = np.vstack([step.values for step in steps])
    assert [len(set(column)) for column in tried.T] == [11, 10]


def test_a_grid_too_large_to_list_still_varies_every_axis_early(stepped):
    (step,) = stepped("grid", {**LINE, "size": 1100}, lambda x: 0.0, budget=64).steps(1)
    assert (np.ptp(step.values, axis=0) == 1).mean() > 0.99
