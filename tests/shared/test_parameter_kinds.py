"""Ordered choices, conditional parameters and permutations, as a space sees them."""

import itertools

import numpy as np
import pytest

from scenopt.errors import ProjectError
from scenopt.space import Space, orders
from scenopt.spec import ProjectSpec
from scenopt.tables.records import Record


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


def order(count, **more):
    return {"type": "permutation", "values": list("abcdefghijkl"[:count]), **more}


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
        ({"x": order(3, size=2)}, "a permutation parameter takes no size"),
        ({"x": number(fixed=True)}, "takes no fixed"),
        ({"x": order(0)}, "a permutation parameter needs a list of values"),
        ({"x": order(0) | {"values": ["a", "a"]}}, "holds 'a' twice"),
        ({"x": order(0) | {"values": [True, False]}}, "the items are text or numbers"),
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


def words(space, points):
    return ["".join(each["x"]) for each in space.decode(points)]


def test_any_point_is_an_order_and_each_order_has_one_point():
    space = space_of(n=number(high=2), x=order(4), y=order(2, fixed=True), z=order(1))
    points = np.random.default_rng(0).normal(0.5, 1, (2000, space.dimensions))
    assert set(words(space, points)) == set(map("".join, itertools.permutations("abcd")))
    assert space.size == len(np.unique(space.snap(points), axis=0)) == 2 * 24
    assert set(space.as_json(points)) == set(space.as_json(space.candidates()))
    assert (space.encode(space.decode(points)) == space.snap(points)).all()
    middle = space.decode(np.full((1, 5), 0.5))[0]
    assert (middle["x"], middle["y"], middle["z"]) == (list("abcd"), ["a", "b"], ["a"])


def test_neighbours_are_swaps_reversals_and_moves_of_one_item():
    space, rng = space_of(x=order(6)), np.random.default_rng(0)
    start = space.encode([{"x": list("fabcde")}])
    near = set(words(space, space.neighbours(start[0])))
    assert {"fdbcae", "fdcbae", "abcdef", "efabcd"} <= near
    assert not {"fabcde", "afcbed", "bcdefa"} & near
    drawn = set(words(space, space.reordered(np.repeat(start, 5000, axis=0), rng)))
    assert drawn >= near | {"bcdefa"} and "fabcde" not in drawn


def test_a_child_keeps_a_stretch_of_its_mother_and_the_order_of_its_father():
    mothers = np.tile(np.arange(6), (200, 1))
    children = orders.inverse(orders.crossed(mothers, mothers[:, ::-1], np.random.default_rng(0)))
    assert (np.sort(children) == mothers).all()
    assert [5, 4, 2, 3, 1, 0] in children.tolist() and [5, 1, 2, 3, 4, 0] in children.tolist()


def test_orders_are_moved_onto_constraints_that_chance_would_never_meet():
    chain = " < ".join(f"position(x, '{item}')" for item in "lkjih")
    space = space_of([chain, "x[0] == 'c'", "x[-1] == 'd'", "n >= 3"], x=order(12), n=number())
    rng = np.random.default_rng(0)
    points = space.sample(rng, 20)
    for word in words(space, np.vstack([points, space.reordered(points, rng)])):
        assert word[0] + word[-1] == "cd" and [c for c in word if c in "hijkl"] == list("lkjih")
    with pytest.raises(ProjectError, match="'z', which is not an item of x"):
        space_of(["position(x, 'z') < 2"], x=order(3)).sample(rng, 1)


@pytest.mark.parametrize(
    ("given", "message"),
    [("abc", "list of its 3 items"), (["a", "b"], "lacks 'c'"), (["a", "a"], "has 'a' twice")]
    + [(["a", wrong], "is not one of its items") for wrong in ("x", ["b"], None)],
)
def test_a_wrong_order_is_refused(given, message):
    with pytest.raises(ProjectError, match=f"start.x: .*{message}"):
        space_of(x=order(3)).validate({"x": given}, "start")


@pytest.mark.parametrize(
    "cells",
    [
        {"x": '["b","c","a"]'},
        {"x": "b c a"},
        {"x": "b > c > a"},
        {"x[0]": "b", "x[1]": "c", "x[2]": "a"},
    ],
)
def test_a_table_gives_an_order_in_one_cell_or_in_several(cells):
    assert Record(1, cells, ".").params(space_of(x=order(3)).parameters) == {"x": ["b", "c", "a"]}
