import numpy as np
import orjson
import pytest

from scenopt import ProjectError
from scenopt.space import Space
from scenopt.spec import Parameter


def space_of(*constraints, **parameters):
    return Space({name: Parameter(**p) for name, p in parameters.items()}, constraints)


def ranged(kind, low, high, **more):
    return {"type": kind, "low": low, "high": high, **more}


def drawn(space, count=300):
    return space.decode(space.sample(np.random.default_rng(0), count))


MIXED = {
    "tenths": ranged("float", 0, 0.3, step=0.1),
    "rate": ranged("float", 1e-9, 1e3, log=True),
    "few": ranged("int", 1, 2, log=True),
    "wide": ranged("float", -1e20, 1e20),
    "narrow": ranged("float", 1e-12, 2e-12),
    "huge": ranged("int", 0, 2**50),
    "mode": {"type": "choice", "values": ["fifo", 1, True]},
    "on": {"type": "bool", "size": 2},
    "fixed": ranged("float", 7, 7),
}


def test_every_value_of_a_small_axis_is_drawn_exactly():
    candidates = drawn(space_of(**MIXED))
    assert {repr(c["tenths"]) for c in candidates} == {"0.0", "0.1", "0.2", "0.3"}
    assert {repr(c["few"]) for c in candidates} == {"1", "2"}
    assert {repr(c["mode"]) for c in candidates} == {"'fifo'", "1", "True"}
    assert {repr(c["fixed"]) for c in candidates} == {"7.0"}


def test_a_log_range_is_drawn_evenly_over_its_decades():
    assert np.median(np.log10([c["rate"] for c in drawn(space_of(**MIXED))])) == pytest.approx(
        -3, abs=1
    )


def test_candidates_survive_a_round_trip():
    space = space_of(**MIXED)
    candidates = drawn(space)
    assert repr(space.decode(space.encode(candidates))) == repr(candidates)
    assert repr([space.validate(c, "start") for c in candidates]) == repr(candidates)


def test_points_outside_the_cube_decode_to_the_bounds():
    space = space_of(x=ranged("float", 0.1, 0.7), n=ranged("int", 1, 10, step=4))
    assert space.decode(np.array([[-3.0, -3.0], [9.0, 9.0]])) == [
        {"x": 0.1, "n": 1},
        {"x": 0.7, "n": 9},
    ]


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"n": 2, "x": [1, 1], "m": 1}, "start: unknown parameter 'm'"),
        ({"x": [1, 1]}, "start.n: is required"),
        ({"n": 3, "x": [1, 1]}, "steps of 2"),
        ({"n": 2.5, "x": [1, 1]}, "whole number"),
        ({"n": True, "x": [1, 1]}, "finite number"),
        ({"n": 2, "x": [1, float("nan")]}, "finite number"),
        ({"n": 2, "x": [1, 11]}, "outside 0 to 10"),
        ({"n": 2, "x": 1}, "list of 2"),
        ({"n": 2, "x": [9, 9]}, "breaks the constraint"),
    ],
)
def test_a_wrong_candidate_is_refused_with_its_cause(given, complaint):
    space = space_of(
        "sum(x) <= 12", n=ranged("int", 0, 8, step=2), x=ranged("float", 0, 10, size=2)
    )
    with pytest.raises(ProjectError, match=complaint):
        space.validate(given, "start")


def test_a_candidate_may_nest_dotted_names_and_leave_out_constants():
    space = space_of(**{"green.0": ranged("float", 0, 9), "fixed": ranged("int", 3, 3)})
    assert repr(space.validate({"green": {"0": 4}}, "start")) == "{'green.0': 4.0, 'fixed': 3}"


@pytest.mark.parametrize(
    ("x", "constraints", "holds"),
    [
        (ranged("float", 0, 1, size=12), ["sum(x) == 1"], lambda x: abs(sum(x) - 1) < 1e-8),
        (ranged("int", 0, 350, size=7), ["sum(x) == 350"], lambda x: sum(x) == 350),
        (ranged("int", 0, 1, size=40), ["sum(x) == 3"], lambda x: sum(x) == 3),
        (ranged("float", 0, 1, step=0.1, size=4), ["sum(x) == 1"], lambda x: round(sum(x), 9) == 1),
        (
            ranged("float", -2, 2, size=3),
            ["sum(x ** 2) == 1"],
            lambda x: abs(np.dot(x, x) - 1) < 1e-8,
        ),
        (
            ranged("float", 0, 1, size=20),
            ["sum(x) <= 1", "x[0] > x[1]"],
            lambda x: sum(x) < 1.000001 and x[0] > x[1],
        ),
        (
            ranged("int", 0, 99, size=2),
            ["3 * x[0] + 5 * x[1] == 200"],
            lambda x: 3 * x[0] + 5 * x[1] == 200,
        ),
    ],
)
def test_samples_meet_constraints_that_rejection_never_would(x, constraints, holds):
    candidates = drawn(space_of(*constraints, x=x), 40)
    assert all(holds(c["x"]) for c in candidates)
    assert len({str(c) for c in candidates}) >= 8


def test_repair_takes_the_nearest_feasible_point():
    space = space_of("x >= 5", x=ranged("float", 0, 10), y=ranged("float", 0, 10))
    repaired = space.repair(np.array([[0.1, 0.3]]), np.random.default_rng(0))
    assert space.decode(repaired) == [{"x": 5, "y": 3}]


def test_constraints_that_nothing_meets_are_reported():
    with pytest.raises(ProjectError, match="no candidate that meets 'x > 10'"):
        drawn(space_of("x > 10", x=ranged("int", 0, 10)), 1)


def test_a_finite_space_lists_each_feasible_candidate_once():
    space = space_of("sum(x) == 8", x=ranged("int", 0, 8, size=5))
    assert len({str(c) for c in space.decode(space.candidates())}) == 495


def test_a_group_moves_together_as_in_the_thesis():
    space = space_of(green=ranged("int", 1, 9, size=4, group="g"), rest=ranged("int", 1, 9, size=4))
    moves = [
        np.subtract(c["green"] + c["rest"], 5)
        for c in space.decode(space.neighbours(np.full(8, 0.5)))
    ]
    assert len(moves) == 2**4 + 2 * 4
    assert {(int(abs(m[:4]).sum()), int(abs(m[4:]).sum())) for m in moves} == {(4, 0), (0, 1)}


def test_json_written_by_columns_is_that_of_the_decoded_candidates():
    space = Space(
        {
            'tiny "%b"': Parameter(type="float", low=1e-9, high=1e22, log=True),
            "whole": Parameter(type="float", low=-3, high=3, step=1),
            "many": Parameter(type="int", low=-5, high=10**15, size=3),
            "one": Parameter(type="float", low=0, high=1, size=1),
            "mode": Parameter(type="choice", values=["a],[b", "%s\n", 2, 0.5, True], size=2),
            "open": Parameter(type="bool"),
            "fixed": Parameter(type="float", low=7, high=7),
        }
    )
    points = np.random.default_rng(0).random((300, space.dimensions))
    assert space.as_json(points) == [orjson.dumps(each) for each in space.decode(points)]
