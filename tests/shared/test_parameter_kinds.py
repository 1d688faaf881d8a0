"""Ordered choices, conditional parameters and permutations, as a space sees them."""

import numpy as np
import pytest

from scenopt.errors import ProjectError
from scenopt.space import Space
from scenopt.spec import ProjectSpec


def spec_of(parameters, constraints=(), minimize="y"):
    objective = {"minimize": minimize, "constraints": list(constraints)}
    return ProjectSpec.parse(
        {"simulation": {"python": "m:f"}, "parameters": parameters, "objective": objective}
    )


def space_of(constraints=(), **parameters):
    return Space.of(spec_of(parameters, constraints))


def choice(*values, **more):
    return {"type": "choice", "values": list(values), **more}


def number(**more):
    return {"type": "int", "low": 1, "high": 4, **more}


MODE = choice("never", "periodic", "smart")
NESTED = {
    "phase": number(when="period > 2 or rule == 'edd'"),
    "period": number(when="mode == 'periodic'"),
    "rule": choice("edd", "spt", when="mode == 'smart'"),
    "gains": number(size=2, high=2, when="rule != 'edd'"),
    "mode": MODE,
}


@pytest.mark.parametrize(
    ("parameter", "value", "beside"),
    [
        (choice(150, 80, 300, 100, 200), 100, {80, 150}),
        (choice(150, 80, 300, 100, 200), 80, {100}),
        (choice(150, 80, 300, 100, ordered=False), 80, {100, 150, 300}),
        (choice("S", "M", "L", "XL", ordered=True), "L", {"M", "XL"}),
        (choice("S", "M", "L", "XL"), "L", {"S", "M", "XL"}),
        (choice(1, 2, 3, "none"), 1, {2, 3, "none"}),
    ],
)
def test_numbers_have_an_order_unless_ordered_says_otherwise(parameter, value, beside):
    space = space_of(x=parameter)
    (point,) = space.encode([{"x": value}])
    assert {each["x"] for each in space.decode(space.neighbours(point))} == beside


def test_a_constraint_reads_the_value_of_an_ordered_choice_and_not_its_place():
    space = space_of(["sum(x) <= 400"], x=choice(300, 80, 100, 150, size=4))
    rng = np.random.default_rng(0)
    repaired = space.decode(space.repair(rng.random((50, 4)), rng))
    assert all(sum(each["x"]) <= 400 for each in repaired)


def test_a_parameter_without_the_new_keys_is_stored_as_it_always_was():
    stored = spec_of({"x": choice(1, 2, 3)}).parameters["x"].model_dump()
    assert list(stored) == ["type", "low", "high", "step", "log", "values", "size", "group"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"x": {"type": "bool", "ordered": True}}, "only a choice takes ordered"),
        ({"mode": MODE, "x": number(when="mod == 'a'")}, "x.when: 'mod' is not a parameter.*mode"),
        ({"mode": MODE, "x": number(when="mode = 'a'")}, "x.when: .*write == to compare"),
        ({"mode": MODE, "x": number(when="mode > 1")}, "x.when: .*calculates with text"),
        ({"mode": MODE, "x": number(when="mode")}, "x.when: 'mode' is not a condition"),
        ({"a": number(when="b > 1"), "b": number(when="a > 1")}, "depends on itself"),
    ],
)
def test_a_wrong_parameter_is_refused(parameters, message):
    with pytest.raises(ProjectError, match=message):
        space_of(**parameters)


def test_candidates_that_differ_only_in_inactive_values_are_one():
    space = space_of(**NESTED)
    points = np.random.default_rng(0).random((3000, space.dimensions))
    listed = space.decode(space.candidates())
    # Never; periods 1 and 2, and 3 and 4 with a phase; edd with a phase; spt with two gains.
    assert space.size == len(listed) == 1 + (2 + 2 * 4) + 4 + 4
    assert len(np.unique(space.snap(points), axis=0)) == len(listed)
    assert set(space.as_json(points)) == set(space.as_json(space.candidates()))
    assert (space.encode(listed) == space.candidates()).all()
    assert [space.validate(each, "") for each in listed] == listed
    assert dict.fromkeys(NESTED) | {"mode": "never"} in listed


def test_a_value_is_dropped_where_inactive_and_required_where_active():
    space = space_of(mode=MODE, period=NESTED["period"])
    assert space.validate({"mode": "never", "period": 0}, "")["period"] is None
    with pytest.raises(ProjectError, match="period: is required where mode == 'periodic'"):
        space.validate({"mode": "periodic"}, "start")


def test_a_bool_is_a_condition_and_a_constant_can_be_conditional():
    space = space_of(on={"type": "bool"}, x=number(high=1, when="on"), z=number(when="not on"))
    pairs = {(each["x"], each["z"]) for each in space.decode(space.candidates())}
    assert pairs == {(1, None), (None, 1), (None, 2), (None, 3), (None, 4)}


@pytest.mark.parametrize(
    ("constraint", "periods"),
    [
        ("period >= 3", {None, 3, 4}),
        ("not period < 3", {None, 3, 4}),
        ("where(mode == 'periodic', period, 0) >= 3", {3, 4}),
    ],
)
def test_a_comparison_that_needs_an_inactive_value_is_waived(constraint, periods):
    space = space_of([constraint], mode=MODE, period=NESTED["period"])
    rng = np.random.default_rng(0)
    for points in (space.candidates(), space.repair(rng.random((200, 2)), rng)):
        found = space.decode(points[space.violation(points) == 0])
        assert {each["period"] for each in found} == periods
        assert not any(map(space.broken_by, found))
